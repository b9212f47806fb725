"""The sum of floats in NumPy's order, and so to its last bit."""

from quabimo_gpu.compiled.jit import inner
from quabimo_gpu.webs.links import Floats

DEPTH = 64  # the floats of scratch space that a sum needs
_BLOCK, _LANES = 128, 8


@inner
def _lane(values: Floats, first: int, end: int) -> float:
    total = 0.0
    for at in range(first, end, _LANES):
        total += values[at]
    return total


@inner
def _block_sum(values: Floats, first: int, size: int) -> float:
    end, total = first + size - size % _LANES, 0.0
    for at in range(first, first + _LANES, 4):
        pair = _lane(values, at, end) + _lane(values, at + 1, end)
        total += pair + (_lane(values, at + 2, end) + _lane(values, at + 3, end))
    for at in range(end, first + size):
        total += values[at]
    return total


@inner
def pairwise_sum(values: Floats, left_sums: Floats) -> float:
    """As `values.sum()`, which halves the values until they are blocks.

    numba cannot cache recursion, so the bits of `turns` say at which depths the way goes right.
    """
    turns = 0
    while True:
        first, size, depth = 0, len(values), 0
        while size > _BLOCK:
            half = size // (2 * _LANES) * _LANES
            if turns >> depth & 1:
                first, size = first + half, size - half
            else:
                size = half
            depth += 1
        total = _block_sum(values, first, size)
        while depth and turns >> (depth - 1) & 1:
            depth -= 1
            total += left_sums[depth]
            turns ^= 1 << depth
        if depth == 0:
            return total
        left_sums[depth - 1] = total
        turns |= 1 << (depth - 1)
