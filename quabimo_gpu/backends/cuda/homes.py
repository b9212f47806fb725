"""Where the states of ladders lie: on the device while they fit, and else on the host."""

from collections.abc import Collection
from dataclasses import dataclass, field
from weakref import WeakKeyDictionary

import numpy as np

from quabimo_gpu.backends.cuda.geometry import MAX_THREADS
from quabimo_gpu.backends.cuda.records import REPORT
from quabimo_gpu.backends.cuda.stream import DeviceArray, Stream
from quabimo_gpu.search.replica.start import first_slots
from quabimo_gpu.search.replica.state import Ints
from quabimo_gpu.search.tempering.ladder_set import LadderSet

Member = tuple[LadderSet, int]  # a set and the number of one of its ladders


@dataclass
class Household:
    """The ladders of one set."""

    slots: int  # that each state is to have
    reports: Ints  # [ladder, replica, REPORT], as last received
    held: dict[int, DeviceArray] = field(default_factory=dict)  # by ladder
    parked: dict[int, Ints] = field(default_factory=dict)


def cells_of(ladder_set: LadderSet, slots: int) -> int:
    """The length of a state."""
    return ladder_set.layout["sums"].item() + slots * ladder_set.problem.width


class Homes:
    """States are made, copied and given more slots on the device, so none crosses the bus."""

    def __init__(self, stream: Stream) -> None:
        self._stream = stream
        self._households: WeakKeyDictionary[LadderSet, Household] = WeakKeyDictionary()

    def of(self, ladder_set: LadderSet) -> Household:
        """The set's ladders."""
        if (own := self._households.get(ladder_set)) is None:
            slots = first_slots(
                ladder_set.problem.leaders, (row for each in ladder_set.starts for row in each)
            )
            reports = np.zeros((len(ladder_set.ladders), ladder_set.rungs, REPORT), np.int32)
            own = self._households[ladder_set] = Household(slots, reports)
        return own

    def hold(self, ladder_set: LadderSet, number: int) -> bool:
        """Make room for a ladder on the device, and bring its states. False if it has none yet."""
        own, stream = self.of(ladder_set), self._stream
        cells = cells_of(ladder_set, own.slots)
        if number in own.parked:
            own.held[number] = stream.upload(_widened(own.parked[number], cells))
            del own.parked[number]
        old = own.held.get(number)
        if old is None or old.size < ladder_set.rungs * cells:
            new = stream.empty(ladder_set.rungs * cells)
            if old is not None:
                replicas, before = np.arange(ladder_set.rungs), old.size // ladder_set.rungs
                to, source = (
                    new.data.ptr + 4 * cells * replicas,
                    old.data.ptr + 4 * before * replicas,
                )
                pieces = np.column_stack(np.broadcast_arrays(to, source, before, cells))
                on_device = stream.upload(pieces.astype(np.int64))
                stream.launch("copy_pieces", len(pieces), MAX_THREADS, 0, on_device)
                stream.wait()
            own.held[number] = new
        return old is not None

    def drop(self, ladder_set: LadderSet, number: int) -> None:
        """Give up the room of a ladder that did not get to start."""
        del self.of(ladder_set).held[number]

    def park(self, but: Collection[Member] = ()) -> bool:
        """Move ladders to the host. False if there were none."""
        leaving = [
            (ladder_set, number)
            for ladder_set, own in self._households.items()
            for number in own.held
            if (ladder_set, number) not in but
        ]
        for ladder_set, number in leaving:
            self.of(ladder_set).parked[number] = self.states(ladder_set, number)
            del self.of(ladder_set).held[number]
        return bool(leaving)

    def states(self, ladder_set: LadderSet, number: int) -> Ints:
        """A ladder's states, on the host."""
        own = self.of(ladder_set)
        if number in own.parked:
            return own.parked[number]
        return self._stream.read(own.held[number]).reshape(ladder_set.rungs, -1)


def _widened(states: Ints, cells: int) -> Ints:
    return np.pad(states, ((0, 0), (0, cells - states.shape[1])))
