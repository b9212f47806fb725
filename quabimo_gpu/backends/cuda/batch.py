"""Ladders that are on the device together, whether of one web or of many."""

import time
from collections.abc import Callable, Collection
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from quabimo_gpu.backends.cuda import geometry
from quabimo_gpu.backends.cuda.device import Device
from quabimo_gpu.compiled.jit import entry, inner
from quabimo_gpu.search.ladder import end_round
from quabimo_gpu.search.protocol import Job
from quabimo_gpu.search.state import REPORT, ROUND, STEP, Ints

Member = tuple[Job, int]  # a job and the number of one of its ladders


class _Books(NamedTuple):
    """The host's account of a batch, by ladder unless it says otherwise."""

    job: NDArray[np.int64]
    first: NDArray[np.int64]  # the number of its first replica
    leaders: NDArray[np.int64]
    until: NDArray[np.int64]
    wanted: NDArray[np.int64]  # scratch: the ladders whose labels to fetch
    stuck: NDArray[np.bool_]  # by job: out of slots
    margin: NDArray[np.int64]  # by job
    best: NDArray[np.int64]  # by job
    orders: Ints  # [replica, 2]: the argument of the next launch


@inner
def _is_due(ladder: Any, until: int) -> bool:
    return ladder.round < until and ladder.best < ladder.target


@entry
def _list_orders(books: _Books, ladders: Any, reports: Ints) -> int:
    """Order a round for each replica that still owes one; return how many do."""
    count = 0
    for number in range(len(ladders)):
        ladder = ladders[number]
        if _is_due(ladder, books.until[number]):
            for rung in range(ladder.rungs):
                replica = books.first[number] + ladder.replica[rung]
                if reports[replica, ROUND] == ladder.round:
                    books.orders[count, 0] = replica
                    books.orders[count, 1] = ladder.temperature[rung]
                    count += 1
    return count


@entry
def _end_rounds(books: _Books, ladders: Any, before: Ints, reports: Ints) -> tuple[int, int]:
    """End each whole round, and order the labels of new bests: how many, and their cells."""
    risen = 0
    for number in range(len(ladders)):
        ladder, job, first = ladders[number], books.job[number], books.first[number]
        if _is_due(ladder, books.until[number]):
            behind, best = False, ladder.best
            for replica in range(first, first + ladder.rungs):
                if reports[replica, ROUND] == ladder.round:
                    behind = True
                    # Only the want of a slot keeps a replica from making a single step.
                    books.stuck[job] |= reports[replica, STEP] == before[replica, STEP]
            if behind:
                continue
            end_round(ladder, reports[first:])
            if ladder.best > best:
                books.wanted[risen] = number
                risen += 1
            if ladder.best > books.best[job]:
                books.best[job] = ladder.best

    count, cells = 0, 0
    for at in range(risen):
        number = books.wanted[at]
        ladder, job = ladders[number], books.job[number]
        if ladder.best >= books.best[job] - books.margin[job] or ladder.best >= ladder.target:
            books.wanted[count] = number
            books.orders[count, 0] = books.first[number] + ladder.holder
            books.orders[count, 1] = cells
            count, cells = count + 1, cells + books.leaders[number]
    return count, cells


def _starts(lengths: Any) -> NDArray[np.int64]:
    return np.cumsum(lengths, dtype=np.int64) - lengths


class Batch:
    """Takes all the device memory that it will need when it is made, or raises DeviceFullError."""

    def __init__(self, device: Device, states: dict[Member, Ints]) -> None:
        self.members = list(states)
        self._device = device
        self._shapes = [state.shape for state in states.values()]
        numbers = {job: n for n, job in enumerate(dict.fromkeys(job for job, _ in states))}
        self._jobs = list(numbers)
        job_of = np.array([numbers[job] for job, _ in states], np.int64)
        layouts = np.concatenate([job.layout for job in self._jobs])
        rungs, cells = np.array(self._shapes, np.int64).T
        self._geometry = geometry.fit(device.specs, layouts[job_of], cells)
        self._pace = geometry.Pace(layouts, -(-int(rungs.sum()) // self._geometry.resident))
        self._books = _Books(
            job=job_of,
            first=_starts(rungs),
            leaders=layouts["leaders"][job_of].astype(np.int64),
            until=np.zeros(len(states), np.int64),
            wanted=np.zeros(len(states), np.int64),
            stuck=np.zeros(len(numbers), np.bool_),
            margin=np.array([job.margin for job in self._jobs], np.int64),
            best=np.zeros(len(numbers), np.int64),
            orders=np.zeros((rungs.sum(), 2), np.int32),
        )
        self._reports = np.concatenate([state[:, :REPORT] for state in states.values()])

        # By replica, in the order of `Place` in kernels/state.cuh.
        job_of, cells = job_of.repeat(rungs), cells.repeat(rungs)
        tables_at = _starts([len(job.tables) for job in self._jobs])
        places = np.column_stack([_starts(cells), tables_at[job_of], job_of, cells])
        self._device_states = device.empty(int(cells.sum()))
        self._places = device.upload(places)
        self._layouts = device.upload(layouts.view(np.int32))
        self._tables = device.upload(np.concatenate([job.tables for job in self._jobs]))
        self._device_reports = device.upload(self._reports)
        self._orders = device.empty(self._books.orders.size)
        self._labels = device.empty(int(self._books.leaders.sum()))
        for state, part in zip(states.values(), self._parts(), strict=True):
            device.write(part, state)

    @property
    def stuck_jobs(self) -> list[Job]:
        """The jobs with a replica that has paused for want of slots."""
        return [self._jobs[number] for number in self._books.stuck.nonzero()[0]]

    def states(self) -> dict[Member, Ints]:
        """A copy of the states on the host."""
        parts = zip(self.members, self._parts(), self._shapes, strict=True)
        return {member: self._device.read(part).reshape(shape) for member, part, shape in parts}

    def run(self, jobs: Collection[Job], carry_on: Callable[[], bool]) -> bool:
        """Run the ladders of these jobs until none is due or one is stuck. False if called off."""
        books = self._books
        books.until[:] = np.array([job.until * (job in jobs) for job in self._jobs])[books.job]
        books.best[:] = [job.scores.max() for job in self._jobs]
        ladders = np.empty(len(self.members), self._jobs[0].ladders.dtype)
        for at, (job, number) in enumerate(self.members):
            ladders[at] = job.ladders[number]
        try:
            while not books.stuck.any() and (count := _list_orders(books, ladders, self._reports)):
                before = self._reports
                self._launch(count)
                count, cells = _end_rounds(books, ladders, before, self._reports)
                if count:
                    self._fetch_labels(ladders, count, cells)
                if not carry_on():
                    return False
            return True
        finally:
            for at, (job, number) in enumerate(self.members):
                job.ladders[number] = ladders[at]

    def _parts(self) -> list[Any]:
        sizes = [rungs * cells for rungs, cells in self._shapes]
        starts = zip(_starts(sizes).tolist(), sizes, strict=True)
        return [self._device_states[start : start + size] for start, size in starts]

    def _launch(self, count: int) -> None:
        device, shape, orders = self._device, self._geometry, self._orders[: 2 * count]
        device.write(orders, self._books.orders[:count])
        start = time.perf_counter()
        device.launch(
            "run_rounds",
            count,
            shape.threads,
            shape.shared_bytes,
            orders,
            self._places,
            self._layouts,
            self._tables,
            self._device_states,
            self._device_reports,
            shape.shared_cells,
            self._pace.steps,
        )
        self._reports = device.read(self._device_reports).reshape(-1, REPORT)
        # A launch of a few stragglers says nothing of how long one of all replicas would take.
        waves, all_waves = (-(-n // shape.resident) for n in (count, len(self._reports)))
        self._pace.adjust((time.perf_counter() - start) * all_waves / waves)

    def _fetch_labels(self, ladders: Any, count: int, cells: int) -> None:
        device, books = self._device, self._books
        picks, labels = self._orders[: 2 * count], self._labels[:cells]
        device.write(picks, books.orders[:count])
        arrays = picks, self._places, self._layouts, self._device_states, labels
        device.launch("gather_records", count, self._geometry.threads, 0, *arrays)
        fetched, bests = device.read(labels), ladders["best"]
        for at, start in zip(books.wanted[:count], books.orders[:count, 1], strict=True):
            job, number = self.members[at]
            job.labels[number] = fetched[start : start + job.labels.shape[1]]
            job.scores[number] = bests[at]
