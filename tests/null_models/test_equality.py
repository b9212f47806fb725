"""The compiled models give, to the bit, what the plain ones give."""

import pickle
import re
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from quabimo_gpu.null_models.null_webs import NullWebs
from quabimo_gpu.support.errors import InputError
from quabimo_gpu.webs.links import counted_links
from tests.null_models import plain_models

SHAPES = [(1, 1), (1, 9), (9, 1), (2, 2), (6, 6), (5, 40), (40, 5), (70, 24), (24, 70), (130, 9)]
FOR_COUNTS = ["r2dtable", "swap.web", "vaznull", "shuffle.web", "mgen", "restricted"]
FOR_BINARY = ["curveball", "vaznull", "shuffle.web", "mgen", "restricted"]
WEIGHTS = {
    "binary": (FOR_BINARY, lambda u: np.ones_like(u)),
    "noisy binary": (FOR_BINARY, lambda u: 1 + u * 1e-9),
    "few": (FOR_COUNTS, lambda u: np.ceil(u**4 * 3)),
    "counts": (FOR_COUNTS, lambda u: np.ceil(u**6 * 500)),
    "noisy counts": (FOR_COUNTS, lambda u: np.ceil(u * 20) * 0.07 * 100),
    "huge": (FOR_COUNTS, lambda u: np.ceil(u**3 * 9e8 / u.size)),
    "rates": (["shuffle.web"], lambda u: u * 7),
    "any size": (["shuffle.web"], lambda u: 10 ** (u * 240 - 120)),
}


def patterns(rng, rows, cols):
    """With no zeros, with some, with empty species, and with barely enough links for all."""
    barely, steps = np.zeros((rows, cols), bool), np.arange(max(rows, cols))
    barely[steps % rows, steps % cols] = True
    yield barely
    for fill in (1, 0.4, 0.05):
        pattern = rng.random((rows, cols)) < fill
        pattern[rng.integers(rows), rng.integers(cols)] = True
        yield pattern
    yield barely | (rng.random((rows, cols)) < 3 / barely.size)


def assert_as_plain(matrix, model, seed, labels):
    nulls, numbers = NullWebs(matrix, 10**7, model, seed, labels), [seed % 10**7, 0]
    try:
        expected = [plain_models.null(matrix, model, seed, each, labels) for each in numbers]
    except InputError as error:
        with pytest.raises(InputError, match=f"^{re.escape(str(error))}$"):
            nulls.stack(numbers)
        return
    stack = nulls.stack(numbers)
    for at, null in enumerate(expected):
        for ours, plain in zip(stack.web(at), counted_links(null), strict=True):
            np.testing.assert_array_equal(ours, plain, strict=True)
    np.testing.assert_array_equal(nulls[numbers[0]], expected[0], strict=True)


@pytest.mark.parametrize(
    ("kind", "model"), [(kind, model) for kind in WEIGHTS for model in WEIGHTS[kind][0]]
)
def test_a_seed_gives_the_plain_nulls(kind, model):
    if np.lib.NumpyVersion(np.__version__) >= "2.5.0a0" and model in (
        "vaznull",
        "mgen",
        "restricted",
    ):
        pytest.skip("NumPy 2.5 changed its binomial numbers")
    rng = np.random.default_rng(list(f"{kind} {model}".encode()))
    for shape in SHAPES:
        for pattern in patterns(rng, *shape):
            matrix = pattern * WEIGHTS[kind][1](1 - rng.random(shape))
            labels = rng.integers(rng.integers(1, 4), size=sum(shape))
            assert_as_plain(matrix, model, int(rng.integers(2**63)), labels)


def test_modules_with_nothing_between_them():
    matrix, labels = np.kron(np.eye(3), np.tri(4)) * 3, np.tile(np.repeat([1, 2, 3], 4), 2)
    for seed in range(20):
        assert_as_plain(matrix, "restricted", seed, labels)


@pytest.mark.parametrize("model", [*FOR_COUNTS, "curveball"])
def test_threads_share_a_sequence_and_it_pickles_after_use(model):
    matrix = np.random.default_rng(1).poisson(0.7, (30, 50)).astype(float)
    nulls = NullWebs(
        matrix.clip(0, 1) if model == "curveball" else matrix, 9, model, 1, np.arange(80) % 3
    )
    alone = nulls.stack(range(20))
    with ThreadPoolExecutor(2) as pool:
        for stack in pool.map(nulls.stack, [range(20)] * 4):
            assert all(map(np.array_equal, stack, alone))
    assert b"_sampler" not in pickle.dumps(nulls)
    assert np.array_equal(pickle.loads(pickle.dumps(nulls))[3], nulls[3])
    assert nulls.stack([]).ends.tolist() == [0]
