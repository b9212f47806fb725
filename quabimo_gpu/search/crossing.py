"""Crossing good partitions, each of which is wrong in a different corner of the web.

Species that share a module in all the parents become one. What is left is the part on which the
parents disagree: a small problem, which an anneal searches far better than the whole. Its gains
are sums of the whole problem's, so a child never scores below its best parent.
"""

from collections.abc import Callable, Generator, Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from quabimo_gpu.compiled.jit import entry, inner
from quabimo_gpu.compiled.vectors import (
    LANES,
    Pointer,
    address,
    larger,
    load,
    plus,
    shifted,
    total,
    zeros,
)
from quabimo_gpu.search.anneals import Anneals, Cooling, new_anneals
from quabimo_gpu.search.followers import add_rows
from quabimo_gpu.search.ladder import NO_TARGET
from quabimo_gpu.search.problem import Facts
from quabimo_gpu.search.state import NONE, PARTNERS, Ints, aligned_zeros

_MOST_CELLS = 2**21  # of the small problem; with more, fewer parents are crossed


class Recipe(NamedTuple):
    """The two anneals of a crossing."""

    small: Cooling
    polish: Cooling  # of the whole problem, from the small one's best


class Families(NamedTuple):
    """The parents of each crossing."""

    facts: Facts  # by family
    seeds: NDArray[np.int64]
    scores: Ints  # [family, parent]
    labels: Ints  # [family, parent, leader]


class Children(NamedTuple):
    """What the crossings gave, by family."""

    scores: Ints
    labels: Ints
    unsettled: NDArray[np.int64]  # the leaders of the small problem; 0 if the parents were alike


# Yields anneals until they have run. It is told their families and, if they are of small problems,
# the group of each leader of the whole problem.
Run = Callable[[Anneals, NDArray[np.intp], Ints | None], Iterator[Anneals]]

# The rows of the scratch space.
_HEAD, _NEXT, _STAMP, _FRESH, _SUM, _BEST, _CHOICE, _FOLLOWERS, _OLD_LEADERS, _OLD_FOLLOWERS = (
    range(10)
)


@inner
def _chain(work: Ints, labels: Ints, count: int, kinds: int) -> None:
    """List the items of each label: the first is in _HEAD, and each leads to the next."""
    for label in range(kinds):
        work[_HEAD, label] = NONE
    for item in range(count - 1, -1, -1):
        work[_NEXT, item], work[_HEAD, labels[item]] = work[_HEAD, labels[item]], item


@inner
def _refine(work: Ints, labels: Ints, count: int, kinds: int, old: Ints, group: Ints) -> int:
    """Split the groups by the labels, and return how many there now are."""
    _chain(work, labels, count, kinds)
    for item in range(count):
        old[item], work[_STAMP, item] = group[item], NONE
    groups = 0
    for label in range(kinds):
        item = work[_HEAD, label]
        while item != NONE:
            if work[_STAMP, old[item]] != label:
                work[_STAMP, old[item]], work[_FRESH, old[item]] = label, groups
                groups += 1
            group[item], item = work[_FRESH, old[item]], work[_NEXT, item]
    return groups


@inner
def _summed(work: Ints, gains: Pointer, width: int, leader: int) -> Pointer:
    """The gains of a chain of leaders."""
    row, into = shifted(gains, leader * width), address(work[_SUM])
    while work[_NEXT, leader] != NONE:
        leader = work[_NEXT, leader]
        add_rows(width, into, row, shifted(gains, leader * width))
        row = into
    return row


@inner
def _follow(work: Ints, facts: Any, gains: Pointer, labels: Ints) -> None:
    """Put each follower's best module in _CHOICE."""
    _chain(work, labels, facts.leaders, facts.leaders)
    best, choice, width = address(work[_BEST]), address(work[_CHOICE]), int(facts.width)
    for follower in range(width):
        best[follower] = -(2**31)
    for module in range(facts.leaders):
        if work[_HEAD, module] != NONE:
            sums = _summed(work, gains, width, work[_HEAD, module])
            for follower in range(width):
                better = sums[follower] > best[follower]
                choice[follower] = module if better else choice[follower]
                best[follower] = sums[follower] if better else best[follower]


@inner
def _fill_small(work: Ints, whole: Any, tables: Ints, group: Ints, small: Any, into: Ints) -> None:
    """The small problem's tables. A group's partners are those of its members, in turn."""
    gains = address(tables[whole.tables :])
    partners, positive = shifted(gains, whole.leaders * whole.width), 0
    followers, merged, ring = int(whole.followers), address(work[_FOLLOWERS]), address(work[_NEXT])
    _chain(work, group, whole.leaders, small.leaders)
    for own in range(small.leaders):
        sums = _summed(work, gains, whole.width, work[_HEAD, own])
        row, gained = address(into[small.tables + own * small.width :]), zeros()
        for follower in range(followers):
            row[merged[follower]] += sums[follower]
        for at in range(0, small.width, LANES):
            gained = plus(gained, larger(load(row, at), zeros()))
        positive += total(gained)

        listed = address(into[small.tables + small.leaders * small.width + own * PARTNERS :])
        member, found = work[_HEAD, own], 0
        for turn in range(4 * PARTNERS):
            other = group[partners[member * PARTNERS + 13 * turn % PARTNERS]]
            listed[found], found = other, found + (other != own)
            if found == PARTNERS:
                break
            member = ring[member] if ring[member] != NONE else work[_HEAD, own]
        for at in range(found, PARTNERS):
            listed[at] = (own + 1 + at % (small.leaders - 1)) % small.leaders
    small.typical = positive / small.leaders


@entry
def _contract(
    families: Families, tables: Ints, work: Ints, small: Facts, into: Ints, groups: Ints, out: Ints
) -> int:
    """Pose the small problems, and return the cells of their tables.

    `out` gets the best parents: [whole or small, family, leader].
    """
    cells = 0
    for family in range(len(small)):
        whole, facts, group = families.facts[family], small[family], groups[family]
        scores, gains = families.scores[family], address(tables[whole.tables :])
        for at in range(whole.followers):
            work[_FOLLOWERS, at] = 0
        below, crossed = NO_TARGET, 0
        while True:
            parent = NONE
            for other in range(len(scores)):
                if scores[other] < below and (parent == NONE or scores[other] > scores[parent]):
                    parent = other
            if parent == NONE:
                break
            labels, below = families.labels[family, parent], scores[parent]
            for leader in range(0 if crossed else whole.leaders):
                out[0, family, leader] = labels[leader]
            _follow(work, whole, gains, labels)
            kinds, followers = whole.leaders, work[_FOLLOWERS]
            count = _refine(work, labels, kinds, kinds, work[_OLD_LEADERS], group)
            width = _refine(
                work, work[_CHOICE], whole.followers, kinds, work[_OLD_FOLLOWERS], followers
            )
            if count * width > _MOST_CELLS:
                for leader in range(whole.leaders):
                    group[leader] = work[_OLD_LEADERS, leader]
                for follower in range(whole.followers):
                    followers[follower] = work[_OLD_FOLLOWERS, follower]
                break
            facts.leaders, facts.followers, crossed = count, width, crossed + 1

        if crossed < 2 or facts.leaders < 2:
            facts.leaders = 0
            continue
        facts.width, facts.tables = (facts.followers + LANES - 1) & -LANES, cells
        cells += facts.leaders * (facts.width + PARTNERS)
        _fill_small(work, whole, tables, group, facts, into)
        for leader in range(whole.leaders):
            out[1, family, group[leader]] = out[0, family, leader]
    return cells


def cross(
    families: Families, tables: Ints, recipe: Recipe, stream: int, target: int, run: Run
) -> Generator[Anneals, None, Children]:
    """Yields the anneals to run. It uses two streams of random numbers."""
    facts, seeds = families.facts, families.seeds
    count, _, leaders = families.labels.shape
    width = int(facts["width"].max())
    room = min(leaders * width, _MOST_CELLS) + leaders * (LANES + PARTNERS)
    small, into = facts.copy(), aligned_zeros(count * room, lazy=True)
    groups, parents = np.zeros((count, leaders), np.int32), np.zeros((2, count, leaders), np.int32)
    work = np.empty((_OLD_FOLLOWERS + 1, max(width, leaders)), np.int32)
    into = into[: _contract(families, tables, work, small, into, groups, parents)]

    scores, labels, unsettled = families.scores.max(1), parents[0], small["leaders"]
    crossed = unsettled.nonzero()[0]
    if len(crossed):
        seeds = seeds[crossed]
        first = new_anneals(small[crossed], into, 1, recipe.small, seeds, stream, target)
        first.starts, groups = parents[1, crossed], groups[crossed]
        yield from run(first, crossed, groups)
        second = new_anneals(facts[crossed], tables, 1, recipe.polish, seeds, stream + 1, target)
        second.starts = first.labels[np.arange(len(crossed))[:, None], groups]
        yield from run(second, crossed, None)
        scores[crossed] = second.orders["score"]
        labels[crossed, : second.labels.shape[1]] = second.labels
    return Children(scores, labels, unsettled)
