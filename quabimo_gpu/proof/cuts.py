"""Finding inequalities that every partition satisfies and a fractional solution breaks.

Give some nodes the sign +1 and some -1. In each module the signs add up to a whole number s, and
s(s - 1) >= 0. Summed over the modules, that is

    -(sum of sign[u] * sign[v] * x[u, v] over the pairs)  <=  the number of signs that are -1

With three nodes these are the triangle inequalities, and with more the 2-partition inequalities.
Two followers have no variable, so a cut holds at most one, as its first node.
"""

from typing import NamedTuple

import numpy as np

from quabimo_gpu.proof.task import Indices
from quabimo_gpu.webs.links import Floats

_BROKEN = 1e-6  # by more than this
_MOST_CELLS = 4_000_000  # of the arrays in which cuts are grown
_FRESH = 0.3  # the share of a cut's variables that no deeper cut of its batch may have


class Cuts(NamedTuple):
    """A row for each cut. Unused places have the coefficient 0."""

    variables: Indices
    coefficients: Indices
    limits: Indices


def _grow(table: Floats, nodes: Indices, signs: Indices) -> Floats:
    """From two signed nodes, add the best leader in turn. Keep the deepest cut; give its depth."""
    each, is_leader = np.arange(len(nodes)), nodes[:, 0] < table.shape[1]
    # Joining with +1 adds -field to the breach, and with -1 it adds field - 1.
    field = signs[:, :1] * table[nodes[:, 0]] + signs[:, 1:2] * table[nodes[:, 1]]
    field[each, nodes[:, 1]] = field[each[is_leader], nodes[is_leader, 0]] = np.nan
    breach = table[nodes[:, 0], nodes[:, 1]] - 1
    depth, size = np.zeros(len(nodes)), np.zeros(len(nodes), np.int64)
    for place in range(2, nodes.shape[1]):
        gain = np.nan_to_num(np.abs(field - 0.5) - 0.5, copy=False, nan=-np.inf)
        chosen = nodes[:, place] = gain.argmax(1)
        signs[:, place] = np.where(field[each, chosen] > 0.5, -1, 1)
        breach += gain[each, chosen]
        field += signs[:, place, None] * table[chosen]
        field[each, chosen] = np.nan
        distance = np.where(breach > _BROKEN, breach, 0) / np.sqrt(place * (place + 1) / 2)
        size[distance > depth + 1e-8] = place + 1
        depth = np.maximum(depth, distance)
    signs[np.arange(nodes.shape[1]) >= size[:, None]] = 0
    return depth


def _varied(cuts: Cuts, most: int) -> Cuts:
    used: set[int] = set()
    kept: list[int] = []
    for at in range(min(len(cuts.limits), 20 * most)):
        own = cuts.variables[at, cuts.coefficients[at] != 0].tolist()
        if len(kept) < most and sum(each not in used for each in own) >= _FRESH * len(own):
            used.update(own)
            kept.append(at)
    return Cuts(*(part[kept] for part in cuts))


def find_cuts(
    table: Floats, variable: Indices, width: int, most: int, rng: np.random.Generator
) -> Cuts:
    """Up to `most` broken cuts of up to `width` nodes. `table` has values by node and leader."""
    starts = np.argwhere((table > _BROKEN) & (variable >= 0))
    starts = np.c_[np.tile(starts, (2, 1)), np.repeat([1, -1], len(starts))]
    starts = rng.permutation(starts)[: _MOST_CELLS // table.shape[1]]
    nodes, signs = np.zeros((2, len(starts), width), np.int64)
    nodes[:, :2], signs[:, 0], signs[:, 1] = starts[:, :2], starts[:, 2], -starts[:, 2]
    # The noise lets ties fall another way each time.
    depth = _grow(table + 1e-9 * rng.random(table.shape), nodes, signs)
    order = np.argsort(-depth.round(6), kind="stable")[: np.count_nonzero(depth)]
    nodes, signs = nodes[order], signs[order]
    first, second = np.triu_indices(width, 1)
    variables = variable[nodes[:, first], nodes[:, second]]
    return _varied(Cuts(variables, -signs[:, first] * signs[:, second], (signs < 0).sum(1)), most)
