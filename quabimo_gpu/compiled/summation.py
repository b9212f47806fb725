"""The sum of floats in the order of NumPy 2.4, and so to its last bit."""

from quabimo_gpu.compiled.jit import inner
from quabimo_gpu.webs.links import Floats

_BLOCK, _LANES = 128, 8
SCRATCH = _LANES + 64  # floats: the lanes of a block, then a left half's sum for each depth


@inner
def _block_sum(values: Floats, first: int, size: int, lanes: Floats) -> float:
    even = size - size % _LANES
    for lane in range(_LANES):
        lanes[lane] = 0.0
    for at in range(even):
        lanes[at & (_LANES - 1)] += values[first + at]
    total = (lanes[0] + lanes[1]) + (lanes[2] + lanes[3])
    total += (lanes[4] + lanes[5]) + (lanes[6] + lanes[7])
    for at in range(even, size):
        total += values[first + at]
    return total


@inner
def pairwise_sum(values: Floats, scratch: Floats) -> float:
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
        total = _block_sum(values, first, size, scratch)
        while depth and turns >> (depth - 1) & 1:
            depth -= 1
            total += scratch[_LANES + depth]
            turns ^= 1 << depth
        if depth == 0:
            return total
        scratch[_LANES + depth - 1] = total
        turns |= 1 << (depth - 1)
