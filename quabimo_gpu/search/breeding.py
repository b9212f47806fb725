"""How a search makes fresh anneals and crosses them. The figures come from measurements."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from quabimo_gpu.search.anneals import Anneals, Cooling
from quabimo_gpu.search.crossing import Recipe
from quabimo_gpu.search.greedy import fill_greedily
from quabimo_gpu.search.problem import Problem, Reduced
from quabimo_gpu.search.protocol import Host

_GREEDY_COST = 200  # nanoseconds a link


class Brood(NamedTuple):
    """Fresh anneals, and their crossing."""

    anneals: int
    cooling: Cooling
    recipe: Recipe
    greedy: bool = False  # on the largest webs a random start would take too long to settle


def brood_of(anneals: int, sweeps: int, small: int, polish: int, large: bool) -> Brood:
    """The numbers are the sweeps of a fresh anneal, and of those of a crossing."""
    recipe = Recipe(Cooling(0.07, 8.0, small), Cooling(0.035, 6.0, polish))
    if large:
        brief = Cooling(0.005, 4.0, max(4, sweeps // 20))
        return Brood(max(2, anneals // 2), brief, recipe._replace(polish=brief), True)
    return Brood(anneals, Cooling(0.045, 6.5, sweeps), recipe)


def search_brood(problem: Problem, first: bool) -> Brood:
    """Later broods have good parents at hand, and spend more on the child."""
    sweeps = min(max(3 * problem.leaders // 2, 24), 90)
    anneals, polish = (5, sweeps) if first else (3, 3 * sweeps)
    return brood_of(anneals, sweeps, 4 * sweeps, polish, problem.is_large)


def start_greedily(
    anneals: Anneals, reduced: Reduced, host: Host, carry_on: Callable[[], bool]
) -> None:
    """Give the anneals, of which each web has equally many, greedy partitions to start from."""
    anneals.starts, keys = np.zeros_like(anneals.labels), anneals.orders["key"].tolist()

    def start(number: int) -> None:
        web = number * len(reduced.facts) // len(keys)
        fill_greedily(reduced, web, keys[number], anneals.starts[number])

    for _ in host.each(start, range(len(keys)), _GREEDY_COST * int(reduced.ends[1])):
        if not carry_on():
            break
