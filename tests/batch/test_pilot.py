"""Light searches against full searches of the same nulls."""

import numpy as np
import pytest

import quabimo_gpu as qb
from quabimo_gpu.batch import pilot
from quabimo_gpu.search import light
from quabimo_gpu.search.breeding import brood_of
from tests.reference import random_web

MODULAR = qb.simulate_web(20, 36, 4, noise=0.2, filling="low", seed=1)


def both(web, n=150, **options):
    return (qb.null_test(web, n, seed=1, null_search=kind, **options) for kind in ("auto", "full"))


def assert_alike(auto, full):
    assert abs(auto.z - full.z) <= max(0.1, 0.03 * abs(full.z))
    assert auto.p == full.p


@pytest.mark.parametrize(
    "model", ["r2dtable", "swap.web", "vaznull", "shuffle.web", "mgen", "curveball"]
)
def test_z_and_p_of_a_web_with_no_modules(model):
    web = random_web(1, 14, 24, "binary" if model == "curveball" else "counts", 0.3)
    auto, full = both(qb.null_webs(web, 1, model, seed=9)[0], 80, model=model)
    assert (auto.generations > 0, full.generations, full.shortfall) == (True, 0, 0)
    assert_alike(auto, full)
    near = abs(full.null_q - full.observed) < 0.2 * full.null_sd
    assert np.array_equal(auto.null_q[near], full.null_q[near])


def test_z_thresholds_and_shortfall_of_a_modular_web(tmp_path):
    auto, full = both(MODULAR)
    assert_alike(auto, full)
    assert auto.shortfall == pytest.approx(
        (full.null_q - auto.null_q).mean() / full.null_sd, abs=0.05
    )
    for level in ("lower", "higher"):
        ours, theirs = auto.thresholds(level), full.thresholds(level)
        assert abs(ours.c - theirs.c) < 2 * theirs.c_sd / np.sqrt(full.n)
        assert abs(ours.z - theirs.z) < 2 * theirs.z_sd / np.sqrt(full.n)
    auto.save(tmp_path / "test.json")
    assert qb.load(tmp_path / "test.json").summary() == auto.summary()
    assert f"shortfall of {auto.shortfall:.3f} sd" in auto.summary()


def test_a_null_is_the_same_for_any_n_and_threads():
    web = random_web(1, 20, 36)
    whole = qb.null_test(web, 60, seed=1, threads=1)
    assert whole.generations
    for n, threads in ((3, 1), (7, 2), (29, 3), (60, 3)):
        np.testing.assert_equal(
            qb.null_test(web, n, seed=1, threads=threads).values, whole.values[:n]
        )


def test_searches_that_fall_short_are_found_out_and_made_longer(monkeypatch):
    monkeypatch.setattr(
        light.Kind,
        "brood",
        lambda _, generation: brood_of(2, *[1 + 40 * (generation > 2)] * 3, False),
    )
    monkeypatch.setattr(pilot._Flight, "_expected", lambda _: 0.0)
    auto, full = both(qb.simulate_web(40, 60, 4, noise=0.2, seed=1), 50)
    assert any("light searches were off by" in notice for notice in auto.notices)
    assert auto.generations == 0 or auto.generations > 2
    assert (full.null_q - auto.null_q).mean() < 0.15 * full.null_sd


@pytest.mark.parametrize(
    "options", [{"steps": 100}, {"method": "Beckett"}, {"target_q": 0.2}], ids=str
)
def test_a_search_that_is_itself_short_or_of_another_kind_is_used_for_every_null(options):
    auto, full = both(MODULAR, 40, **options)
    assert auto.generations == 0
    np.testing.assert_equal(auto.values, full.values)


def test_a_full_search_is_that_of_compute_modules():
    web, nulls = random_web(2, 24, 30), qb.null_webs(random_web(2, 24, 30), 4, seed=1)
    test = qb.null_test(web, 4, seed=1, steps=1, null_search="full")
    alone = [qb.compute_modules(nulls[k], seed=nulls.search_seed(k), steps=1).q for k in range(4)]
    assert test.null_q.tolist() == alone
