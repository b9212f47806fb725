"""The dendrograms that replicas start from. Built on the host, for every back end."""

from typing import Any

import numpy as np

from quabimo_gpu.compiled.draws import STREAM_START, STREAM_SWAPS, below, draw
from quabimo_gpu.compiled.jit import entry, inner
from quabimo_gpu.compiled.vectors import LANES, shifted, total
from quabimo_gpu.search.dendrogram import graft
from quabimo_gpu.search.followers import add_rows, scan_modules, store_top
from quabimo_gpu.search.greedy import greedy_labels
from quabimo_gpu.search.problem import Problem
from quabimo_gpu.search.state import (
    KEY_HIGH,
    KEY_LOW,
    MODULES,
    NONE,
    RECORD,
    SCORE,
    SPARE,
    Ints,
    Replica,
    view,
)

START_MODULES = 32
_GREEDY_LADDERS = 4
_LARGE_LINKS = 200_000  # over the links: the further greedy starts in a ladder of a large web
_PASSES, _LARGE_PASSES = 2, 8


def first_slots(leaders: int) -> int:
    """The module slots that a replica starts with."""
    return min(leaders, 2 * START_MODULES)


def greedy_starts(problem: Problem, seed: int, ladder: int, rungs: int) -> tuple[Ints, int]:
    """The labels that a ladder's coldest replicas start from, and the most modules among them.

    Greedy partitions can share a fault that a random start avoids, so most replicas get none. On
    the largest webs all do, since a random start would take longer to settle than the whole search.
    """
    source = problem.graph, problem.reduction.leaders, seed, ladder
    if not problem.is_large:
        return greedy_labels(*source, max(1, rungs // 4) * (ladder < _GREEDY_LADDERS), _PASSES)
    count = min(rungs, 1 + _LARGE_LINKS // len(problem.links.rows))
    labels, modules = greedy_labels(*source, count, _LARGE_PASSES)
    return labels[np.arange(rungs) % count], modules


@inner
def _placed_member(replica: Replica, slot: int, placed: int, bits: int) -> int:
    """One of the first leaders in `members` that is in this slot, or NONE."""
    start = below(bits, placed)
    for at in range(start, start + placed):
        leader = replica.members[at if at < placed else at - placed]
        if replica.module[leader] == slot:
            return leader
    return NONE


@entry
def start_replicas(
    layouts: Any, tables: Ints, states: Ints, seed: int, ladder: int, labels: Ints
) -> None:
    """Fill the blank states of one ladder: the first from `labels`, and the rest at random."""
    for row in range(len(states)):
        replica = view(layouts[0], tables, states, row)
        header, leaders, width = replica.header, replica.leaders, replica.width
        key = draw(draw(draw(seed, STREAM_SWAPS), ladder), row)
        header[KEY_LOW], header[KEY_HIGH] = key, key >> 32
        key = draw(draw(draw(seed, STREAM_START), ladder), row)

        shuffled = replica.members
        for leader in range(leaders):
            place = below(draw(key, leader), leader + 1)
            shuffled[leader] = shuffled[place]
            shuffled[place] = leader
            replica.order[leader] = leader
            replica.parent[leader] = NONE
            replica.left[leaders + leader] = leaders + leader + 1
        replica.left[2 * leaders - 1] = NONE
        header[SPARE] = leaders

        for place in range(leaders):
            leader = shuffled[place]
            if row < len(labels):
                slot = labels[row, leader]
                beside = _placed_member(replica, slot, place, draw(key, leaders + place))
            elif place < START_MODULES:
                slot, beside = place, NONE
            else:
                beside = shuffled[below(draw(key, leaders + place), place)]
                slot = replica.module[beside]
            if beside == NONE:
                header[MODULES] += 1
            else:
                graft(replica, leader, beside)
            replica.module[leader] = replica.record[leader] = slot
            sums = shifted(replica.sums, slot * width)
            add_rows(width, sums, sums, shifted(replica.gains, leader * width))

        for at in range(0, width, LANES):
            top = scan_modules(replica, at)
            store_top(replica, at, top)
            header[SCORE] += total(top[0])
        header[RECORD] = header[SCORE]
