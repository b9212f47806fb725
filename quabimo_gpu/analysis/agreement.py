"""How alike two partitions of the same species are."""

import numpy as np
from numpy.typing import NDArray

from quabimo_gpu.analysis.cz import Labels
from quabimo_gpu.webs.links import Floats


def overlaps(first: Labels, second: Labels, weights: Floats | None = None) -> Floats:
    """[first label, second label]: the number of species that have both, or their weight."""
    shape = first.max() + 1, second.max() + 1
    cells = np.bincount(first * shape[1] + second, weights, shape[0] * shape[1])
    return cells.reshape(shape).astype(np.float64)


def adjusted_rand(table: Floats) -> float:
    """Hubert & Arabie (1985), from `overlaps`: 1 if they are equal, about 0 if unrelated."""
    both, first, second, every = (
        float((counts * (counts - 1)).sum())
        for counts in (table, table.sum(1), table.sum(0), table.sum())
    )
    if first == second == both:
        return 1.0
    expected = first * second / every
    return (both - expected) / ((first + second) / 2 - expected)


def mutual_information(table: Floats) -> float:
    """Over the mean of the two entropies (Danon et al. 2005), from `overlaps`."""
    both, first, second = (
        -float((shares * np.log(shares)).sum())
        for counts in (table, table.sum(1), table.sum(0))
        for shares in [counts[counts > 0] / table.sum()]
    )
    return min(max(2 - 2 * both / (first + second), 0.0), 1.0) if first + second else 1.0


def keeps_company(first: Labels, second: Labels, weights: Floats) -> NDArray[np.bool_]:
    """Whether each species' second module holds more of its first module's mates than any other.

    Mates count by their whole `weights`, ties count, and so does having no mates.
    """
    table, each = overlaps(first, second, weights), np.arange(len(first))
    mates = table[first]
    mates[each, second] -= weights
    return mates[each, second] >= mates.max(1)


def regrouped(first: Labels, second: Labels, weights: Floats) -> NDArray[np.bool_]:
    """[moved, merged or split, species], from the first partition to the second.

    The species that share both modules are a group. One that is the largest in neither has moved.
    Any other has merged if others like it make a third or more of its second module, and is split
    if they do so of its first. The other way round, the last two just change places.
    """
    table = overlaps(first, second, weights)
    main = (table == table.max(0)) | (table == table.max(1)[:, None])
    stays, own, kept = main[first, second], table[first, second], table * main
    merged, split = (3 * own <= 2 * whole for whole in (kept.sum(0)[second], kept.sum(1)[first]))
    return np.array([~stays, stays & merged, stays & split])
