"""Shrink a web without changing its best Q.

Species of one level with proportional profiles are best off in the same module, so they merge.
A component that merges into a single link is a module of every optimum, and leaves the search.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from quabimo_gpu.compiled.draws import draw
from quabimo_gpu.compiled.jit import entry, inner
from quabimo_gpu.search.graph import Graph
from quabimo_gpu.search.state import NONE, Ints
from quabimo_gpu.webs.links import Floats

# Profiles that agree to 2^-40 count as proportional.
_GRAIN = 2.0**40


class Reduction(NamedTuple):
    """Each merged group is represented by its first species."""

    first: Ints  # by species: the first of its group
    mass: Floats  # by first species: the group's share of the web; 0 if it left the search
    place: Ints  # by first species: its number as a leader or a follower; else NONE
    leaders: Ints  # first species of the level with fewer groups
    followers: Ints  # those of the other level, generalists first
    settled_q: float  # the part of Q from components that left the search


@inner
def _is_pure(graph: Graph, first: Ints, species: int) -> bool:
    """Whether all its neighbours are of one group."""
    start = graph.start[species]
    for at in range(start + 1, graph.start[species + 1]):
        if first[graph.neighbour[at]] != first[graph.neighbour[start]]:
            return False
    return True


@entry
def _merge(graph: Graph, first: Ints, mass: Floats, table: NDArray[np.int64]) -> float:
    """Fill `first` and `mass`, with the help of a blank hash table; return the settled Q."""
    for species in range(len(first)):
        profile = 1
        for at in range(graph.start[species], graph.start[species + 1]):
            grains = int(graph.share[at] / graph.total[species] * _GRAIN + 0.5)
            profile = draw(draw(profile, graph.neighbour[at]), grains) | 1
        row = (profile >> 1) % len(table)
        while table[row, 0] != 0 and table[row, 0] != profile:
            row = (row + 1) % len(table)
        if table[row, 0] == 0:
            table[row, 0], table[row, 1] = profile, species
        first[species] = table[row, 1]
        mass[first[species]] += graph.total[species]

    settled = 0.0
    for species in range(graph.rows):
        if mass[species] > 0.0:
            other = first[graph.neighbour[graph.start[species]]]
            if _is_pure(graph, first, species) and _is_pure(graph, first, other):
                settled += mass[species] * (1.0 - mass[other])
                mass[species] = mass[other] = 0.0
    return settled


def reduce_web(graph: Graph) -> Reduction:
    """The leaders and followers of a web. There are none if it needs no search."""
    species = len(graph.total)
    first, mass = np.empty(species, np.int32), np.zeros(species)
    settled_q = _merge(graph, first, mass, np.zeros((2 * species + 1, 2), np.int64))

    kept = mass.nonzero()[0].astype(np.int32)
    split = kept.searchsorted(graph.rows)
    leaders, followers = sorted((kept[:split], kept[split:]), key=len)
    # Generalists are the ones that need all modules scanned, so they share a few vectors.
    followers = followers[
        (graph.start[followers] - graph.start[followers + 1]).argsort(kind="stable")
    ]
    place = np.full(species, NONE, np.int32)
    place[leaders], place[followers] = np.arange(len(leaders)), np.arange(len(followers))
    return Reduction(first, mass, place, leaders, followers, settled_q)
