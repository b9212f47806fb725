"""Light searches of many webs at once: generations of a few anneals, each crossed with the best."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from quabimo_gpu.search.anneals import Anneals, new_anneals
from quabimo_gpu.search.breeding import Brood, brood_of, start_greedily
from quabimo_gpu.search.crossing import Children, Families, cross
from quabimo_gpu.search.finish import finish_all
from quabimo_gpu.search.ladder import NO_TARGET
from quabimo_gpu.search.problem import pose_all
from quabimo_gpu.search.protocol import Host
from quabimo_gpu.webs.links import Floats, Stack

_PLATEAU = 4  # generations, after which the anneals become twice as long


class Kind(NamedTuple):
    """What the webs are like. It is the same for all, so that none depends on its neighbours."""

    leaders: int
    width: int
    is_large: bool

    def brood(self, generation: int) -> Brood:
        """Webs that need many generations are rugged, and gain more from slow cooling."""
        sweeps = min(max(self.leaders, 15), 60) << min(generation // _PLATEAU, 6)
        return brood_of(6, sweeps, 7 * sweeps, 3 * sweeps // 2, self.is_large)


class LightSearches:
    """What is found for a web follows from the web, its seed and the generations alone."""

    def __init__(self, stack: Stack, seeds: NDArray[np.int64], kind: Kind) -> None:
        self._reduced, self._tables = pose_all(stack)
        self._seeds, self._kind = seeds, kind
        self._best: Children | None = None
        self.generations = 0
        self.proposals = 0  # of all webs

    def breed(self, host: Host, carry_on: Callable[[], bool]) -> Iterator[Anneals]:
        """One more generation. Yields the anneals to run."""
        facts, seeds, tables = self._reduced.facts, self._seeds, self._tables
        brood, stream = self._kind.brood(self.generations), 3 * self.generations
        fresh = new_anneals(facts, tables, brood.anneals, brood.cooling, seeds, stream, NO_TARGET)
        if brood.greedy:
            start_greedily(fresh, self._reduced, host, carry_on)
        yield from self._run(fresh)
        scores = np.array(fresh.orders["score"]).reshape(len(seeds), -1)
        labels = fresh.labels.reshape(*scores.shape, -1)
        if self._best:
            scores = np.hstack([self._best.scores[:, None], scores])
            labels = np.hstack([self._best.labels[:, None], labels])
        families = Families(facts, seeds, scores, labels)
        self._best = yield from cross(
            families, tables, brood.recipe, stream + 1, NO_TARGET, self._run
        )
        self.generations += 1

    def q(self) -> Floats:
        """Of each web's best, before it is finished."""
        assert self._best is not None
        facts = self._reduced.facts
        return facts["settled_q"] + self._best.scores / facts["scale"]

    def labels(self) -> NDArray[np.int64]:
        """[web, species]: the finished partitions."""
        assert self._best is not None
        return finish_all(self._reduced, self._best.labels)

    def _run(self, anneals: Anneals, *_: object) -> Iterator[Anneals]:
        yield anneals
        orders = anneals.orders
        self.proposals += int(orders["made"].astype(np.int64) @ orders["round_steps"])
