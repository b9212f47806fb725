"""Where the states of ladders lie: on the device while they fit, and else on the host."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from quabimo_gpu.backends.cuda.geometry import BOARD_CELLS, MAX_THREADS
from quabimo_gpu.backends.cuda.records import PLACE, REPORT, START, joined
from quabimo_gpu.backends.cuda.stream import DeviceArray, Stream
from quabimo_gpu.search.job import Job
from quabimo_gpu.search.start import first_slots
from quabimo_gpu.search.state import Ints

Member = tuple[Job, int]  # a job and the number of one of its ladders


@dataclass
class Household:
    """The ladders of one job."""

    slots: int  # that each state is to have
    reports: Ints  # [ladder, replica, REPORT], as last received
    held: dict[int, DeviceArray] = field(default_factory=dict)  # by ladder
    parked: dict[int, Ints] = field(default_factory=dict)


def cells_of(job: Job, slots: int) -> int:
    """The length of a state."""
    return job.layout["sums"].item() + slots * job.problem.width


class Homes:
    """States are made, copied and given more slots on the device, so none crosses the bus."""

    def __init__(self, stream: Stream) -> None:
        self._stream = stream
        self._households: WeakKeyDictionary[Job, Household] = WeakKeyDictionary()

    def of(self, job: Job) -> Household:
        """The job's ladders."""
        if job not in self._households:
            slots = first_slots(job.problem.leaders, (row for own in job.starts for row in own))
            reports = np.zeros((len(job.ladders), job.rungs, REPORT), np.int32)
            self._households[job] = Household(slots, reports)
        return self._households[job]

    def hold(self, job: Job, number: int) -> bool:
        """Make room for a ladder on the device, and bring its states. False if it has none yet."""
        own, stream = self.of(job), self._stream
        cells = cells_of(job, own.slots)
        if number in own.parked:
            own.held[number] = stream.upload(_widened(own.parked[number], cells))
            del own.parked[number]
        old = own.held.get(number)
        if old is None or old.size < job.rungs * cells:
            new = stream.empty(job.rungs * cells)
            if old is not None:
                replicas, before = np.arange(job.rungs), old.size // job.rungs
                to, source = (
                    new.data.ptr + 4 * cells * replicas,
                    old.data.ptr + 4 * before * replicas,
                )
                pieces = np.column_stack(np.broadcast_arrays(to, source, before, cells))
                self._launch("copy_pieces", pieces.astype(np.int64))
                stream.wait()
            own.held[number] = new
        return old is not None

    def drop(self, job: Job, number: int) -> None:
        """Give up the room of a ladder that did not get to start."""
        del self.of(job).held[number]

    def park(self, but: Collection[Member] = ()) -> bool:
        """Move ladders to the host. False if there were none."""
        leaving = [
            (job, number)
            for job, own in self._households.items()
            for number in own.held
            if (job, number) not in but
        ]
        for job, number in leaving:
            self.of(job).parked[number] = self.states(job, number)
            del self.of(job).held[number]
        return bool(leaving)

    def states(self, job: Job, number: int) -> Ints:
        """A ladder's states, on the host."""
        own = self.of(job)
        if number in own.parked:
            return own.parked[number]
        return self._stream.read(own.held[number]).reshape(job.rungs, -1)

    def places(self, job: Job, numbers: Sequence[int]) -> NDArray[np.void]:
        """[ladder, replica], of ladders that are held."""
        own, places = self.of(job), np.empty((len(numbers), job.rungs), PLACE)
        firsts = np.array([own.held[number].data.ptr for number in numbers], np.int64)
        places["state"] = firsts[:, None] + 4 * cells_of(job, own.slots) * np.arange(job.rungs)
        places["tables"] = self._stream.address_of(job.tables)
        places["layout"], places["slots"] = job.layout, own.slots
        return places

    def start(self, starts: list[tuple[Job, NDArray[np.void], int, int, Ints]]) -> None:
        """Each is a job, places, their round, a stream of numbers, and labels for the first."""
        given = [labels.ravel() for *_, labels in starts]
        on_device = self._stream.upload(np.concatenate([*given, np.zeros(1, np.int32)]))
        records, address = [], on_device.data.ptr
        for job, places, round_, stream, labels in starts:
            own, rows = np.zeros(len(places), START), np.arange(len(places))
            own["place"], own["seed"], own["stream"] = places, job.seed, stream
            own["row"], own["round"] = rows, round_
            own["labels"][: len(labels)] = address + 4 * labels.shape[1] * rows[: len(labels)]
            address += labels.nbytes
            records.append(own)
        self._launch("start_replicas", joined(records, START))

    def _launch(self, kernel: str, orders: NDArray[Any]) -> None:
        on_device = self._stream.upload(orders)
        self._stream.launch(kernel, len(orders), MAX_THREADS, 4 * BOARD_CELLS, on_device)


def _widened(states: Ints, cells: int) -> Ints:
    return np.pad(states, ((0, 0), (0, cells - states.shape[1])))
