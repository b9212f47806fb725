import numpy as np
import pytest
import scipy.stats

import quabimo_gpu as qb


def inside(web):
    return np.equal.outer(web.row_labels, web.col_labels)


@pytest.mark.parametrize(("filling", "removed"), [("high", 0.8), ("low", 0.4)])
def test_the_filling_follows_the_negative_binomial(filling, removed):
    web = qb.simulate_web(300, 400, 2, noise=0, filling=filling, seed=1)
    zero = scipy.stats.nbinom.pmf(0, 0.05, 0.05 / 2.05)
    cells = web.matrix[inside(web)]
    assert (cells > 0).mean() == pytest.approx((1 - zero) / (1 - removed * zero), abs=0.01)
    assert cells[cells > 0].mean() == pytest.approx(2 / (1 - zero), rel=0.05)
    assert not web.matrix[~inside(web)].any()


def test_noise_moves_its_share_of_the_links_and_keeps_their_counts():
    clean, noisy = (qb.simulate_web(60, 90, 4, noise=noise, seed=2) for noise in (0, 0.3))
    assert np.count_nonzero(noisy.matrix[~inside(noisy)]) == round(0.3 * clean.links)
    assert np.array_equal(np.sort(clean.matrix, None), np.sort(noisy.matrix, None))


def test_clear_planted_modules_are_recovered():
    web = qb.simulate_web(60, 90, 3, noise=0.02, seed=1)
    mod = qb.compute_modules(web.binary(), seed=1)
    assert len(set(zip(mod.row_labels, web.row_labels, strict=True))) == mod.n_modules == 3


def test_a_drawn_seed_repeats_the_web():
    web = qb.simulate_web()
    assert np.array_equal(web.matrix, qb.simulate_web(seed=web.seed).matrix)


@pytest.mark.parametrize("bad", [{"modules": 31}, {"noise": 2}, {"filling": "x"}, {"rows": 0}])
def test_bad_arguments_are_named(bad):
    with pytest.raises(qb.InputError, match=next(iter(bad))):
        qb.simulate_web(**bad)
