"""How replicas are fitted to a device: threads, shared memory, and the length of a launch.

None of this can change a result, so the clock may have a say.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from quabimo_gpu.search.state import LAYOUT

WARP = 32
MAX_THREADS = 256
MIN_BLOCKS = 3  # of MAX_THREADS on a multiprocessor; with 4, registers spill on sm_120
REGISTERS = 80  # of a thread, as MIN_BLOCKS limits them
BOARD_CELLS = 32  # of shared memory, for the threads' messages
LAYOUT_CELLS = LAYOUT.itemsize // 4

# In cells. The sums stay in global memory sooner than the rest, to leave room for more blocks.
WHOLE_STATE_LIMIT = 3072
HOT_STATE_LIMIT = 48 * 256 - BOARD_CELLS  # every device gives 48 KB without being asked

_FOLLOWERS_PER_THREAD = 4
_MOST_BLOCKS = 16  # that every supported multiprocessor can hold
_RESERVED_BYTES = 1024  # of shared memory, for each block

LAUNCH_SECONDS = 0.1  # a display's watchdog allows 2
_FIRST_WORK = 100_000  # followers that one block scores in its first launch
_GROWTH = 2  # of the steps, from one launch to the next


class Specs(NamedTuple):
    """What a device says of itself."""

    name: str
    multiprocessors: int
    threads: int  # for each multiprocessor, as are the next two
    registers: int
    shared_bytes: int
    memory_bytes: int


class Geometry(NamedTuple):
    """The shape of the launches of one batch."""

    threads: int
    shared_cells: int  # for the state
    resident: int  # blocks that the device runs at once

    @property
    def shared_bytes(self) -> int:
        """The dynamic shared memory of a block."""
        return 4 * (BOARD_CELLS + self.shared_cells)


def fit(specs: Specs, layouts: NDArray[np.void], cells: NDArray[np.int64]) -> Geometry:
    """The geometry for states of these layouts and lengths."""
    width = int(layouts["width"].max())
    threads = WARP
    while threads < MAX_THREADS and threads * _FOLLOWERS_PER_THREAD < width:
        threads *= 2
    hot = np.where(layouts["sums"] <= HOT_STATE_LIMIT, layouts["sums"], 0)
    shared_cells = int(np.where(cells <= WHOLE_STATE_LIMIT, cells, hot).max())

    resident = specs.multiprocessors * min(
        _MOST_BLOCKS,
        specs.threads // threads,
        specs.registers // (REGISTERS * threads),
        specs.shared_bytes // (4 * (BOARD_CELLS + shared_cells) + _RESERVED_BYTES),
    )
    return Geometry(threads, shared_cells, max(resident, 1))


class Pace:
    """The steps that a replica may make in a launch: few at first, then as the clock allows."""

    def __init__(self, layouts: NDArray[np.void], waves: int) -> None:
        self._most = int(layouts["round_steps"].max())
        self.steps = min(self._most, 1 + _FIRST_WORK // (int(layouts["width"].max()) * waves))

    def adjust(self, seconds: float) -> None:
        """Learn from the time of a launch."""
        factor = min(_GROWTH, LAUNCH_SECONDS / max(seconds, 1e-9))
        self.steps = max(1, min(self._most, int(self.steps * factor)))
