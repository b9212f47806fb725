"""Light searches of many webs at once: a few anneals each, and one crossing."""

from collections.abc import Callable, Generator

import numpy as np
from numpy.typing import NDArray

from quabimo_gpu.search.anneals import Anneals, new_anneals
from quabimo_gpu.search.breeding import Brood, start_greedily
from quabimo_gpu.search.crossing import Families, cross
from quabimo_gpu.search.finish import finish_all
from quabimo_gpu.search.ladder import NO_TARGET
from quabimo_gpu.search.problem import pose_all
from quabimo_gpu.search.protocol import Host
from quabimo_gpu.webs.links import Stack


def search_lightly(
    stack: Stack, seeds: NDArray[np.int64], brood: Brood, host: Host, carry_on: Callable[[], bool]
) -> Generator[Anneals, None, NDArray[np.int64]]:
    """Yields anneals, and returns labels [web, species]. Those of a web follow from it and its seed."""
    reduced, tables = pose_all(stack)
    fresh = new_anneals(reduced.facts, tables, brood.anneals, brood.cooling, seeds, 0, NO_TARGET)
    if brood.greedy:
        start_greedily(fresh, reduced, host, carry_on)
    yield fresh
    scores = np.array(fresh.orders["score"]).reshape(len(seeds), -1)
    families = Families(reduced.facts, seeds, scores, fresh.labels.reshape(*scores.shape, -1))
    children = yield from cross(
        families, tables, brood.recipe, 1, NO_TARGET, lambda anneals, *_: iter([anneals])
    )
    return finish_all(reduced, children.labels)
