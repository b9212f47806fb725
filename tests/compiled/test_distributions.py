"""Compiled code spends a generator's numbers, and sums, as NumPy does."""

import numba
import numpy as np
import pytest

from quabimo_gpu.compiled.binomial import binomial
from quabimo_gpu.compiled.distributions import exponential
from quabimo_gpu.compiled.hypergeometric import hypergeometric, log_factorials
from quabimo_gpu.compiled.pcg import integer, spawned
from quabimo_gpu.compiled.selection import find_least
from quabimo_gpu.compiled.summation import SCRATCH, pairwise_sum

MANY = 300_000


def twins():
    return spawned(5, [3], 0)[0], np.random.default_rng(np.random.SeedSequence(5, spawn_key=(3, 0)))


def magnitudes(seed, low, high):
    return 10 ** np.random.default_rng(seed).uniform(low, high, MANY)


def test_exponential():
    pcg, rng = twins()
    ours = numba.njit(lambda pcg: [exponential(pcg) for _ in range(MANY)])(pcg)
    assert ours == rng.standard_exponential(MANY).tolist()


def test_integer():
    (pcg, rng), counts = twins(), magnitudes(1, 0, 9.3).astype(np.int64)
    ours = numba.njit(lambda pcg, counts: [integer(pcg, count) for count in counts])(pcg, counts)
    assert ours == rng.integers(counts).tolist()


@pytest.mark.skipif(np.lib.NumpyVersion(np.__version__) >= "2.5.0a0", reason="it draws others")
def test_binomial():
    (pcg, rng), trials = twins(), magnitudes(1, -0.2, 6).astype(np.int64)
    chances = magnitudes(2, -4, 0.1).clip(0, 1)
    draw = numba.njit(lambda pcg, n, p: [binomial(pcg, n[at], p[at]) for at in range(MANY)])
    assert draw(pcg, trials, chances) == rng.binomial(trials, chances).tolist()


@pytest.mark.parametrize("digits", [2, 4, 8.6])
def test_hypergeometric(digits):
    pcg, rng = twins()
    good, bad = (magnitudes(seed, -0.2, digits).astype(np.int64) for seed in (1, 2))
    sample = (magnitudes(3, -2, 0) * (good + bad + 1)).astype(np.int64)
    ours = _hypergeometrics(pcg, log_factorials(int((good + bad).max())), good, bad, sample)
    assert ours == rng.hypergeometric(good, bad, sample).tolist()


@numba.njit
def _hypergeometrics(pcg, listed, good, bad, sample):
    return [hypergeometric(pcg, listed, good[at], bad[at], sample[at]) for at in range(MANY)]


def test_pairwise_sum():
    values, total = magnitudes(1, -3, 3), numba.njit(lambda *both: pairwise_sum(*both))
    # Older releases of NumPy sum in runs of 8,192.
    long = [8193, 20_001, MANY] if np.lib.NumpyVersion(np.__version__) >= "2.4.0" else []
    for size in [*range(300), 1000, 8192, *long]:
        assert total(values[:size], np.empty(SCRATCH)) == values[:size].sum(), size


def test_find_least_with_ties_and_a_misleading_sample():
    rng, find = np.random.default_rng(1), numba.njit(lambda *given: find_least(*given))
    for size in (1, 2, 50, 5000):
        for values in (rng.random(size), rng.integers(3, size=size), np.arange(size) % 31):
            for count in {1, size // 10 + 1, size}:
                places = np.empty(size, np.int32)
                find(values.astype(float), count, places, np.empty(size))
                assert places[:count].tolist() == sorted(values.argsort(kind="stable")[:count])
