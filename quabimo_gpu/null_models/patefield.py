"""Random tables with given margins, many to a compiled call.

Each row draws its total from the counts that are left, a hypergeometric number for each column.
Random numbers are spent as NumPy's `multivariate_hypergeometric` spends them, so a seed gives the
tables that it gives there.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from quabimo_gpu.compiled.jit import entry, inner
from quabimo_gpu.compiled.pcg import Pcg, at_most, uniform
from quabimo_gpu.null_models.rewiring import Counts
from quabimo_gpu.webs.links import Floats, Stack

_FEW = 10  # balls, which are drawn one by one
_EXACT = np.array([math.log(math.factorial(count)) for count in range(126)])
_MOST_LISTED = 2**18  # logarithms of factorials
_SLOPE, _OFFSET = 2 * math.sqrt(2 / math.e), 3 - 2 * math.sqrt(3 / math.e)  # of the hat's width
_HALF_LOG_TAU = 0.5 * math.log(math.tau)


class _Margins(NamedTuple):
    short: Counts  # the totals of the level with fewer species, which are drawn one by one
    long: Counts
    log_factorials: Floats


@inner
def _log_factorial(listed: Floats, count: int) -> float:
    if count < len(listed):
        return listed[count]
    series = (1.0 / count) * (1 / 12.0 - 1 / (360.0 * count * count))
    return (count + 0.5) * math.log(count) - count + (_HALF_LOG_TAU + series)


@entry
def _extend(listed: Floats, known: int) -> None:
    for count in range(known, len(listed)):
        listed[count] = _log_factorial(listed[:known], count)


@inner
def _one_by_one(pcg: Pcg, good: int, total: int, draws: int) -> int:
    left = good
    while draws and 0 < left < total:
        total, draws = total - 1, draws - 1
        left -= at_most(pcg, total) < left
    return good - left + (draws if left == total else 0)


@inner
def _log_weight(listed: Floats, hits: int, good: int, bad: int, draws: int) -> float:
    """Minus the logarithm of a probability, but for a constant."""
    weight = _log_factorial(listed, hits) + _log_factorial(listed, good - hits)
    return (
        weight + _log_factorial(listed, draws - hits) + _log_factorial(listed, bad - draws + hits)
    )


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
        if 0.0 <= x < end:
            height = peak - _log_weight(listed, int(x), good, bad, draws)
            # Two bounds on the logarithm spare most calls of it.
            if u * (4.0 - u) - 3.0 <= height or (
                u * (u - height) < 1 and 2.0 * math.log(u) <= height
            ):
                return int(x)


@inner
def _hypergeometric(pcg: Pcg, listed: Floats, good: int, bad: int, sample: int) -> int:
    draws = min(sample, good + bad - sample)  # or else those that stay behind
    if draws < _FEW:
        hits = _one_by_one(pcg, good, good + bad, draws)
    else:
        hits = _ratio_of_uniforms(pcg, listed, min(good, bad), max(good, bad), draws)
        hits = draws - hits if good > bad else hits
    return hits if draws == sample else good - hits


@inner
def _fill(pcg: Pcg, margins: _Margins, left: Counts, table: Counts) -> None:
    total = 0
    for col in range(len(left)):
        left[col] = margins.long[col]
        total += left[col]
    for row in range(len(table)):
        wanted = margins.short[row]
        sample, rest = min(wanted, total - wanted), total
        flipped, total = sample != wanted, total - wanted
        for col in range(len(left)):
            rest, hits = rest - left[col], sample
            if sample and col + 1 < len(left):
                hits = _hypergeometric(pcg, margins.log_factorials, left[col], rest, sample)
            sample -= hits
            table[row, col] = left[col] - hits if flipped else hits
            left[col] -= table[row, col]


@entry
def _draw(
    pcgs: Pcg,
    margins: _Margins,
    left: Counts,
    table: Counts,
    rows: Counts,
    cols: Counts,
    into: Stack,
) -> None:
    links, turned = 0, len(rows) > len(cols)
    for number in range(len(pcgs)):
        _fill(pcgs[number], margins, left, table)
        for row in range(len(rows)):
            for col in range(len(cols)):
                count = table[col, row] if turned else table[row, col]
                into.rows[links], into.cols[links], into.weights[links] = (
                    rows[row],
                    cols[col],
                    count,
                )
                links += count > 0
        into.ends[number + 1] = links


class Patefield:
    """The tables with the margins of a matrix of counts. Empty species stay empty."""

    def __init__(self, matrix: Floats) -> None:
        self._shape = matrix.shape[0], matrix.shape[1]
        totals = [matrix.sum(axis).astype(np.int64) for axis in (1, 0)]
        self._linked = [each.nonzero()[0].astype(np.int64) for each in totals]
        short, long = sorted((each[each > 0] for each in totals), key=len)
        listed = np.resize(_EXACT, max(len(_EXACT), min(int(long.sum()) + 1, _MOST_LISTED)))
        _extend(listed, len(_EXACT))
        self._margins = _Margins(short, long, listed)

    def draw(self, pcgs: NDArray[np.uint64]) -> Stack:
        """A table for each generator, as links whose weights are the counts."""
        short, long, _ = self._margins
        room = len(pcgs) * min(len(short) * len(long), int(long.sum())) + 1
        rows, cols = np.empty((2, room), np.int32)
        stack = Stack(self._shape, rows, cols, np.empty(room), np.zeros(len(pcgs) + 1, np.int64))
        table = np.empty((len(short), len(long)), np.int64)
        linked_rows, linked_cols = self._linked
        _draw(pcgs, self._margins, np.empty_like(long), table, linked_rows, linked_cols, stack)
        links = stack.ends[-1]
        return stack._replace(rows=rows[:links], cols=cols[:links], weights=stack.weights[:links])
