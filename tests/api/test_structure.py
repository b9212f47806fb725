"""Own nulls, studies, stability and comparisons."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.metrics import adjusted_rand_score, normalized_mutual_info_score

import quabimo_gpu as qb
from quabimo_gpu.analysis.agreement import adjusted_rand, mutual_information, overlaps
from quabimo_gpu.batch.nulls import tasks
from tests.reference import brute_force_q, random_web

WEB = qb.Web(random_web(2, 6, 9, fill=0.6), list("abcdef"), list("rstuvwxyz"), name="meadow")
NULLS = [random_web(seed, 6, 9) for seed in range(5)]


def test_a_result_is_not_searched_again(monkeypatch):
    mod = qb.compute_modules(WEB, seed=3, deep=True)
    monkeypatch.setattr(tasks, "search_observed", None)
    test = qb.null_test(mod, 10, seed=4)
    assert (test.modules, test.seed, test.notices) == (mod, 4, [])
    assert "another method" in qb.null_test(mod, 3, method="Beckett").notices[-1]
    assert qb.compute_modules(mod, seed=3).q == mod.q


def test_own_nulls_in_any_form():
    frames = [qb.Web(null, WEB.row_names, WEB.col_names).to_frame().iloc[::-1] for null in NULLS]
    expected = qb.null_test(WEB, nulls=NULLS, indices=True, seed=1)
    assert (expected.model, expected.n) == ("given", 5)
    assert expected.null_q == pytest.approx(list(map(brute_force_q, NULLS)))
    for nulls in (frames, np.array(NULLS), np.dstack(NULLS), iter(NULLS)):
        np.testing.assert_equal(
            qb.null_test(WEB, nulls=nulls, indices=True, seed=1).index_values, expected.index_values
        )
    assert qb.null_test(WEB, 2, nulls=NULLS).n == 2


def test_many_own_nulls_are_searched_as_a_models_are(tmp_path):
    nulls = qb.null_webs(WEB, 60, seed=1)
    own = qb.null_test(WEB, nulls=nulls, seed=1, store=tmp_path)
    assert own.generations
    np.testing.assert_equal(own.values, qb.null_test(WEB, 60, seed=1).values)
    np.testing.assert_equal(qb.load(tmp_path)["meadow"].values, own.values)
    with pytest.raises(qb.InputError, match="was made with given"):
        qb.null_test(WEB, nulls=qb.null_webs(WEB, 60, seed=2), store=tmp_path)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (
            {"nulls": [NULLS[0], NULLS[1].T]},
            "null 2: its shape is 9 x 6, not 6 x 9; is it transposed",
        ),
        (
            {"nulls": [WEB.to_frame().rename(index={"c": "C"})]},
            "null 1: the web has no row named 'C'",
        ),
        ({"nulls": [-NULLS[0]]}, "null 1: .*negative"),
        ({"nulls": NULLS[0]}, "list of matrices"),
        ({"nulls": []}, "empty"),
        ({"nulls": NULLS, "n": 6}, "n must be .* to 5"),
        ({"nulls": NULLS, "model": "vaznull"}, "not both"),
        ({"indices": ["nestedness"]}, "must be one of"),
        ({"null_search": "light"}, "null_search must be"),
    ],
)
def test_bad_nulls_and_indices(options, message):
    with pytest.raises(qb.InputError, match=message):
        qb.null_test(WEB, **options)


def test_a_study_from_any_collection(tmp_path):
    webs = {"north": WEB.matrix, "south": NULLS[0]}
    (tmp_path / "webs").mkdir()
    for name, matrix in webs.items():
        qb.Web(matrix).to_frame().to_csv(tmp_path / "webs" / f"{name}.csv")
    rows = [
        (name, f"p{i}", f"v{j}", m[i, j]) for name, m in webs.items() for i, j in np.ndindex(6, 9)
    ]
    pd.DataFrame(rows, columns=["site", "plant", "visitor", "count"]).to_csv(
        tmp_path / "sites.csv", index=False
    )

    study = qb.null_tests(webs, 20, seed=1, indices="nodf", store=tmp_path / "store")
    study.save(tmp_path / "study.json")
    assert study["south"].as_row() == qb.null_test(NULLS[0], 20, seed=1, indices="nodf").as_row()
    sources = tmp_path / "webs", tmp_path / "sites.csv", sorted((tmp_path / "webs").iterdir())
    others = [qb.null_tests(source, 20, seed=1, indices="nodf") for source in sources]
    columns = ["web", "q", "z", "p", "nodf", "nodf_z"]
    for other in (*others, qb.load(tmp_path / "store"), qb.load(tmp_path / "study.json")):
        pd.testing.assert_frame_equal(other.table()[columns], study.table()[columns])
    assert list(qb.null_tests([WEB, WEB, NULLS[0]], 2)) == ["meadow", "meadow #2", "3"]
    with pytest.raises(qb.InputError, match=r"^rates: there is no default"):
        qb.null_tests({"fine": WEB, "rates": WEB.matrix / 7})


def planted(noise, visits, between=0):
    """Three modules. The first `between` visitors divide their visits between two."""
    chances = np.kron(np.eye(3), np.ones((4, 8))) + noise
    chances[:8, :between] = 0.5
    return np.random.default_rng(1).poisson(visits * chances / chances.mean())


def test_stability_falls_with_noise_and_with_fewer_counts():
    clean, noisy, few = (
        qb.resample(planted(*options), 40, seed=1) for options in ((0, 5), (0.9, 2), (0.9, 0.4))
    )
    assert clean.agreement == clean.species.stability.min() == 1
    assert 0.99 > noisy.species.stability.mean() > few.species.stability.mean()
    assert 0.99 > noisy.agreement > few.agreement


def test_species_between_two_modules_rank_lowest(tmp_path):
    mod = qb.compute_modules(planted(0.02, 4, between=2), seed=1)
    found = qb.resample(mod, 60, threads=1)
    assert set(found.species.nsmallest(2, "stability").species) == {"C1", "C2"}
    found.save(tmp_path / "stability.json")
    for other in (qb.resample(mod, 60, threads=3), qb.load(tmp_path / "stability.json")):
        assert other.species.equals(found.species)
    assert np.array_equal(qb.resample(mod, 9).ari, found.ari[:9])


@pytest.mark.parametrize(
    ("matrix", "reason"), [(np.eye(3), "binary"), (np.eye(3) * 2.5, "not whole")]
)
def test_only_counts_are_redrawn(matrix, reason):
    with pytest.raises(qb.InputError, match=reason):
        qb.resample(matrix)


@given(st.lists(st.tuples(st.integers(0, 4), st.integers(0, 3)), min_size=1, max_size=30))
def test_agreement_is_scikit_learns(pairs):
    first, second = np.array(pairs).T
    assert adjusted_rand(overlaps(first, second)) == pytest.approx(
        adjusted_rand_score(first, second)
    )
    assert mutual_information(overlaps(first, second)) == pytest.approx(
        normalized_mutual_info_score(first, second), abs=1e-9
    )


def test_results_are_compared_by_name(tmp_path):
    frame = qb.Web(planted(0, 5)).to_frame().add_prefix("sp ")
    other = frame.iloc[::-1, :0:-1].copy()
    other["sp C2"] = other["sp C24"]
    first, second = (qb.compute_modules(each, seed=1) for each in (frame, other))
    compared = qb.compare(first, second)
    assert compared.species.species[compared.species.moved].tolist() == ["sp C2"]
    assert compared.ari == pytest.approx(
        adjusted_rand_score(compared.species["first"], compared.species.second)
    )
    assert "only the first has: 'sp C1'" in repr(compared)
    compared.save(tmp_path / "both.json")
    assert qb.load(tmp_path / "both.json").nmi == compared.nmi < qb.compare(first, first).nmi
    with pytest.raises(qb.InputError, match="transposed"):
        qb.compare(first, qb.compute_modules(frame.T))
