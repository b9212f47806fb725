"""Each species' participation c and within-module degree z (Guimerà & Amaral 2005)."""

import numpy as np
from numpy.typing import NDArray

from quabimo_gpu.webs.links import Floats, Links

LEVELS = ("lower", "higher")

_SAME = 1e-12  # a relative spread below this is rounding


def cz_values(
    links: Links,
    row_labels: NDArray[np.int64],
    col_labels: NDArray[np.int64],
    level: str,
    weighted: bool,
) -> tuple[Floats, Floats]:
    """c and z for one level. Both are NaN for an empty species, and z for one alone in its module.

    Weighted, a link counts as its share of the partner's total: over the web for c, and over the
    module for z.
    """
    own, partner, labels, partner_labels = links.rows, links.cols, row_labels, col_labels
    if level == "higher":
        own, partner, labels, partner_labels = partner, own, partner_labels, labels
    species, modules = len(labels), int(max(labels.max(), partner_labels.max())) + 1

    def counts(kept: NDArray[np.bool_] | slice) -> Floats:
        weights = links.weights[kept]
        if not weighted:
            return np.ones(len(weights))
        return weights / np.bincount(partner[kept], weights)[partner[kept]]

    reached, everywhere = partner_labels[partner], counts(slice(None))
    pairs, pair_of = np.unique(own * np.int64(modules) + reached, return_inverse=True)
    share = np.bincount(pair_of, everywhere) / np.bincount(own, everywhere)[pairs // modules]
    c = np.ones(species) - np.bincount(pairs // modules, share**2, species)

    within = reached == labels[own]
    degree = np.bincount(own[within], counts(within), species)
    size = np.bincount(labels)[labels]
    mean = np.bincount(labels, degree)[labels] / size
    spread = np.sqrt(np.bincount(labels, (degree - mean) ** 2)[labels] / np.maximum(size - 1, 1))
    z = np.divide(degree - mean, spread, out=np.zeros(species), where=spread > _SAME * mean)
    z[(size == 1) | (labels == 0)] = np.nan
    c[labels == 0] = np.nan
    return c, z
