"""Hypergeometric numbers from a `Pcg`, as NumPy's `Generator` draws them."""

import functools
import math

import numpy as np

from quabimo_gpu.compiled.jit import entry, inner
from quabimo_gpu.compiled.pcg import Pcg, masked, uniform
from quabimo_gpu.webs.links import Floats

_FEW = 10  # balls, which are drawn one by one
_EXACT = np.array([math.log(math.factorial(count)) for count in range(126)])
_MOST_LISTED = 2**18  # logarithms of factorials
_SLOPE, _OFFSET = 2 * math.sqrt(2 / math.e), 3 - 2 * math.sqrt(3 / math.e)  # of the hat's width
_HALF_LOG_TAU = 0.5 * math.log(math.tau)
# 2 log(u) at the ends of equal steps of u. With room for rounding, they settle nearly all tries.
_STEPS, _ROUNDING = 512, 1e-9
_LEVELS = np.array([-math.inf, *(2 * math.log(step / _STEPS) for step in range(1, _STEPS + 1))])


@inner
def _log_factorial(listed: Floats, count: int) -> float:
    if count < len(listed):
        return listed[np.uint64(count)]
    series = (1.0 / count) * (1 / 12.0 - 1 / (360.0 * count * count))
    return (count + 0.5) * math.log(count) - count + (_HALF_LOG_TAU + series)


@entry
def _extend(listed: Floats, known: int) -> None:
    for count in range(known, len(listed)):
        listed[count] = _log_factorial(listed[:known], count)


@functools.cache
def _listed(size: int) -> Floats:
    listed = np.empty(size)
    listed[: len(_EXACT)] = _EXACT
    _extend(listed, len(_EXACT))
    return listed


def log_factorials(total: int) -> Floats:
    """The table for urns of up to so many balls. Sizes are powers of two, so few are made."""
    return _listed(min(1 << max(total, len(_EXACT)).bit_length(), _MOST_LISTED))


@inner
def _one_by_one(pcg: Pcg, good: int, total: int, draws: int) -> int:
    left = good
    while draws and 0 < left < total:
        # A number that is too large draws no ball, which is quicker than a branch.
        ball = masked(pcg, total - 1)
        drawn = ball < total
        total, draws, left = total - drawn, draws - drawn, left - (ball < left)
    return good - left + (draws if left == total else 0)


@inner
def _log_weight(listed: Floats, hits: int, good: int, bad: int, draws: int) -> float:
    """Minus the logarithm of a probability, but for a constant."""
    counts, weight = (hits, good - hits, draws - hits, bad - draws + hits), 0.0
    if bad < len(listed):  # no count is larger, so one check does for all
        weight = listed[np.uint64(counts[0])] + listed[np.uint64(counts[1])]
        return weight + listed[np.uint64(counts[2])] + listed[np.uint64(counts[3])]
    for count in counts:
        weight += _log_factorial(listed, count)
    return weight


@inner
def _is_under(u: float, height: float) -> bool:
    """Whether 2 log(u) <= height, with the two bounds by which NumPy may round otherwise."""
    return u * (4.0 - u) - 3.0 <= height or (u * (u - height) < 1 and 2.0 * math.log(u) <= height)


@inner
def _ratio_of_uniforms(pcg: Pcg, listed: Floats, good: int, bad: int, draws: int) -> int:
    """Stadlober (1990), for no more good balls than bad, and no more than half of all drawn."""
    total = good + bad
    share = good / total
    centre = draws * share + 0.5
    spread = math.sqrt(float(total - draws) * draws * share * (bad / total) / (total - 1) + 0.5)
    width, end = _SLOPE * spread + _OFFSET, min(min(draws, good) + 1, int(centre + 16 * spread))
    peak = _log_weight(listed, int(float(draws + 1) * (good + 1) / (total + 2)), good, bad, draws)
    while True:
        u = uniform(pcg)
        x = centre + width * (uniform(pcg) - 0.5) / u
        hits = int(min(end - 1.0, abs(x)))
        height = peak - _log_weight(listed, hits, good, bad, draws)
        step = int(u * _STEPS) & (_STEPS - 1)  # the mask shows that it is not negative
        # Most tries fail, in ways that cannot be predicted, so they all share one branch.
        if min(x, end - x, height - (_LEVELS[step] - _ROUNDING)) < 0.0 or not x < end:
            continue
        if height > _LEVELS[step + 1] + _ROUNDING or _is_under(u, height):
            return hits


@inner
def hypergeometric(pcg: Pcg, listed: Floats, good: int, bad: int, sample: int) -> int:
    """As `Generator.hypergeometric`, given `log_factorials(good + bad)` or those of more."""
    draws = min(sample, good + bad - sample)  # or else those that stay behind
    if draws < _FEW:
        hits = _one_by_one(pcg, good, good + bad, draws)
    else:
        hits = _ratio_of_uniforms(pcg, listed, min(good, bad), max(good, bad), draws)
        hits = draws - hits if good > bad else hits
    return hits if draws == sample else good - hits
