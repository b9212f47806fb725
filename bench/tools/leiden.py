"""The peer to beat. `leidenalg` maximises Barber's Q on a graph directed from rows to columns."""

import itertools

import igraph
import leidenalg
import numpy as np

import quabimo_gpu as qb
from bench.tools.cases import timed


class Leiden:
    """Only `find_partition` is timed: building the graph and computing Q are free."""

    def __init__(self, web: qb.Web) -> None:
        self._web = web
        # Empty species would only slow the peer down.
        self._linked = np.concatenate([web.matrix.any(1), web.matrix.any(0)])
        number = self._linked.cumsum() - 1
        rows, cols = web.matrix.nonzero()
        edges = zip(number[rows].tolist(), number[cols + web.shape[0]].tolist(), strict=True)
        self._graph = igraph.Graph(int(self._linked.sum()), list(edges), directed=True)
        self._weights = web.matrix[rows, cols].tolist()

    def run(self, seed: int) -> tuple[float, float]:
        """The Q and the seconds of one run to convergence."""
        partition, seconds = timed(
            leidenalg.find_partition,
            self._graph,
            leidenalg.ModularityVertexPartition,
            weights=self._weights,
            n_iterations=-1,
            seed=seed,
        )
        labels = np.full(len(self._linked), -1)
        labels[self._linked] = partition.membership
        return qb.modularity(self._web, *np.split(labels, [self._web.shape[0]])), seconds

    def restarts(self, seed: int, seconds: float, target: float = 2.0) -> list[tuple[float, float]]:
        """Runs until one reaches the target, or the time has been used up."""
        runs = []
        for restart in itertools.count():
            runs.append(self.run(seed * 100_000 + restart))
            if runs[-1][0] >= target or sum(spent for _, spent in runs) >= seconds:
                break
        return runs
