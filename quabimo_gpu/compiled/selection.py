"""The least of many values, without sorting them."""

import math

import numpy as np
from numpy.typing import NDArray

from quabimo_gpu.compiled.jit import inner
from quabimo_gpu.webs.links import Floats

_STRIDE = 31  # of the sample; a prime, so that it seldom keeps to a few columns of a matrix


@inner
def _ranked(values: Floats, rank: int) -> tuple[float, int]:
    """The value with a rank from 0, and how many of its equals have a lower one. Spoils `values`.

    Hoare's selection, with no branch on a value in its loops.
    """
    size = len(values)
    while True:
        a, b, c = values[size >> 2], values[size >> 1], values[3 * size >> 2]
        pivot = max(min(a, b), min(max(a, b), c))
        less = equal = 0
        for at in range(size):
            less += values[at] < pivot
            equal += values[at] == pivot
        if less <= rank < less + equal:
            return pivot, rank - less
        lower, kept = rank < less, 0
        for at in range(size):
            value = values[np.uint64(kept)] = values[at]
            kept += value < pivot if lower else value > pivot
        size, rank = kept, rank if lower else rank - less - equal


@inner
def find_least(values: Floats, count: int, places: NDArray[np.int32], spare: Floats) -> None:
    """Begin `places` with those of the `count` least values, in order of place.

    Of equal values the first are taken. `places` and `spare` are as long as `values`.
    """
    # A sample gives a bound that leaves few values to choose from. Now and then it is too low.
    size, bound = len(values), math.inf
    sampled = size // _STRIDE
    expected = count / _STRIDE
    rank = int(expected + 3.0 * math.sqrt(expected)) + 2
    if rank < sampled:
        for at in range(sampled):
            spare[at] = values[at * _STRIDE]
        bound = _ranked(spare[:sampled], rank)[0]
    kept = 0
    while kept < count:
        kept = 0
        for at in range(size):
            places[np.uint64(kept)] = at
            kept += values[at] <= bound
        bound = math.inf
    for at in range(kept):
        spare[at] = values[places[at]]
    last, equals = _ranked(spare[:kept], count - 1)
    found = 0
    for at in range(kept):
        places[found] = places[at]
        value = values[places[at]]
        if value == last:
            found, equals = found + (equals >= 0), equals - 1
        found += value < last
