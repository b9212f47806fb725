"""Where the ladders of a launch lie on the device, as tables over all sets; and their starts."""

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
from quabimo_gpu.search.tempering.ladder import LADDER
from quabimo_gpu.search.tempering.ladder_set import LadderSet


class Seated(NamedTuple):
    """The ladders of one set."""

    ladder_set: LadderSet
    numbers: slice | list[int]  # in the set
    seats: slice  # among the ladders of all sets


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
    """Of ladders that are held, those of a set together. `ladders` is a copy of their records."""

    def __init__(self, stream: Stream, homes: Homes, members: Sequence[Member]) -> None:
        self._stream, self.members, self.ladder_sets = stream, members, list[Seated]()
        states, tables, slots, end = list[int](), [], [], 0
        for ladder_set, own in itertools.groupby(members, operator.itemgetter(0)):
            numbers, household = [number for _, number in own], homes.of(ladder_set)
            states += [household.held[number].data.ptr for number in numbers]
            tables.append(stream.address_of(ladder_set.tables))
            slots.append(household.slots)
            chosen = slice(None) if len(numbers) == len(ladder_set.ladders) else numbers
            self.ladder_sets.append(
                Seated(ladder_set, chosen, slice(end, end := end + len(numbers)))
            )
        self._counts = [own.stop - own.start for _, _, own in self.ladder_sets]
        records = [
            as_bytes(ladder_set.ladders)[numbers] for ladder_set, numbers, _ in self.ladder_sets
        ]
        self.ladders = np.concatenate(records).ravel().view(LADDER)
        self.layouts = layouts = joined(
            [ladder_set.layout for ladder_set, _, _ in self.ladder_sets], LAYOUT
        )

        by_set, rungs = np.empty(len(self.ladder_sets), PLACE), self.ladders["rungs"]
        by_set["tables"], by_set["layout"], by_set["slots"] = tables, layouts, slots
        cells = self.by_ladder(layouts["sums"] + layouts["width"] * np.array(slots))
        self.firsts = rungs.cumsum() - rungs  # of each ladder's replicas, among the places
        self.places = by_set.repeat(self._counts).repeat(rungs)
        self.places["state"] = np.repeat(states, rungs) + 4 * cells.repeat(rungs) * _within(rungs)

    def by_ladder(self, by_set: Sequence[int] | NDArray[np.int64]) -> NDArray[np.int64]:
        """Each set's value, for each of its ladders."""
        return np.array(by_set, np.int64).repeat(self._counts)

    def start(self, new: Collection[Member]) -> None:
        """Start the new ladders, and the coldest replicas of those that are fed."""
        firsts, rounds = self.firsts.tolist(), self.ladders["round"].tolist()
        coldest = (self.firsts + self.ladders["replica"][:, 0]).tolist()
        starts, labels = [], []
        for seat, (ladder_set, number) in enumerate(self.members):
            if (ladder_set, number) in new:
                starts.append(_Start(firsts[seat], ladder_set.rungs, ladder_set.seed, number, 0))
                labels.append(ladder_set.starts[number])
            if fed := ladder_set.fed.get(number):
                starts.append(_Start(coldest[seat], 1, ladder_set.seed, fed[0], rounds[seat]))
                labels.append(fed[1])
        if starts:
            self._launch(starts, labels)
        for ladder_set, number in self.members:
            ladder_set.fed.pop(number, None)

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
