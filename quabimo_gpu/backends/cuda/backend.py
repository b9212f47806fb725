"""Giving work to one GPU. What does not fit in its memory takes turns."""

import contextlib
from collections.abc import Sequence

from quabimo_gpu.backends.cuda.device import Device, DeviceFullError
from quabimo_gpu.backends.cuda.homes import Homes, Member
from quabimo_gpu.backends.cuda.queue import run_queue
from quabimo_gpu.backends.cuda.rounds import Rounds
from quabimo_gpu.backends.cuda.stream import Stream
from quabimo_gpu.backends.threads import GoesOn, HostThreads
from quabimo_gpu.search.anneals import Anneals
from quabimo_gpu.search.job import Job
from quabimo_gpu.search.protocol import Work
from quabimo_gpu.search.start import first_slots
from quabimo_gpu.search.state import Ints
from quabimo_gpu.support.errors import DeviceError


class CudaBackend(HostThreads):
    """See `protocol.Backend`."""

    def __init__(self, device: Device, threads: int = 1, feeders: int = 1) -> None:
        super().__init__(threads)
        with device.current():
            self._stream = Stream(device, feeders)
        self._homes = Homes(self._stream)
        self._most_ladders: int | None = None  # at once; known once memory has run out

    def advance(self, work: Sequence[Work], carry_on: GoesOn) -> None:
        """See `protocol.Backend`."""
        with self._stream.current():
            self._stream.forget_tables()
            if self._anneal([each for each in work if isinstance(each, Anneals)], carry_on):
                self._temper([each for each in work if isinstance(each, Job)], carry_on)

    def states(self, job: Job, ladder: int) -> Ints:
        """The states of a ladder that has started, to read."""
        with self._stream.current():
            return self._homes.states(job, ladder)

    def close(self) -> None:
        """See `protocol.Backend`."""
        super().close()
        with contextlib.suppress(DeviceError), self._stream.current():  # a failed one fails again
            self._stream.wait()
            self._homes = Homes(self._stream)
            self._stream.close()

    def _anneal(self, work: list[Anneals], carry_on: GoesOn) -> bool:
        try:
            return run_queue(self._stream, work, carry_on)
        except DeviceFullError as error:
            # Its frames hold device arrays, which may go only when nothing is queued.
            self._stream.wait()
            full = error.with_traceback(None)
        self._stream.forget_tables(everything=True)
        if self._homes.park():
            return self._anneal(work, carry_on)
        if half := len(work) // 2:
            return self._anneal(work[:half], carry_on) and self._anneal(work[half:], carry_on)
        raise full

    def _temper(self, jobs: list[Job], carry_on: GoesOn) -> None:
        goes_on = True
        while goes_on and (due := [(job, number) for job in jobs for number in job.due()]):
            if rounds := self._seat(due[: self._most_ladders]):
                goes_on = rounds.run(carry_on)
                rounds.hand_over()
            del rounds

    def _seat(self, due: list[Member]) -> Rounds | None:
        """Put ladders on the device, ready for a round. None if fewer must be tried."""
        homes, members = self._homes, dict[Job, list[int]]()
        for job, number in due:
            members.setdefault(job, []).append(number)
            if fed := job.fed.get(number):
                homes.of(job).slots = max(
                    homes.of(job).slots, first_slots(job.problem.leaders, fed[1])
                )
        new = []
        try:
            for member in due:
                new += [] if homes.hold(*member) else [member]
            rounds = Rounds(self._stream, homes, members)
            self._start(due, new)
        except DeviceFullError as error:
            self._stream.wait()
            full = error.with_traceback(None)
        else:
            return rounds
        for member in new:
            homes.drop(*member)
        self._stream.forget_tables(everything=True)
        if not homes.park(but=set(due)):
            if len(due) == 1 and not homes.park():
                raise full
            self._most_ladders = max(1, len(due) // 2)
        return None

    def _start(self, due: list[Member], new: list[Member]) -> None:
        homes = self._homes
        starts = [(job, homes.places(job, [n])[0], 0, n, job.starts[n]) for job, n in new]
        for job, number in (fed := [(job, number) for job, number in due if number in job.fed]):
            ladder = job.ladders[number]
            coldest = homes.places(job, [number])[0, ladder["replica"][:1]]
            starts.append((job, coldest, int(ladder["round"]), *job.fed[number]))
        if starts:
            homes.start(starts)
        for job, number in fed:
            del job.fed[number]
