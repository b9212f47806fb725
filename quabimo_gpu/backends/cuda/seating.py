"""Where the ladders of a launch lie on the device, as tables over all jobs; and their starts."""

import itertools
import operator
from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from quabimo_gpu.backends.cuda.geometry import BOARD_CELLS, MAX_THREADS
from quabimo_gpu.backends.cuda.homes import Homes, Member
from quabimo_gpu.backends.cuda.records import PLACE, START, as_bytes, joined
from quabimo_gpu.backends.cuda.stream import Stream
from quabimo_gpu.search.replica.state import LAYOUT, Ints
from quabimo_gpu.search.tempering.job import Job
from quabimo_gpu.search.tempering.ladder import LADDER


class Seated(NamedTuple):
    """The ladders of one job."""

    job: Job
    numbers: slice | list[int]  # in the job
    seats: slice  # among the ladders of all jobs


class _Start(NamedTuple):
    """Of some replicas that follow each other among the places."""

    first: int
    replicas: int
    seed: int
    stream: int
    round: int


def _within(counts: NDArray[np.int64]) -> NDArray[np.int64]:
    """0 to count - 1, for each of the counts in turn."""
    return np.arange(counts.sum()) - (counts.cumsum() - counts).repeat(counts)


class Seating:
    """Of ladders that are held, those of a job together. `ladders` is a copy of their records."""

    def __init__(self, stream: Stream, homes: Homes, members: Sequence[Member]) -> None:
        self._stream, self.members, self.jobs = stream, members, list[Seated]()
        states, tables, slots, end = list[int](), [], [], 0
        for job, own in itertools.groupby(members, operator.itemgetter(0)):
            numbers, household = [number for _, number in own], homes.of(job)
            states += [household.held[number].data.ptr for number in numbers]
            tables.append(stream.address_of(job.tables))
            slots.append(household.slots)
            chosen = slice(None) if len(numbers) == len(job.ladders) else numbers
            self.jobs.append(Seated(job, chosen, slice(end, end := end + len(numbers))))
        self._counts = [own.stop - own.start for _, _, own in self.jobs]
        records = [as_bytes(job.ladders)[numbers] for job, numbers, _ in self.jobs]
        self.ladders = np.concatenate(records).ravel().view(LADDER)
        self.layouts = layouts = joined([job.layout for job, _, _ in self.jobs], LAYOUT)

        by_job, rungs = np.empty(len(self.jobs), PLACE), self.ladders["rungs"]
        by_job["tables"], by_job["layout"], by_job["slots"] = tables, layouts, slots
        cells = self.by_ladder(layouts["sums"] + layouts["width"] * np.array(slots))
        self.firsts = rungs.cumsum() - rungs  # of each ladder's replicas, among the places
        self.places = by_job.repeat(self._counts).repeat(rungs)
        self.places["state"] = np.repeat(states, rungs) + 4 * cells.repeat(rungs) * _within(rungs)

    def by_ladder(self, by_job: Sequence[int] | NDArray[np.int64]) -> NDArray[np.int64]:
        """Each job's value, for each of its ladders."""
        return np.array(by_job, np.int64).repeat(self._counts)

    def start(self, new: Collection[Member]) -> None:
        """Start the new ladders, and the coldest replicas of those that are fed."""
        firsts, rounds = self.firsts.tolist(), self.ladders["round"].tolist()
        coldest = (self.firsts + self.ladders["replica"][:, 0]).tolist()
        starts, labels = [], []
        for seat, (job, number) in enumerate(self.members):
            if (job, number) in new:
                starts.append(_Start(firsts[seat], job.rungs, job.seed, number, 0))
                labels.append(job.starts[number])
            if fed := job.fed.get(number):
                starts.append(_Start(coldest[seat], 1, job.seed, fed[0], rounds[seat]))
                labels.append(fed[1])
        if starts:
            self._launch(starts, labels)
        for job, number in self.members:
            job.fed.pop(number, None)

    def _launch(self, starts: list[_Start], labels: list[Ints]) -> None:
        """The first replicas of each start take its rows of labels, and the rest are random."""
        stream, table = self._stream, np.array(starts, np.int64)
        given = stream.upload(np.concatenate([*labels, np.zeros(1, np.int32)], None))
        counts, shapes = table[:, 1], np.array([each.shape for each in labels], np.int64)
        first, _, seed, numbers, round_ = table.repeat(counts, 0).T
        (rows, length), cells = shapes.repeat(counts, 0).T, shapes.prod(1)
        records, row = np.zeros(len(first), START), _within(counts)
        records["place"], records["seed"] = self.places.take(first + row), seed
        records["stream"], records["row"], records["round"] = numbers, row, round_
        at = (cells.cumsum() - cells).repeat(counts) + length * row
        records["labels"] = np.where(row < rows, given.data.ptr + 4 * at, 0)
        on_device = stream.upload(records)
        stream.launch("start_replicas", len(records), MAX_THREADS, 4 * BOARD_CELLS, on_device)
