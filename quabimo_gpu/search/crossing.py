"""Crossing good partitions, each of which is wrong in a different corner of the web.

The parents are contracted to the part on which they disagree: a small problem, which an anneal
searches far better than the whole. Its gains are sums of the whole problem's, so a child never
scores below its best parent. A second anneal then polishes the child, on the whole problem.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from quabimo_gpu.search.anneals import Anneals, Cooling, Longs, Reports, unlike_anneals
from quabimo_gpu.search.contraction import Contracted, Families
from quabimo_gpu.search.problem import Facts
from quabimo_gpu.search.state import UNSEEN, Ints
from quabimo_gpu.webs.links import Floats

SMALL, POLISH = range(2)  # the stages
SCORES, SPENT, LEADERS, STREAM, TARGET = range(5)  # the tally of an anneal
_UNRUN = np.array([(UNSEEN, 0, 0, stage, 0) for stage in (SMALL, POLISH)])

Run = Callable[[Anneals], bool]  # False if called off


class Recipe(NamedTuple):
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
        tally = self.tally[:, SMALL]
        tally[:, LEADERS] = leaders = small.facts["leaders"]
        due = ((tally[:, SCORES] == UNSEEN) & (leaders > 0)).nonzero()[0]
        if not len(due):
            return True
        anneals = self._anneals(SMALL, due, small.facts, small.tables, small.starts)
        goes_on = run(anneals)
        whole = anneals.labels[np.arange(len(due))[:, None], small.groups[due]]
        self._keep(SMALL, due, anneals, whole)
        return goes_on

    def met_targets(self) -> NDArray[np.bool_]:
        """By family: whether its small anneal did. It is then not polished."""
        return self.tally[:, SMALL, SCORES] >= self.tally[:, SMALL, TARGET]

    def polish(self, run: Run) -> bool:
        """The second stage. False if called off."""
        waiting = self.tally[:, :, SCORES] == UNSEEN
        due = (waiting[:, POLISH] & ~(waiting[:, SMALL] | self.met_targets())).nonzero()[0]
        if not len(due):
            return True
        starts = self.labels[:, SMALL]
        anneals = self._anneals(POLISH, due, self.families.facts, self.tables, starts)
        goes_on = run(anneals)
        self._keep(POLISH, due, anneals, anneals.labels)
        return goes_on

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

    def _anneals(
        self, stage: int, due: NDArray[np.intp], facts: Facts, tables: Ints, starts: Ints
    ) -> Anneals:
        coolings, aims = (
            self.coolings[:, stage].take(due, 0),
            self.tally[:, stage, STREAM:].take(due, 0),
        )
        seeds = self.families.seeds[due]
        anneals = unlike_anneals(facts.take(due), tables, 1, seeds, coolings, aims)
        anneals.starts = starts[due]
        return anneals

    def _keep(self, stage: int, due: NDArray[np.intp], anneals: Anneals, labels: Ints) -> None:
        tally, scores = self.tally[:, stage], anneals.orders["score"]
        tally[due, SCORES], tally[due, SPENT] = (
            scores,
            np.where(scores > UNSEEN, anneals.proposals(), 0),
        )
        self.labels[due, stage, : labels.shape[1]] = labels


def new_crossings(families: Families, tables: Ints, recipe: Recipe, aims: Longs) -> Crossings:
    """`aims` has a stream and a target, for each family or for all. The next stream is used too."""
    count, _, leaders = families.labels.shape
    tally, labels = np.empty((count, 2, 5), np.int64), np.zeros((count, 2, leaders), np.int32)
    tally[:] = _UNRUN
    tally[:, :, STREAM:] += aims[:, None]
    return Crossings(
        families, tables, np.array([recipe], np.float64).repeat(count, 0), tally, labels
    )
