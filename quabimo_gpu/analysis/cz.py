"""Each species' participation c and within-module degree z (Guimerà & Amaral 2005).

Weighted, a link counts as its share of the partner's total: over the web for c, and over the
module for z. Both are NaN for an empty species, and z for one alone in its module.
"""

import math

import numpy as np
from numpy.typing import NDArray

from quabimo_gpu.compiled.jit import entry, inner
from quabimo_gpu.search.problem.graph import Graph, blank_graph, refill_graph
from quabimo_gpu.webs.links import Floats, Links, Stack, stack_of

LEVELS = ("lower", "higher")

Labels = NDArray[np.int64]

_SAME = 1e-12  # a relative spread below this is rounding


@inner
def _weigh_inside(graph: Graph, labels: Labels, inside: Floats) -> None:
    """Each species' share within its module."""
    for species in range(len(labels)):
        own, within = labels[species], 0.0
        for at in range(np.uint64(graph.start[species]), np.uint64(graph.start[species + 1])):
            within += graph.share[at] * (labels[np.uint32(graph.neighbour[at])] == own)
        inside[species] = within


@inner
def _participate(graph: Graph, labels: Labels, work: Floats, met: Labels, cz: Floats) -> None:
    """Fill in c, and in z's place the degree within the module: plain, and weighted."""
    links, flow, inside = work[0], work[1], work[2]
    for each in range(len(flow)):
        links[each] = flow[each] = 0.0
    for species in range(len(labels)):
        own, modules, summed, degree = labels[species], 0, 0.0, 0.0
        for at in range(np.uint64(graph.start[species]), np.uint64(graph.start[species + 1])):
            other, share = np.uint32(graph.neighbour[at]), graph.share[at]
            module, weight = np.uint64(labels[other]), share / graph.total[other]
            if links[module] == 0.0:
                met[modules], modules = module, modules + 1
            links[module] += 1.0
            flow[module], summed = flow[module] + weight, summed + weight
            degree += share / inside[other] if labels[other] == own else 0.0
        cz[0, 1, species], cz[1, 1, species] = links[own], degree
        plain = weighted = 0.0
        for at in range(modules):
            each = met[at]
            plain, links[each] = plain + links[each] * links[each], 0.0
            weighted, flow[each] = weighted + flow[each] * flow[each], 0.0
        count = float(graph.start[species + 1] - graph.start[species])
        cz[0, 0, species] = _participation(plain, count) if own else math.nan
        cz[1, 0, species] = _participation(weighted, summed) if own else math.nan


@inner
def _participation(squares: float, summed: float) -> float:
    return 1.0 - squares / (summed * summed) if summed else 1.0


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
    column_mass, inside, q = work[0], work[2], 0.0
    for module in labels:
        column_mass[module] = 0.0
    for species in range(graph.rows, len(labels)):
        column_mass[labels[species]] += graph.total[species]
    for species in range(graph.rows):
        q += inside[species] - graph.total[species] * column_mass[labels[species]]
    return q


@entry
def _fill(
    stack: Stack, labels: Labels, graph: Graph, work: Floats, met: Labels, q: Floats, cz: Floats
) -> None:
    for web in range(len(labels)):
        own = labels[web]
        refill_graph(graph, stack, web)
        _weigh_inside(graph, own, work[2])
        q[web] = _modularity(graph, own, work)
        _participate(graph, own, work, met, cz[web])
        for weighted in range(2):
            for level in range(2):
                first, last = level * graph.rows, len(own) if level else graph.rows
                _standardise(own[first:last], work, cz[web, weighted, 1][first:last])


def q_and_cz(stack: Stack, labels: Labels) -> tuple[Floats, Floats]:
    """For labels [web, species]: each web's Q, and [web, weighted, c or z, species]."""
    (webs, species), graph = labels.shape, blank_graph(stack.shape, np.diff(stack.ends).max())
    q, cz = np.empty(webs), np.empty((webs, 2, 2, species))
    work, met = np.empty((3, max(species, labels.max() + 1))), np.empty(species, np.int64)
    _fill(stack, labels, graph, work, met, q, cz)
    return q, cz


def cz_values(
    links: Links, row_labels: Labels, col_labels: Labels, level: str, weighted: bool
) -> tuple[Floats, Floats]:
    """c and z for one level of one web."""
    labels = np.concatenate([row_labels, col_labels], dtype=np.int64)
    both = q_and_cz(stack_of(links), labels[None])[1][0, int(weighted)]
    c, z = np.split(both, [len(row_labels)], 1)[LEVELS.index(level)]
    return c, z
