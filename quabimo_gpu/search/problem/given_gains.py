"""Any table of gains as a problem for the search.

Q is the sum of the gains of the leaders and followers that share a module. The engine needs each
row and column to add up to 0 or more, as Barber's do.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from quabimo_gpu.compiled.vectors import LANES
from quabimo_gpu.search.problem.finish import finish
from quabimo_gpu.search.problem.posing import FACTS, Problem, Problems, Reduced
from quabimo_gpu.search.problem.tables import FULL_SCORE, set_typical
from quabimo_gpu.search.replica.state import PARTNERS, Ints, aligned_zeros
from quabimo_gpu.webs.links import Floats, Labelling, Links

Labels = NDArray[np.int64]  # of the leaders, and then of the followers

_TIE = 1e-13  # times the gains involved
_ROWS_AT_ONCE = 256


class Gains(NamedTuple):
    """The cells that are not 0. Modules hang together by the `linked` ones, as all positive are."""

    shape: tuple[int, int]
    leaders: NDArray[np.int64]
    followers: NDArray[np.int64]
    values: Floats
    linked: NDArray[np.bool_]

    def q(self, labels: Labels) -> float:
        """Of a partition."""
        return float(
            self.values[labels[self.leaders] == labels[self.shape[0] + self.followers]].sum()
        )


class GivenGains(Problem):
    """`start` makes a rough partition from a key, for tables too large to start at random."""

    def __init__(self, gains: Gains, start: Callable[[int], Labels]) -> None:
        (leaders, followers), linked = gains.shape, gains.linked
        self.gains, self._start = gains, start
        self._ends = gains.leaders, leaders + gains.followers
        self._linked = self._ends[0][linked], self._ends[1][linked]
        self._ties = _TIE * np.add(
            *(np.bincount(e, abs(gains.values), sum(gains.shape)) for e in self._ends)
        )
        rows, cols = (each[linked].astype(np.int32) for each in (gains.leaders, gains.followers))
        self.links = Links(gains.shape, rows, cols, gains.values[linked])

        facts, width = np.zeros(1, FACTS), (followers + LANES - 1) & -LANES
        rises = sparse.csr_array((np.maximum(self.links.weights, 0), (rows, cols)), gains.shape)
        own, masses = facts.view(np.recarray)[0], rises.sum(1)
        own.leaders, own.followers, own.width, own.positive = (
            leaders,
            followers,
            width,
            masses.sum(),
        )
        own.scale = 2.0 ** math.floor(math.log2(FULL_SCORE / max(own.positive, 1e-6)))
        set_typical.py_func(masses, np.arange(leaders), own)  # type: ignore[attr-defined]
        tables = aligned_zeros(leaders * (width + PARTNERS))
        tables[gains.leaders * width + gains.followers] = _rounded(gains, own.scale)
        tables[leaders * width :][: leaders * PARTNERS] = _partners(rises).ravel()
        none, ends = np.zeros(0, np.int32), np.array([0, len(gains.values)])
        reduced = Reduced(facts, leaders, ends, ends[:0], none, masses[:0], none, masses[:0])
        self.take(Problems(reduced, tables, self._fill_start))

    def _fill_start(self, key: int, labels: Ints) -> None:
        settled = self.settled(self._start(key))
        labels[: self.leaders] = np.unique(settled[: self.leaders], return_inverse=True)[1]

    def settled(self, labels: Labels, passes: float = math.inf) -> Labels:
        """In float64, until no move or merge raises Q. Its modules are connected."""
        labels, changed = labels.copy(), True
        while changed and passes > 0:
            changed, passes = self._move(labels, 1) | self._move(labels, 0), passes - 1
            labels = self._pieces(labels)
            changed = changed or self._merge(labels)
        return labels

    def _move(self, labels: Labels, side: int) -> bool:
        """Each of one side goes to its best module among those that it is linked to."""
        own = np.s_[self.leaders :] if side else np.s_[: self.leaders]
        first, count, modules = own.start or 0, len(labels[own]), int(labels.max()) + 1
        cells = (self._ends[side] - first) * modules + labels[self._ends[1 - side]]
        reached = cells[self.gains.linked]
        sums, each = np.full((count, modules), -np.inf), np.arange(count)
        sums.flat[reached] = np.bincount(cells, self.gains.values, count * modules)[reached]
        best = sums.argmax(1)
        moving = sums[each, best] > sums[each, labels[own]] + self._ties[own]
        labels[own][moving] = best[moving]
        return bool(moving.any())

    def _pieces(self, labels: Labels) -> Labels:
        first, second = self._linked
        inside = labels[first] == labels[second]
        cells = np.ones(inside.sum()), (first[inside], second[inside])
        graph = sparse.csr_array(cells, (len(labels), len(labels)))
        return connected_components(graph, connection="weak")[1].astype(np.int64)

    def _merge(self, labels: Labels) -> bool:
        """The best pair first, while any gains."""
        modules = int(labels.max()) + 1
        cells = labels[self._ends[0]] * modules + labels[self._ends[1]]
        sums = np.bincount(cells, self.gains.values, modules**2).reshape(modules, modules)
        sums, into = sums + sums.T, np.arange(modules)
        np.fill_diagonal(sums, -np.inf)
        while sums.max() > _TIE * self.positive + 1e-16:
            kept, gone = divmod(int(sums.argmax()), modules)
            sums[kept] = sums[:, kept] = sums[kept] + sums[gone]
            sums[gone] = sums[:, gone] = -np.inf
            into[into == gone] = kept
        labels[:] = into[labels]
        return bool((into != np.arange(modules)).any())


@finish.register
def _finish(problem: GivenGains, leader_labels: Ints, hurry: bool = False) -> Labelling:
    """The rows are the leaders, and the modules count from 0."""
    labels = np.zeros(sum(problem.gains.shape), np.int64)
    labels[: problem.leaders] = np.unique(leader_labels[: problem.leaders], return_inverse=True)[1]
    labels = problem.settled(labels, 1 if hurry else math.inf)
    return Labelling(labels[: problem.leaders], labels[problem.leaders :], problem.gains.q(labels))


def _rounded(gains: Gains, scale: float) -> Floats:
    """Each rounding error is carried down its column, so that they do not pile up."""
    order, cells = gains.followers.argsort(kind="stable"), np.empty(len(gains.values))
    cells[order] = np.diff((gains.values[order] * scale).cumsum().round(), prepend=0)
    return cells


def _partners(rises: sparse.csr_array) -> Ints:
    """As for webs: by the followers that two leaders share, in all and for the partner's weight."""
    leaders, masses = rises.shape[0], np.maximum(rises.sum(1), 1e-300)
    back = (rises @ sparse.diags_array(1 / np.maximum(rises.sum(0), 1e-300))).T.tocsr()
    partners = np.zeros((leaders, PARTNERS), np.int32)
    marks = (np.arange(0, PARTNERS, 2) + 0.9999) / PARTNERS
    for first in range(0, leaders if leaders > 1 else 0, _ROWS_AT_ONCE):
        own = np.arange(first, min(first + _ROWS_AT_ONCE, leaders))
        shared = (rises[first : own[-1] + 1] @ back).toarray()
        for half, weights in enumerate((shared / masses[own, None], shared / masses)):
            weights += 1e-12  # spreads the list evenly when no leader stands out
            weights[own - first, own] = 0.0
            for leader, passed in zip(own, weights.cumsum(1), strict=True):
                partners[leader, half::2] = passed.searchsorted(marks * passed[-1])
    return partners
