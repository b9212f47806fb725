"""Crossing good partitions, each of which is wrong in a different corner of the web.

The parents are contracted to the part on which they disagree: a small problem, which an anneal
searches far better than the whole. Its gains are sums of the whole problem's, so a child never
scores below its best parent. A second anneal then polishes the child, on the whole problem.
"""

import functools
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from quabimo_gpu.compiled.jit import entry
from quabimo_gpu.search.breeding.anneals import (
    ANNEAL,
    Anneals,
    Cooling,
    Longs,
    Orders,
    Reports,
    key_of,
    plan,
)
from quabimo_gpu.search.breeding.contraction import Contracted, Families
from quabimo_gpu.search.problem.posing import Facts
from quabimo_gpu.search.replica.state import UNSEEN, Ints
from quabimo_gpu.webs.links import Floats

SMALL, POLISH = range(2)  # the stages
SCORES, SPENT, LEADERS, STREAM, TARGET = range(5)  # the tally of an anneal
_UNRUN = np.array([[(UNSEEN, 0, 0, stage, 0) for stage in (SMALL, POLISH)]], np.int64)

Run = Callable[[Anneals], bool]  # False if called off


class CrossingRecipe(NamedTuple):
    """The two anneals of a crossing."""

    small: Cooling
    polish: Cooling  # of the whole problem, from the small one's best


class Children(NamedTuple):
    """What the crossings gave, by family."""

    scores: Ints
    labels: Ints


@dataclass(eq=False)
class Crossings:
    """Crossings that share nothing, of one web or of many. An anneal is due until it has a score.

    Parents that are alike give a small problem without leaders, and neither anneal runs.
    """

    families: Families
    tables: Ints
    coolings: Floats  # [family, stage, field of a Cooling]
    tally: NDArray[np.int64]  # [family, stage, cell]
    labels: Ints  # [family, stage, leader of the whole problem]

    def anneal_small(self, small: Contracted, run: Run) -> bool:
        """The first stage. False if called off."""
        return self._run(SMALL, small.facts, small.tables, small.starts, small.groups, run)

    def met_a_target(self) -> bool:
        """Whether a small anneal did. Its family is then not polished."""
        return any(own[SCORES] >= own[TARGET] for own in self.tally[:, SMALL].tolist())

    def polish(self, run: Run) -> bool:
        """The second stage. False if called off."""
        starts = self.labels[:, SMALL].copy()
        return self._run(POLISH, self.families.facts, self.tables, starts, starts[:0], run)

    def reports(self) -> Reports:
        """Of all the small anneals, and then of the polishing ones."""
        rows = self.tally.T.reshape(TARGET + 1, -1).tolist()
        return Reports(rows[SCORES], rows[SPENT], rows[TARGET])

    def labels_of(self, number: int) -> Ints:
        """Of an anneal, numbered as in the reports."""
        stage, family = divmod(number, len(self.labels))
        return self.labels[family, stage]

    def repeat(self, number: int, target: int) -> None:
        """Make an anneal due again, with a higher target."""
        stage, family = divmod(number, len(self.labels))
        self.tally[family, stage, [SCORES, SPENT, TARGET]] = UNSEEN, 0, target

    def children(self) -> Children:
        """Where the parents were alike, the best of them."""
        _, _, scores, labels = self.families
        best = np.arange(len(scores)), scores.argmax(1)
        scores, labels, crossed = scores[best], labels[best], self.tally[:, SMALL, LEADERS] > 0
        scores[crossed] = self.tally[crossed, POLISH, SCORES]
        labels[crossed] = self.labels[crossed, POLISH]
        return Children(scores, labels)

    def _run(
        self, stage: int, facts: Facts, tables: Ints, starts: Ints, groups: Ints, run: Run
    ) -> bool:
        orders, seeds = np.zeros(len(facts), ANNEAL), self.families.seeds
        cost, cells = _plan_due(orders, facts, seeds, self.coolings, self.tally, stage)
        if not cells:
            return True
        anneals = Anneals(orders, tables, starts, np.zeros(starts.shape, np.int32), cost, cells)
        goes_on = run(anneals)
        _keep(orders, anneals.labels, groups, self.tally, self.labels, stage)
        return goes_on


@entry
def _plan_due(
    orders: Orders, facts: Facts, seeds: Longs, coolings: Floats, tally: Longs, stage: int
) -> tuple[int, int]:
    """The other orders stay blank, and so count as made. Returns the largest cost and state."""
    cost = cells = 0
    for family in range(len(orders)):
        order, own, small = orders[family], tally[family, stage], tally[family, SMALL]
        own[LEADERS] = facts[family].leaders
        ready = own[LEADERS] > 0 if stage == SMALL else UNSEEN < small[SCORES] < small[TARGET]
        if ready and own[SCORES] == UNSEEN:
            row = coolings[family, stage]
            cooling, key = (
                Cooling(row[0], row[1], int(row[2])),
                key_of(seeds[family], own[STREAM], 0),
            )
            own_cost, own_cells = plan(order, facts[family], cooling, key, own[TARGET])
            cost, cells = max(cost, own_cost), max(cells, own_cells)
    return cost, cells


@entry
def _keep(
    orders: Orders, found: Ints, groups: Ints, tally: Longs, labels: Ints, stage: int
) -> None:
    for family in range(len(orders)):
        order, own = orders[family], tally[family, stage]
        if order.leaders and order.made >= 0:
            own[SCORES], own[SPENT] = order.score, order.made * order.round_steps
            for leader in range(labels.shape[2] if stage == SMALL else order.leaders):
                place = groups[family, leader] if stage == SMALL else leader
                labels[family, stage, leader] = found[family, place]


def new_crossings(
    families: Families, tables: Ints, recipe: CrossingRecipe, aims: Longs
) -> Crossings:
    """`aims` has a stream and a target, for each family or for all. The next stream is used too."""
    count, _, leaders = families.labels.shape
    tally, labels = _UNRUN.repeat(count, 0), np.zeros((count, 2, leaders), np.int32)
    tally[:, :, STREAM:] += aims[:, None]
    return Crossings(families, tables, _as_array(recipe).repeat(count, 0), tally, labels)


@functools.lru_cache
def _as_array(recipe: CrossingRecipe) -> Floats:
    return np.array([recipe], np.float64)
