"""How replicas are fitted to a device: threads, shared memory, and blocks in a launch.

None of this can change a result. The costs are cautious guesses, not measurements.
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
_STEP_SECONDS = 5e-6  # of one block
_FOLLOWER_SECONDS = 2e-10  # of the whole device, for one follower in one step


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
    blocks: int  # in one launch, at most

    @property
    def shared_bytes(self) -> int:
        """The dynamic shared memory of a block."""
        return 4 * (BOARD_CELLS + self.shared_cells)


def fit(specs: Specs, layouts: NDArray[np.void], cells: NDArray[np.int64]) -> Geometry:
    """The geometry for states of these layouts and lengths."""
    width, steps = int(layouts["width"].max()), int(layouts["round_steps"].max())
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
    resident = max(resident, 1)
    waves = max(1, int(LAUNCH_SECONDS / (steps * _STEP_SECONDS)))
    traffic = max(1, int(LAUNCH_SECONDS / (steps * width * _FOLLOWER_SECONDS)))
    return Geometry(threads, shared_cells, resident, min(waves * resident, traffic))
