import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import quabimo_gpu as qb
from quabimo_gpu.methods.beckett import beckett
from quabimo_gpu.methods.dormann_strauss import dormann_strauss
from quabimo_gpu.search.problem.graph import as_graph
from quabimo_gpu.webs.links import links_of
from tests.reference import assert_well_formed, brute_force_q, plain_q, random_web, webs

METHODS = ("Beckett", "DormannStrauss")
WEB = random_web(1, 20, 30)


@pytest.mark.parametrize("search", [beckett, dormann_strauss])
@given(matrix=webs(25, 60), seed=st.integers(0, 2**63 - 1))
def test_the_running_q_is_that_of_the_labels(search, matrix, seed):
    settings = qb.Settings(seed=seed, steps=5000, restarts=1)
    *_, found = search(as_graph(links_of(matrix)), settings)
    assert found.q == pytest.approx(
        plain_q(matrix, *np.split(found.labels, [len(matrix)])), abs=1e-9
    )
    name = METHODS[search is dormann_strauss]
    mod = qb.compute_modules(matrix, name, config=settings)
    assert_well_formed(mod)
    assert mod.q >= found.q - 1e-9
    assert name == "Beckett" or mod.q <= found.q + 1e-9


@pytest.mark.parametrize("method", METHODS)
def test_small_webs_mostly_reach_the_optimum(method):
    matrices = [random_web(seed, 5, 7) for seed in range(20)]
    gaps = [brute_force_q(m) - qb.compute_modules(m, method, seed=1, steps=1e5).q for m in matrices]
    assert min(gaps) > -1e-12
    assert sum(gap < 1e-9 for gap in gaps) >= 15


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("matrix", "least"),
    [
        (np.ones((4, 4)), 0),
        (np.eye(12) + np.roll(np.eye(12), 1, 1), 0.5),
        (np.eye(9), 8 / 9),
        ([[2]], 0),
    ],
)
def test_webs_full_of_ties_end(method, matrix, least):
    mod = qb.compute_modules(matrix, method, seed=1, steps=1e5)
    assert mod.q >= least - 1e-12
    assert_well_formed(mod)


@pytest.mark.parametrize("method", METHODS)
def test_seeds_and_limits(method):
    first = qb.compute_modules(WEB, method, steps=1e4)
    assert qb.compute_modules(WEB, config=first.settings).course == first.course
    assert qb.compute_modules(WEB, method, target_q=0.01).stop_reason == "target"
    endless = {"steps": 1e18, "restarts": 10**6}
    assert qb.compute_modules(WEB, method, time_limit=0.01, **endless).stop_reason == "time_limit"
    with pytest.raises(qb.InputError, match="CPU only"):
        qb.compute_modules(WEB, method, backend="cuda")

    def interrupt(_):
        raise KeyboardInterrupt

    with pytest.raises(qb.Interrupted) as caught:
        qb.compute_modules(WEB, method, progress=interrupt, **endless)
    assert_well_formed(caught.value.result)


def test_dirtlpa_makes_ten_runs_for_each_number_of_labels():
    once = qb.compute_modules(np.eye(9), "Beckett", restarts=0)
    assert (once.proposals, qb.compute_modules(np.eye(9), "Beckett").proposals) == (1, 1 + 6 * 10)


def test_a_null_test_uses_the_method_for_the_nulls_too():
    test, nulls = qb.null_test(WEB, n=3, seed=1, method="Beckett"), qb.null_webs(WEB, 3, seed=1)
    alone = [qb.compute_modules(nulls[k], "Beckett", seed=nulls.search_seed(k)).q for k in range(3)]
    assert test.null_q.tolist() == alone


def test_beckett_matches_the_published_medians(shared):
    for row in pd.read_csv(shared / "best" / "q.csv").dropna().itertuples():
        web = qb.read_web(shared / "webs" / f"{row.web}.csv")
        web = web.binary() if row.binary else web
        found = [qb.compute_modules(web, "Beckett", seed=seed).q for seed in range(3)]
        assert np.median(found) >= row.dirtlpa_median - 0.005, row
