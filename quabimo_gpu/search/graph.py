"""A web as lists of neighbours: the form that reduction and finishing work on."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from quabimo_gpu.compiled.jit import entry
from quabimo_gpu.search.state import Ints
from quabimo_gpu.webs.links import Floats, Links


class Graph(NamedTuple):
    """Species are numbered rows first, then columns. Each link is listed at both of its ends."""

    rows: int
    start: NDArray[np.int64]  # the links of species s are start[s]:start[s + 1]
    neighbour: Ints
    share: Floats  # of the web's total
    total: Floats  # by species: its summed shares


class Found(NamedTuple):
    """A search's best so far, with a label for each species of a graph."""

    labels: Ints
    q: float
    proposals: int


@entry
def _fill(graph: Graph, rows: Ints, cols: Ints, shares: Floats, filled: Ints) -> None:
    for link in range(len(rows)):
        graph.start[rows[link] + 1] += 1
        graph.start[graph.rows + cols[link] + 1] += 1
    for species in range(len(filled)):
        graph.start[species + 1] += graph.start[species]
    for link in range(len(rows)):
        species, other = int(rows[link]), graph.rows + cols[link]
        for _ in range(2):
            at = graph.start[species] + filled[species]
            graph.neighbour[at], graph.share[at] = other, shares[link]
            graph.total[species] += shares[link]
            filled[species] += 1
            species, other = other, species


def as_graph(links: Links) -> Graph:
    """The neighbour lists of a web."""
    species, ends = sum(links.shape), 2 * len(links.rows)
    graph = Graph(
        links.shape[0],
        np.zeros(species + 1, np.int64),
        np.empty(ends, np.int32),
        np.empty(ends),
        np.zeros(species),
    )
    shares = links.weights / links.weights.sum()
    _fill(graph, links.rows, links.cols, shares, np.zeros(species, np.int32))
    return graph
