"""Light searches against full searches of the same nulls."""

import functools
import json

import numpy as np
import pytest

import quabimo_gpu as qb
from quabimo_gpu.batch.nulls import pilot
from quabimo_gpu.search.breeding import light
from quabimo_gpu.search.breeding.anneals import Cooling
from quabimo_gpu.search.breeding.breeder import swap_recipe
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
    auto, full = both(qb.null_webs(web, 1, model, seed=9)[0], 110, model=model)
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
    whole = qb.null_test(web, 110, seed=1, threads=1)
    assert whole.generations
    for n, threads in ((3, 1), (7, 2), (29, 3), (110, 3)):
        np.testing.assert_equal(
            qb.null_test(web, n, seed=1, threads=threads).values, whole.values[:n]
        )


LARGER = qb.simulate_web(40, 60, 4, noise=0.2, seed=1)


@functools.cache
def in_full():
    return qb.null_test(LARGER, 50, seed=1, null_search="full")


def weakened(monkeypatch, sweeps):
    """Every way to search lightly makes two anneals, of so many sweeps in each generation."""
    monkeypatch.setattr(
        light.LightSetup, "recipe", lambda _, g: swap_recipe(2, *[sweeps(g)] * 3, False)
    )
    return qb.null_test(LARGER, 50, seed=1), in_full()


def test_searches_that_stall_below_full_ones_are_found_out_and_made_longer(monkeypatch):
    auto, full = weakened(monkeypatch, lambda generation: 1 + 40 * (generation > 5))
    assert auto.generations > 6
    assert (full.null_q - auto.null_q).mean() < 0.15 * full.null_sd


def test_the_shortfall_that_is_reported_is_that_of_the_searches(monkeypatch):
    monkeypatch.setattr(pilot, "_bearable", lambda z: 1000)
    auto, full = weakened(monkeypatch, lambda _: 1)
    true = (full.null_q - auto.null_q)[pilot.CHECKED :].mean()
    assert true > 0.5 * full.null_sd
    assert auto.loss == pytest.approx(true, rel=0.3)


def test_searches_nearly_as_long_as_full_ones_are_measured_against_those(monkeypatch):
    monkeypatch.setattr(pilot, "_DIRECT", 0)
    auto, full = both(MODULAR, 110)
    assert auto.generations > 0
    np.testing.assert_equal(auto.values[: pilot.RACING], full.values[: pilot.RACING])
    assert_alike(auto, full)


@pytest.mark.parametrize("way", light.WAYS)
def test_the_way_that_gains_most_is_chosen(monkeypatch, tmp_path, way):
    def recipe(kind, _):
        return swap_recipe(4, *[30 if kind.way == way else 1] * 3, False)._replace(
            cooling=Cooling(0.045 if kind.way == way else 5.0, 6.5 * (kind.way == way), 30)
        )

    monkeypatch.setattr(light.LightSetup, "recipe", recipe)
    qb.null_test(MODULAR, 7, seed=1, store=tmp_path)
    plan = json.loads(next(tmp_path.glob("webs/*/pilot.json")).read_text())["pilot"]
    assert light.LightSetup(*plan["kind"]).way == way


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
