"""The stream of NumPy's PCG64 (O'Neill 2014) for compiled code, which NumPy's own cannot serve."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from quabimo_gpu.compiled.draws import LOW_32
from quabimo_gpu.compiled.jit import entry, inner
from quabimo_gpu.compiled.vectors import high_product, leading_zeros

# The state and the increment, each high word first; then a 32-bit half that may be left over.
Pcg = NDArray[np.uint64]
_HIGH, _LOW, _ADD_HIGH, _ADD_LOW, _HAS_HALF, _HALF = range(6)

_TIMES_HIGH, _TIMES_LOW = np.uint64(2549297995355413924), np.uint64(4865540595714422341)
# Of NumPy's SeedSequence: a hash's first factor and its multiplier, going in and coming out.
_MIXING, _DRAWING = (0x43B0D7E5, 0x931E8875), (0x8B51F9DD, 0x58F38DED)
_AFTER_THE_SEED = _MIXING[0] * _MIXING[1] ** 16 & LOW_32


@inner
def word(pcg: Pcg) -> np.uint64:
    """The next 64 bits."""
    high, low = pcg[_HIGH], pcg[_LOW]
    high = high * _TIMES_LOW + low * _TIMES_HIGH + high_product(low, _TIMES_LOW)
    low = low * _TIMES_LOW + pcg[_ADD_LOW]
    high += pcg[_ADD_HIGH] + np.uint64(low < pcg[_ADD_LOW])
    pcg[_HIGH], pcg[_LOW] = high, low
    folded, turn = high ^ low, high >> np.uint64(58)
    return (folded >> turn) | (folded << ((np.uint64(64) - turn) & np.uint64(63)))


@inner
def _hashed(value: int, factor: int, multiplier: int) -> tuple[int, int]:
    """With the next factor."""
    following = factor * multiplier & LOW_32
    value = (value ^ factor) * following & LOW_32
    return value ^ value >> 16, following


@entry
def _spawn(pools: NDArray[np.int64], numbers: NDArray[np.int64], use: int, pcgs: Pcg) -> None:
    for at in range(len(numbers)):
        pool, pcg, factor = pools[at], pcgs[at], _AFTER_THE_SEED
        for turn in range(8):
            value, factor = _hashed(numbers[at] if turn < 4 else use, factor, _MIXING[1])
            mixed = (0xCA01F9DD * pool[turn % 4] - 0x4973F715 * value) & LOW_32
            pool[turn % 4] = mixed ^ mixed >> 16
        factor = _DRAWING[0]
        for turn in range(8):
            value, factor = _hashed(pool[turn % 4], factor, _DRAWING[1])
            pcg[turn // 2] |= np.uint64(value << 32 * (turn % 2))
        # The increment is odd, and is added to the state before a first step.
        pcg[_ADD_HIGH] = pcg[_ADD_HIGH] << np.uint64(1) | pcg[_ADD_LOW] >> np.uint64(63)
        pcg[_ADD_LOW] = pcg[_ADD_LOW] << np.uint64(1) | np.uint64(1)
        pcg[_LOW] += pcg[_ADD_LOW]
        pcg[_HIGH] += pcg[_ADD_HIGH] + np.uint64(pcg[_LOW] < pcg[_ADD_LOW])
        word(pcg)


def spawned(seed: int, numbers: Iterable[int], use: int) -> Pcg:
    """A row for each `PCG64(SeedSequence(seed, spawn_key=(number, use)))`, below 2^32."""
    keys = np.fromiter(numbers, np.int64)
    pools = np.tile(np.random.SeedSequence(seed).pool.astype(np.int64), (len(keys), 1))
    _spawn(pools, keys, use, pcgs := np.zeros((len(keys), _HALF + 1), np.uint64))
    return pcgs


@inner
def uniform(pcg: Pcg) -> float:
    """As `Generator.random`."""
    return np.int64(word(pcg) >> np.uint64(11)) * 2.0**-53


@inner
def _half(pcg: Pcg) -> np.uint64:
    if pcg[_HAS_HALF]:
        pcg[_HAS_HALF] = 0
        return pcg[_HALF]
    bits = word(pcg)
    pcg[_HALF], pcg[_HAS_HALF] = bits >> np.uint64(32), 1
    return bits


@inner
def masked(pcg: Pcg, most: int) -> int:
    """As many bits as a positive `most` below 2^32 has. NumPy tries again if they exceed it."""
    return np.int64(_half(pcg)) & ((1 << (64 - leading_zeros(most))) - 1)


@inner
def integer(pcg: Pcg, count: int) -> int:
    """As `Generator.integers(count)`, for a count below 2^31 (Lemire 2019)."""
    if count == 1:
        return 0
    while True:
        product = (np.int64(_half(pcg)) & LOW_32) * count
        low = product & LOW_32
        if low >= count or low >= (LOW_32 + 1) % count:
            return int(product >> 32)


@inner
def next_key(pcg: Pcg) -> int:
    """As `Generator.integers(2**63)`."""
    return int(np.int64(word(pcg) >> np.uint64(1)))
