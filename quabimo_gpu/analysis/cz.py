"""Each species' participation c and within-module degree z (Guimerà & Amaral 2005).

Weighted, a link counts as its share of the partner's total: over the web for c, and over the
module for z. Both are NaN for an empty species, and z for one alone in its module.
"""

import math

import numpy as np
from numpy.typing import NDArray

from quabimo_gpu.compiled.jit import entry, inner
from quabimo_gpu.search.graph import Graph, blank_graph, refill_graph
from quabimo_gpu.webs.links import Floats, Links, Stack, stack_of

LEVELS = ("lower", "higher")

Labels = NDArray[np.int64]

_SAME = 1e-12  # a relative spread below this is rounding


@inner
def _participate(graph: Graph, labels: Labels, weighted: int, work: Floats, cz: Floats) -> None:
    """Fill in c, and in z's place the degree within the module."""
    flow, inside = work[0], work[1]
    for species in range(len(labels) if weighted else 0):
        own, within = labels[species], 0.0
        for at in range(graph.start[species], graph.start[species + 1]):
            within += graph.share[at] * (labels[graph.neighbour[at]] == own)
        inside[species] = within
    for module in range(len(flow)):
        flow[module] = 0.0
    for species in range(len(labels)):
        summed, degree, squares = 0.0, 0.0, 0.0
        for at in range(graph.start[species], graph.start[species + 1]):
            other = graph.neighbour[at]
            weight = graph.share[at] / graph.total[other] if weighted else 1.0
            flow[labels[other]], summed = flow[labels[other]] + weight, summed + weight
            if labels[other] == labels[species]:
                degree += graph.share[at] / inside[other] if weighted else 1.0
        for at in range(graph.start[species], graph.start[species + 1]):
            module = labels[graph.neighbour[at]]
            squares, flow[module] = squares + flow[module] * flow[module], 0.0
        c = 1.0 - squares / (summed * summed) if summed else 1.0
        cz[0, species], cz[1, species] = c if labels[species] else math.nan, degree


@inner
def _standardise(labels: Labels, work: Floats, z: Floats) -> None:
    """Degrees of one level to z."""
    size, summed, squares = work[0], work[1], work[2]
    for module in labels:
        size[module] = summed[module] = squares[module] = 0.0
    for species in range(len(labels)):
        size[labels[species]] += 1.0
        summed[labels[species]] += z[species]
    for species in range(len(labels)):
        z[species] -= summed[labels[species]] / size[labels[species]]
        squares[labels[species]] += z[species] * z[species]
    for species in range(len(labels)):
        module = labels[species]
        spread = math.sqrt(squares[module] / (size[module] - 1.0))
        value = z[species] / spread if spread > _SAME * summed[module] / size[module] else 0.0
        z[species] = value if module and size[module] > 1.0 else math.nan


@inner
def _modularity(graph: Graph, labels: Labels, work: Floats) -> float:
    column_mass, q = work[0], 0.0
    for module in labels:
        column_mass[module] = 0.0
    for species in range(graph.rows, len(labels)):
        column_mass[labels[species]] += graph.total[species]
    for species in range(graph.rows):
        within = 0.0
        for at in range(graph.start[species], graph.start[species + 1]):
            within += graph.share[at] * (labels[graph.neighbour[at]] == labels[species])
        q += within - graph.total[species] * column_mass[labels[species]]
    return q


@entry
def _fill(stack: Stack, labels: Labels, graph: Graph, work: Floats, q: Floats, cz: Floats) -> None:
    for web in range(len(labels)):
        own = labels[web]
        refill_graph(graph, stack, web)
        q[web] = _modularity(graph, own, work)
        for weighted in range(2):
            _participate(graph, own, weighted, work, cz[web, weighted])
            for level in range(2):
                first, last = level * graph.rows, len(own) if level else graph.rows
                _standardise(own[first:last], work, cz[web, weighted, 1][first:last])


def q_and_cz(stack: Stack, labels: Labels) -> tuple[Floats, Floats]:
    """For labels [web, species]: each web's Q, and [web, weighted, c or z, species]."""
    (webs, species), graph = labels.shape, blank_graph(stack.shape, np.diff(stack.ends).max())
    q, cz = np.empty(webs), np.empty((webs, 2, 2, species))
    _fill(stack, labels, graph, np.empty((3, max(species, labels.max() + 1))), q, cz)
    return q, cz


def cz_values(
    links: Links, row_labels: Labels, col_labels: Labels, level: str, weighted: bool
) -> tuple[Floats, Floats]:
    """c and z for one level of one web."""
    labels = np.concatenate([row_labels, col_labels], dtype=np.int64)
    both = q_and_cz(stack_of(links), labels[None])[1][0, int(weighted)]
    c, z = np.split(both, [len(row_labels)], 1)[LEVELS.index(level)]
    return c, z
