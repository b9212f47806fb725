"""Light searches of many webs at once: generations of a few anneals, each crossed with the best."""

import copy
from collections.abc import Callable, Iterator
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from quabimo_gpu.search.breeding.anneals import Anneals
from quabimo_gpu.search.breeding.breeder import (
    Breeder,
    BreedingRecipe,
    mixed_recipe,
    reheated_recipe,
    swap_recipe,
    volley_recipe,
)
from quabimo_gpu.search.breeding.contraction import Families
from quabimo_gpu.search.breeding.crossing import SPENT, Children, Crossings, new_crossings
from quabimo_gpu.search.host import Host
from quabimo_gpu.search.problem.finish import finish_all
from quabimo_gpu.search.problem.posing import pose_all
from quabimo_gpu.search.replica.state import Ints
from quabimo_gpu.search.tempering.ladder import NO_TARGET
from quabimo_gpu.webs.links import Floats, Stack

# Stores name these, and go on with them. So a way that was released never changes its recipes.
WAYS = ("swaps", "volleys", "mixed", "reheated")

_PLATEAU = 4  # generations of swaps, after which the anneals become twice as long
_MORE = 6  # of 16 volleys have one more module, as some nulls do
_LINE = 6  # generations that reheat their own best, before they are crossed with the best of all


class LightSetup(NamedTuple):
    """The webs' size and the way to search them. One holds for all, so none depends on another."""

    leaders: int
    width: int
    is_large: bool
    way: str = "swaps"
    modules: int = 0  # of a volley

    @property
    def line(self) -> int:
        """The generations from one fresh start to the next."""
        return _LINE if self.way == "reheated" else 1

    def recipe(self, generation: int) -> BreedingRecipe:
        """Webs that need many generations of swaps are rugged, and gain from slow cooling."""
        if self.way == "swaps":
            sweeps = min(max(self.leaders, 15), 60) << min(generation // _PLATEAU, 6)
            return swap_recipe(6, sweeps, 7 * sweeps, 3 * sweeps // 2, self.is_large)
        if self.way == "volleys":
            return volley_recipe(self.leaders, self.modules, _MORE)
        if generation % self.line:
            return reheated_recipe(self.leaders)
        return mixed_recipe(self.leaders, self.modules, _MORE)


class LightSearches:
    """What is found for a web follows from the web, its seed and the generations alone."""

    def __init__(
        self,
        stack: Stack,
        seeds: NDArray[np.int64],
        setup: LightSetup,
        host: Host,
        carry_on: Callable[[], bool],
    ) -> None:
        problems = pose_all(stack)
        self._reduced, self._tables = problems.reduced, problems.tables
        self._breeder, self._seeds, self.setup = Breeder([problems], host, carry_on), seeds, setup
        self._start()

    def afresh(self, setup: LightSetup) -> Self:
        """Searches of the same webs in another way. They share the tables."""
        other = copy.copy(self)
        other.setup = setup
        other._start()
        return other

    def _start(self) -> None:
        self._line: Children | None = None  # the best since the last fresh start
        self._best: Children | None = None
        self.generations = 0
        self.proposals = 0  # of all webs

    def breed(self) -> Iterator[Anneals | Crossings]:
        """One more generation. Yields the work to advance."""
        seeds, line, best = self._seeds, self._line, self._best
        recipe, stream = self.setup.recipe(self.generations), 3 * self.generations
        ends_line = (self.generations + 1) % self.setup.line == 0
        webs, start = np.arange(len(seeds)), line.labels if line else None
        aims = np.array([(stream, NO_TARGET)], np.int64)
        fresh = self._breeder.anneals(recipe, webs, seeds, aims, start)
        yield fresh

        elders = [each for each in (best if ends_line else None, line) if each]
        scores = [each.scores[:, None] for each in elders]
        labels = [each.labels[:, None] for each in elders]
        scores.append(np.array(fresh.orders["score"]).reshape(len(seeds), -1))
        labels.append(fresh.labels.reshape(*scores[-1].shape, -1))
        families = Families(self._reduced.facts, seeds, np.hstack(scores), np.hstack(labels))
        aims[:, 0] += 1
        yield (crossings := new_crossings(families, self._tables, recipe.crossing, aims))
        self.proposals += int(fresh.proposals().sum() + crossings.tally[:, :, SPENT].sum())
        child = crossings.children()
        self._line = None if ends_line else child
        self._best = child if ends_line or not best else _better(child, best)
        self.generations += 1

    def q(self) -> Floats:
        """Of each web's best, before it is finished."""
        assert self._best is not None
        facts = self._reduced.facts
        return facts["settled_q"] + self._best.scores / facts["scale"]

    def best_labels(self) -> Ints:
        """[web, leader]."""
        assert self._best is not None
        return self._best.labels

    def finished(self, labels: Ints | None = None) -> NDArray[np.int64]:
        """[web, species]: the finished partitions, of the best labels or of earlier ones."""
        return finish_all(self._reduced, self.best_labels() if labels is None else labels)


def _better(new: Children, old: Children) -> Children:
    rose = new.scores > old.scores
    labels = np.where(rose[:, None], new.labels, old.labels)
    return Children(np.maximum(new.scores, old.scores), labels)
