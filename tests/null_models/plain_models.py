"""The null models in plain NumPy, which define what a seed gives.

Each takes a matrix with no empty species, and a random generator.
"""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from quabimo_gpu.support.errors import InputError
from quabimo_gpu.webs.links import Floats, as_counts
from tests.null_models.plain_loops import Counts, cover, shift_counts, trade

_TRADES_PER_SPECIES = 100
_FRESH_TABLES = 20  # that swap.web tries


Model = Callable[[Floats, Generator], NDArray[Any]]


def _wide(model: Model) -> Model:
    """Let a model count on having no more rows than columns."""

    @functools.wraps(model)
    def either_way(matrix: Floats, rng: Generator) -> NDArray[Any]:
        return model(matrix.T, rng).T if matrix.shape[0] > matrix.shape[1] else model(matrix, rng)

    return either_way


def _key(rng: Generator) -> int:
    return int(rng.integers(2**63))


def _chances(matrix: Floats) -> Floats:
    return np.outer(matrix.sum(1), matrix.sum(0)) / matrix.sum() ** 2


@_wide
def r2dtable(matrix: Floats, rng: Generator) -> Counts:
    """Patefield's distribution: each species keeps its total."""
    left, table = matrix.sum(0).astype(np.int64), []
    for total in matrix.sum(1).astype(np.int64):
        table.append(rng.multivariate_hypergeometric(left, total, method="marginals"))
        left = left - table[-1]
    return np.array(table)


def swap_web(matrix: Floats, rng: Generator) -> Counts:
    """An `r2dtable`, with counts shifted until it has the web's number of links."""
    wanted = int(np.count_nonzero(matrix))
    for _ in range(_FRESH_TABLES):
        # Drawing pairs of columns, not 2x2s alike, is what agrees with R's statistics.
        table = np.ascontiguousarray(r2dtable(matrix, rng).T)
        links, patience = int(np.count_nonzero(table)), 10_000 + 20 * len(table)
        if shift_counts(table, links, wanted, _key(rng), patience):
            return table.T
    raise InputError(
        f"swap.web found no table with this web's totals and its {wanted:,} links, as happens "
        "when very few exist; use vaznull to keep the links, or r2dtable to keep the totals"
    )


def vaznull(matrix: Floats, rng: Generator) -> Counts:
    """Vázquez et al. (2007): links and counts fall in proportion to the species' totals."""
    return _scatter(matrix, _chances(matrix), rng)


def restricted(matrix: Floats, inside: NDArray[np.bool_], rng: Generator) -> Counts:
    """Felix et al. (2017): `vaznull`, but the cells inside modules keep their share."""
    chances = _chances(matrix)
    for cells in (inside, ~inside):
        if cells.any():
            # A cell with no chance at all would have no place in the order of the clocks.
            chances[cells] *= max(matrix[cells].sum() / matrix.sum(), 1e-100) / chances[cells].sum()
    return _scatter(matrix, chances, rng)


def _scatter(matrix: Floats, chances: Floats, rng: Generator) -> Counts:
    links, chosen = int(np.count_nonzero(matrix)), np.zeros(matrix.shape, np.bool_)
    # Taking cells in the order of exponential clocks is drawing them in proportion to the rates.
    order = (rng.standard_exponential(matrix.shape) / chances).argsort(None)
    cover(order, links, chosen, *(np.zeros(count, np.int64) for count in matrix.shape))
    clocks = np.where(chosen, -1.0, rng.standard_exponential(matrix.shape) / chances)
    cells = np.sort(clocks.argpartition(links - 1, None)[:links])
    table, chances = np.zeros(matrix.shape, np.int64), chances.ravel()[cells]
    table.flat[cells] = 1 + rng.multinomial(int(matrix.sum()) - links, chances / chances.sum())
    return table


@_wide
def shuffle_web(matrix: Floats, rng: Generator) -> NDArray[Any]:
    """The cell values in new places. A binary web keeps its margins too, as it does in R."""
    values = matrix[matrix > 0]
    if (values == 1).all():
        return curveball(matrix, rng)
    rows, cols = matrix.shape
    partners = rng.permutation(np.append(np.arange(rows), rng.integers(rows, size=cols - rows)))
    clocks = rng.random(matrix.shape)
    clocks[partners, np.arange(cols)] = -1
    table = np.zeros(matrix.shape)
    cells = np.sort(clocks.argpartition(len(values) - 1, None)[: len(values)])
    table.flat[cells] = rng.permutation(values)
    return table


@_wide
def mgen(matrix: Floats, rng: Generator) -> Counts:
    """One link for every species, and the other counts in proportion to the species' totals."""
    (rows, cols), total = matrix.shape, int(matrix.sum())
    partners = rng.choice(rows, cols, p=matrix.sum(1) / total)
    alone = np.setdiff1d(np.arange(rows), partners)
    link_rows = np.append(partners, alone)
    link_cols = np.append(np.arange(cols), rng.choice(cols, len(alone), p=matrix.sum(0) / total))
    table = np.zeros(matrix.shape, np.int64)
    table[link_rows, link_cols] = 1
    for _ in alone:
        live = table[link_rows, link_cols] > 0
        row_links, col_links = np.bincount(link_rows, live), np.bincount(link_cols, live)
        spare = (live & (row_links[link_rows] > 1) & (col_links[link_cols] > 1)).nonzero()[0]
        if len(spare):
            link = spare[rng.integers(len(spare))]
            table[link_rows[link], link_cols[link]] = 0
    if table.sum() > total:
        # So few counts that each must be placed with care. `vaznull` does that.
        return vaznull(matrix, rng)
    spread = rng.multinomial(total - int(table.sum()), _chances(matrix).ravel())
    return table + spread.reshape(matrix.shape)


@_wide
def curveball(matrix: Floats, rng: Generator) -> Counts:
    """Strona et al. (2014): a binary matrix, uniform among those with the same margins."""
    rows, partners = matrix.nonzero()
    partners = partners.astype(np.int64)
    if len(matrix) > 1:
        start = rows.searchsorted(np.arange(len(matrix) + 1)).astype(np.int64)
        scratch = np.zeros((2, matrix.shape[1]), np.int64)
        trade(start, partners, _key(rng), _TRADES_PER_SPECIES * len(matrix), *scratch)
    table = np.zeros(matrix.shape, np.int64)
    table[rows, partners] = 1
    return table


MODELS: dict[str, Model] = {
    "r2dtable": r2dtable,
    "swap.web": swap_web,
    "vaznull": vaznull,
    "shuffle.web": shuffle_web,
    "mgen": mgen,
    "curveball": curveball,
}


def null(matrix, model, seed, number, labels):
    """What `NullWebs` must give."""
    rng = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(number, 0)))
    linked, drawn = np.ix_(matrix.any(1), matrix.any(0)), np.zeros(matrix.shape)
    core = matrix[linked] if model == "shuffle.web" else as_counts(matrix[linked])
    if model == "restricted":
        inside = np.equal.outer(*np.split(labels, [len(matrix)]))[linked]
        drawn[linked] = restricted(core, inside, rng)
    else:
        drawn[linked] = MODELS[model](core, rng)
    return drawn
