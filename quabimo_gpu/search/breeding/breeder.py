"""How a search makes fresh anneals and crosses them. The figures come from measurements."""

import functools
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from quabimo_gpu.search.breeding.anneals import (
    Anneals,
    Cooling,
    Longs,
    Volleys,
    aimed_anneals,
    start_with_volleys,
)
from quabimo_gpu.search.breeding.crossing import CrossingRecipe
from quabimo_gpu.search.breeding.greedy import fill_greedily
from quabimo_gpu.search.breeding.volley_tables import VolleyTables, volley_tables
from quabimo_gpu.search.breeding.volleys import FULL_HEAT, MOST_MODULES
from quabimo_gpu.search.host import Host
from quabimo_gpu.search.problem.posing import FACTS, Facts, Problem, Problems
from quabimo_gpu.search.replica.state import Ints, aligned_zeros

MOST_ANNEALS = 12  # of a recipe

_GREEDY_COST = 200  # nanoseconds a link
_MOST_VOLLEY_CELLS = 2**23  # gains; beyond, their tables would take too much memory
_REHEAT = 3 * FULL_HEAT // 4  # loosens a partition without melting it


class BreedingRecipe(NamedTuple):
    """How many fresh anneals to make and how, and how to cross them."""

    anneals: int
    cooling: Cooling
    crossing: CrossingRecipe
    greedy: bool = False  # on the largest webs a random start would take too long to settle
    volleys: Volleys | None = None

    @property
    def reheats(self) -> bool:
        """Whether its anneals start from the best partition so far."""
        return self.volleys is not None and self.volleys.heat < FULL_HEAT


def _crossing(small: int, polish: int) -> CrossingRecipe:
    return CrossingRecipe(Cooling(0.07, 8.0, small), Cooling(0.035, 6.0, polish))


def swap_recipe(anneals: int, sweeps: int, small: int, polish: int, large: bool) -> BreedingRecipe:
    """Of swaps alone. The numbers are the sweeps of a fresh anneal, and of those of a crossing."""
    crossing = _crossing(small, polish)
    if large:
        brief = Cooling(0.005, 4.0, max(4, sweeps // 20))
        return BreedingRecipe(max(2, anneals // 2), brief, crossing._replace(polish=brief), True)
    return BreedingRecipe(anneals, Cooling(0.045, 6.5, sweeps), crossing)


def search_recipe(problem: Problem, first: bool) -> BreedingRecipe:
    """Later seasons have good parents at hand, and spend more on the child."""
    sweeps = min(max(3 * problem.leaders // 2, 24), 90)
    anneals, polish = (5, sweeps) if first else (3, 3 * sweeps)
    return swap_recipe(anneals, sweeps, 4 * sweeps, polish, problem.is_large)


def allows_volleys(leaders: int, width: int, modules: int) -> bool:
    """Whether they are worth a try."""
    return 0 < leaders * width <= _MOST_VOLLEY_CELLS and modules <= MOST_MODULES


def _steps(leaders: int) -> int:
    return min(max(2 * leaders, 40), 300)


def mixed_recipe(leaders: int, modules: int, more: int = 2) -> BreedingRecipe:
    """For sparse webs: a volley finds the large modules, and swaps and crossing the small ones."""
    steps = _steps(leaders)
    volleys, crossing = (
        Volleys(steps, modules, FULL_HEAT, more),
        _crossing(7 * steps // 10, steps // 7),
    )
    return BreedingRecipe(6, Cooling(0.015, 5.0, steps // 7), crossing, volleys=volleys)


@functools.lru_cache
def reheated_recipe(leaders: int) -> BreedingRecipe:
    """The same, from the best partition so far."""
    return mixed_recipe(leaders, 0)._replace(volleys=Volleys(_steps(leaders), 0, _REHEAT))


@functools.lru_cache
def volley_recipe(leaders: int, modules: int, more: int = 2, anneals: int = 6) -> BreedingRecipe:
    """For dense webs, where swaps add little to a volley, and parents have little in common."""
    steps = _steps(leaders)
    volleys = Volleys(3 * steps, modules, FULL_HEAT, more)
    return BreedingRecipe(
        anneals, Cooling(0.002, 3.0, 4), _crossing(steps // 10, 4), volleys=volleys
    )


def _joined(parts: Sequence[Problems]) -> tuple[Facts, Ints]:
    if len(parts) == 1:
        return parts[0].reduced.facts, parts[0].tables
    sizes = np.array([len(part.tables) for part in parts])
    own = [part.reduced.facts for part in parts]
    facts, tables = np.concatenate(own, dtype=FACTS), aligned_zeros(int(sizes.sum()))
    facts["tables"] += (sizes.cumsum() - sizes).repeat(list(map(len, own)))
    return facts, np.concatenate([part.tables for part in parts], out=tables)


class Breeder:
    """Makes the fresh anneals of some problems. Webs are numbered through all the parts."""

    def __init__(self, parts: Sequence[Problems], host: Host, carry_on: Callable[[], bool]) -> None:
        self._parts, self._host, self._carry_on = parts, host, carry_on
        self.facts, self.tables = _joined(parts)

    def anneals(
        self,
        recipe: BreedingRecipe,
        webs: NDArray[np.intp],
        seeds: Longs,
        aims: Longs,
        best: Ints | None,
    ) -> Anneals:
        """For each seed, of its web. Reheated volleys need its `best` labels so far.

        `aims` has a stream and a target: for each seed, or one pair for all.
        """
        facts, each = self.facts.take(webs), recipe.anneals
        fresh = aimed_anneals(facts, self.tables, each, seeds, recipe.cooling, aims)
        if recipe.greedy:
            self._start_greedily(fresh, webs.repeat(each).tolist())
        if recipe.volleys:
            cells, starts = self._volley_tables
            start_with_volleys(fresh, VolleyTables(cells, starts[webs]), recipe.volleys, best)
        return fresh

    @functools.cached_property
    def _volley_tables(self) -> VolleyTables:
        return volley_tables(self.facts, self.tables)

    def _start_greedily(self, anneals: Anneals, webs: list[int]) -> None:
        anneals.starts, keys = np.zeros_like(anneals.labels), anneals.orders["key"].tolist()
        places = [(part, web) for part in self._parts for web in range(len(part.reduced.facts))]

        def start(number: int) -> None:
            part, web = places[webs[number]]
            fill = part.start or functools.partial(fill_greedily, part.reduced, web)
            fill(keys[number], anneals.starts[number])

        cost = _GREEDY_COST * int(self._parts[0].reduced.ends[1])
        for _ in self._host.each(start, range(len(keys)), cost):
            if not self._carry_on():
                break
