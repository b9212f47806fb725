"""Some methods of NumPy's `Generator`, which spend the numbers of a `Pcg` as it does."""

import math

import numpy as np
from numba.np.random._constants import fe_double, ke_double, we_double, ziggurat_exp_r
from numpy.typing import NDArray

from quabimo_gpu.compiled.binomial import binomial
from quabimo_gpu.compiled.jit import inner
from quabimo_gpu.compiled.pcg import Pcg, masked, uniform, word
from quabimo_gpu.webs.links import Floats

_CORES = ke_double.astype(np.int64)  # the part of each layer that is wholly under the curve


@inner
def exponential(pcg: Pcg) -> float:
    """As `Generator.standard_exponential`: the ziggurat of Marsaglia and Tsang (2000)."""
    while True:
        bits = np.int64(word(pcg) >> np.uint64(3))
        layer, along = bits & 0xFF, bits >> 8
        x = along * we_double[layer]
        if along < _CORES[layer]:
            return x
        u = uniform(pcg)
        if layer == 0:
            return ziggurat_exp_r - math.log1p(-u)
        if (fe_double[layer - 1] - fe_double[layer]) * u + fe_double[layer] < math.exp(-x):
            return x


@inner
def add_multinomial(pcg: Pcg, trials: int, chances: Floats, counts: NDArray[np.int32]) -> None:
    """Add `Generator.multinomial(trials, chances)` to the counts."""
    rest = 1.0
    for at in range(len(chances) - 1):
        if trials == 0:
            return
        hits = binomial(pcg, trials, chances[at] / rest)
        counts[at] += hits
        trials, rest = trials - hits, rest - chances[at]
    counts[len(chances) - 1] += trials


@inner
def shuffle(pcg: Pcg, items: NDArray[np.int32]) -> None:
    """As `Generator.shuffle`."""
    last = len(items) - 1
    while last > 0:
        # A rejected number swaps the last item with itself, which is quicker than a branch.
        drawn = masked(pcg, last)
        other = min(drawn, last)
        items[last], items[other] = items[other], items[last]
        last -= drawn <= last


def cumulative(chances: Floats) -> Floats:
    """The chances as `choice` takes them."""
    sums = chances.cumsum()
    return sums / sums[-1]


@inner
def choice(pcg: Pcg, sums: Floats) -> int:
    """As `Generator.choice(len(chances), p=chances)`, given `cumulative(chances)`."""
    u, first, size = uniform(pcg), 0, len(sums)
    while size > 1:
        half = size >> 1
        first += half if sums[first + half - 1] <= u else 0
        size -= half
    return first
