"""Keeping as many ladders on the device as fit, and the rest on the host."""

import contextlib
from collections.abc import Callable, Sequence

from quabimo_gpu.backends.cuda.batch import Batch, Member
from quabimo_gpu.backends.cuda.device import Device, DeviceFullError
from quabimo_gpu.search.protocol import Job
from quabimo_gpu.search.state import Ints, with_more_slots
from quabimo_gpu.support.errors import DeviceError

_USABLE_SHARE = 0.8  # of the free device memory


class CudaBackend:
    """See `protocol.Backend`. Ladders share nothing, so batches of them can take turns."""

    def __init__(self, device: Device) -> None:
        self._device = device
        self._batch: Batch | None = None
        self._parked: dict[Member, Ints] = {}
        self._room: int | None = None  # bytes

    @property
    def states(self) -> dict[Member, Ints]:
        """The state of every ladder that has started, for checks."""
        return self._parked | (self._batch.states() if self._batch else {})

    def advance(self, jobs: Sequence[Job], carry_on: Callable[[], bool]) -> None:
        """See `protocol.Backend`."""
        while due := [(job, number) for job in jobs for number in job.due_ladders()]:
            if self._batch is None or set(due).isdisjoint(self._batch.members):
                self._park()
                self._batch = self._load(due)
            if not self._batch.run(set(jobs), carry_on):
                return
            if stuck := set(self._batch.stuck_jobs):
                self._add_slots([member for member in self._batch.members if member[0] in stuck])

    def close(self) -> None:
        """See `protocol.Backend`."""
        self._batch, self._parked = None, {}
        with contextlib.suppress(DeviceError):  # a failed device fails every call
            self._device.release()

    def _park(self) -> None:
        self._parked, self._batch = self.states, None
        self._device.release()

    def _add_slots(self, members: list[Member]) -> None:
        self._park()
        for job, number in members:
            self._parked[job, number] = with_more_slots(job.layout, self._parked[job, number])

    def _load(self, due: list[Member]) -> Batch:
        """Put the first ladders on the device: fewer each time that memory runs out."""
        if self._room is None:
            self._room = int(_USABLE_SHARE * self._device.free_bytes())
        while True:
            chosen, size = self._choose(due, self._room)
            try:
                batch = Batch(self._device, chosen)
            except DeviceFullError:
                if len(chosen) == 1:
                    raise
                self._room = size // 2
            else:
                for member in chosen:
                    del self._parked[member]
                return batch

    def _choose(self, due: list[Member], room: int) -> tuple[dict[Member, Ints], int]:
        """At least one ladder, and the bytes that they need."""
        chosen: dict[Member, Ints] = {}
        size, last_job = 0, None
        for job, number in due:
            if (job, number) not in self._parked:
                self._parked[job, number] = job.start_states(number)
            state = self._parked[job, number]
            needed = state.nbytes + (job.tables.nbytes if job is not last_job else 0)
            if chosen and size + needed > room:
                break
            chosen[job, number], size, last_job = state, size + needed, job
        return chosen, size
