"""Binomial numbers from a `Pcg`, as the `Generator` of NumPy 2.4 draws them.

Both methods are those of Kachitvichyanukul and Schmeiser (1988). numba has them too, but only for
NumPy's own generators, and its releases differ in what they draw.
"""

import math

from quabimo_gpu.compiled.jit import inner
from quabimo_gpu.compiled.pcg import Pcg, uniform

_MOST_INVERTED = 30.0  # mean


@inner
def _by_inversion(pcg: Pcg, trials: int, chance: float) -> int:
    mean, miss, u = trials * chance, 1.0 - chance, uniform(pcg)
    # The chance of no hit is at least 1 - mean, which spares most cells a logarithm.
    if u < 1.0 - 1e-9 - mean:
        return 0
    no_hit = math.exp(trials * math.log1p(-chance))
    hits, mass = 0, no_hit
    while u > mass:
        hits += 1
        if hits > trials or hits > mean + 10.0 * math.sqrt(mean * miss + 1):
            hits, mass, u = 0, no_hit, uniform(pcg)
        else:
            u -= mass
            mass = (trials - hits + 1) * chance * mass / (hits * miss)
    return hits


@inner
def _stirling_error(x: float) -> float:
    square = x * x
    series = 462.0 - (132.0 - (99.0 - 140.0 / square) / square) / square
    # The series has 13860. NumPy's 13680 is kept, so that seeds keep their nulls.
    return (13680.0 - series / square) / x / 166320.0


@inner
def _is_under(height: float, hits: int, mode: int, trials: int, chance: float) -> bool:
    """Whether a height is at most the probability of `hits` over that of the mode."""
    miss = 1.0 - chance
    away, variance = abs(hits - mode), trials * chance * miss
    if away <= 20 or away >= variance / 2.0 - 1:
        odds, ratio = chance / miss, 1.0
        for count in range(min(hits, mode) + 1, max(hits, mode) + 1):
            step = odds * (trials + 1) / count - odds
            ratio = ratio * step if hits > mode else ratio / step
        return height <= ratio
    normal, log_height = -away * away / (2 * variance), math.log(height)
    error = away / variance * ((away * (away / 3.0 + 0.625) + 1 / 6) / variance + 0.5)
    if log_height < normal - error or log_height > normal + error:
        return log_height < normal
    x, f, z, w = hits + 1.0, mode + 1.0, trials + 1.0 - mode, trials + 1.0 - hits
    bound = (mode + 0.5) * math.log(f / x) + (trials - mode + 0.5) * math.log(z / w)
    bound += (hits - mode) * math.log(w * chance / (x * miss))
    for each in (f, z, x, w):
        bound += _stirling_error(each)
    return log_height <= bound


@inner
def _by_rejection(pcg: Pcg, trials: int, chance: float) -> int:
    """BTPE, whose hat is a triangle, two parallelograms and two exponential tails."""
    miss, peak = 1.0 - chance, trials * chance + chance
    mode = int(peak)
    radius = math.floor(2.195 * math.sqrt(trials * chance * miss) - 4.6 * miss) + 0.5
    middle, rim = mode + 0.5, 0.134 + 20.5 / (15.3 + mode)
    left, right = middle - radius, middle + radius
    left_rate, right_rate = (peak - left) / (peak - left * chance), (right - peak) / (right * miss)
    left_rate *= 1.0 + left_rate / 2.0
    right_rate *= 1.0 + right_rate / 2.0
    # The areas of the parts, added up. That of the triangle is its radius.
    body = radius * (1.0 + 2.0 * rim)
    with_left = body + rim / left_rate
    whole = with_left + rim / right_rate
    while True:
        u = uniform(pcg) * whole
        v = uniform(pcg)
        if u <= radius:
            return int(middle - radius * v + u)
        if u <= body:
            x = left + (u - radius) / rim
            height = v * rim + 1.0 - abs(mode - x + 0.5) / radius
            possible = height <= 1.0
        elif u <= with_left:
            x, height = left + math.log(v) / left_rate, v * (u - body) * left_rate
            possible = x >= 0.0
        else:
            x, height = right - math.log(v) / right_rate, v * (u - with_left) * right_rate
            possible = x < trials + 1
        if possible and _is_under(height, int(x), mode, trials, chance):
            return int(x)


@inner
def binomial(pcg: Pcg, trials: int, chance: float) -> int:
    """As `Generator.binomial`. A chance that rounding has taken above 1 counts as 1."""
    if trials == 0 or chance == 0.0:
        return 0
    lesser = chance if chance <= 0.5 else 1.0 - chance
    if lesser * trials <= _MOST_INVERTED:
        hits = _by_inversion(pcg, trials, lesser)
    else:
        hits = _by_rejection(pcg, trials, lesser)
    return hits if chance <= 0.5 else trials - hits
