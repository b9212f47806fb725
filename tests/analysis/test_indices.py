"""Against the papers' definitions, written out plainly, and against R."""

import itertools

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from scipy.special import rel_entr
from scipy.stats import entropy

import quabimo_gpu as qb
from tests.reference import random_web, webs


def plain_nestedness(mod):
    scores = {}
    for matrix, labels in ((mod.web.matrix, mod.row_labels), (mod.web.matrix.T, mod.col_labels)):
        for i, j in itertools.combinations(labels.nonzero()[0], 2):
            for name, rank in (
                ("nodf", np.count_nonzero),
                ("wnodf", np.count_nonzero),
                ("wnoda", np.sum),
            ):
                low, high = sorted((matrix[i], matrix[j]), key=rank)
                covered = (high > 0 if name == "nodf" else high > low)[low > 0].mean()
                for key in (name, f"{name}_{'within' if labels[i] == labels[j] else 'between'}"):
                    scores.setdefault(key, []).append(100 * covered * (rank(high) > rank(low)))
    return {name: np.mean(values) for name, values in scores.items()}


def is_counted(matrix):
    return (matrix == matrix.round()).all()


def plain_h2(matrix):
    rows, cols, cells = matrix.sum(1), matrix.sum(0), []
    even = expected = np.outer(rows, cols) / matrix.sum()
    if is_counted(matrix):
        even = np.floor(expected)
        while even.sum() < matrix.sum():
            free = np.argwhere(np.outer(even.sum(1) < rows, even.sum(0) < cols))
            even[min(map(tuple, free), key=lambda at: (even[at], -expected[at], at[::-1]))] += 1
    while (cell := min(rows.max(), cols.max())) > 0:
        cells.append(cell)
        rows[rows.argmax()] -= cell
        cols[cols.argmax()] -= cell
    observed = entropy(matrix.ravel())
    high, low = max(entropy(even.ravel()), observed), min(entropy(cells), observed)
    return (
        (high - observed) / (high - low)
        if high - low > 1e-12 and matrix[matrix != 1].any()
        else np.nan
    )


def plain_d_prime(row, matrix):
    shares, least = matrix.sum(0) / matrix.sum(), 0
    if is_counted(matrix):
        even = np.floor(row.sum() * matrix.sum(0) / matrix.sum())
        while even.sum() < row.sum():
            tries = even + np.eye(len(row))
            even = tries[rel_entr(tries / tries[0].sum(), shares).sum(1).argmin()]
        least = entropy(even, shares)
    span = np.log(matrix.sum() / row.sum()) - least
    return (entropy(row, shares) - least) / span if span > 1e-12 else np.nan


@given(webs(8, 10, ("binary", "counts", "rates")))
def test_every_index_follows_its_definition(matrix):
    mod = qb.compute_modules(matrix, seed=1)
    core = matrix[matrix.any(1)][:, matrix.any(0)]
    expected = plain_nestedness(mod) | {"h2": plain_h2(core), "connectance": (core > 0).mean()}
    if set(core.ravel()) <= {0, 1}:
        expected = {name: value for name, value in expected.items() if not name.startswith("wno")}
    found = qb.indices(mod)
    of_q = ["q", "normalised_q", "realised_q"]
    assert found.drop(of_q).dropna().to_dict() == pytest.approx(
        pd.Series(expected).dropna().to_dict(), abs=1e-9
    )
    assert set(found.attrs["missing"]) == set(found.index[found.isna()])
    assert qb.indices(matrix).equals(found[:5])

    table = mod.species_table()
    plain = [plain_d_prime(row, level) for level in (core, core.T) for row in level]
    assert table.d_prime[table.module > 0].tolist() == pytest.approx(plain, abs=1e-9, nan_ok=True)
    assert table.d_prime[table.module == 0].isna().all()


@pytest.mark.parametrize(
    ("matrix", "name", "answer"),
    [
        ([[3, 1, 2]], "h2", "no range"),
        ([[3], [1]], "nodf_between", "only one module"),
        ([[3], [1]], "wnoda", 100),
        (np.full((3, 3), 2), "nodf", 0),
        (np.eye(3), "h2", "binary"),
        (np.eye(3) / 7, "h2", 1),
        (np.eye(3), "nodf_within", "no module has two"),
        ([[5]], "nodf", "no level has two"),
        ([[0.1, 0.2, 0.3], [0.3, 0.2, 0.1], [0.2, 0.3, 0.1]], "wnoda", 100 / 3),
    ],
)
def test_an_answer_or_a_reason(matrix, name, answer):
    found = qb.indices(qb.compute_modules(matrix, seed=1))
    if isinstance(answer, str):
        assert answer in found.attrs["missing"][name]
    else:
        assert found[name] == pytest.approx(answer)


def test_the_classic_webs_match_r(shared, best_known):
    specialisation = pd.read_csv(shared / "r_reference" / "d_prime.csv")
    for name, row in pd.read_csv(shared / "r_reference" / "structure.csv", index_col=0).iterrows():
        found, same = qb.indices(mod := best_known(name)), row.index.drop(["h2", "h2_rates"])
        assert found[same].tolist() == pytest.approx(row[same].tolist(), abs=1e-9)
        assert found.h2 == pytest.approx(row.h2, abs=5e-4)
        assert qb.indices(mod.web.matrix / np.pi).h2 == pytest.approx(row.h2_rates, abs=1e-9)
        theirs = specialisation[specialisation.web == name].merge(
            mod.species_table(), on=["level", "species"]
        )
        assert len(theirs) == (specialisation.web == name).sum()
        assert theirs.d_prime_x.tolist() == pytest.approx(theirs.d_prime_y.tolist(), abs=1e-9)


@pytest.mark.parametrize("model", ["r2dtable", "swap.web", "vaznull", "shuffle.web", "restricted"])
def test_a_null_test_scores_the_same_nulls_on_the_observed_modules(model):
    mod = qb.compute_modules(random_web(1, 7, 10), seed=1)
    test = qb.null_test(mod, 40, model, indices=True, seed=2)
    nulls = list(qb.null_webs(mod, 40, model, seed=2))
    stand_ins = (type(mod)(**vars(mod) | {"web": qb.Web(null)}) for null in nulls)
    plain = pd.DataFrame(map(plain_nestedness, stand_ins)).assign(h2=list(map(plain_h2, nulls)))
    table = test.table()
    pd.testing.assert_frame_equal(test.to_frame()[plain.columns], plain, atol=1e-9)
    observed = qb.indices(mod)[plain.columns]
    assert table.z[plain.columns].tolist() == pytest.approx(
        ((observed - plain.mean()) / plain.std()).tolist()
    )
    assert table.p_less["h2"] == (1 + (plain.h2 <= observed.h2 + 1e-12).sum()) / 41
    assert ("holds it fixed" in table.note["connectance"]) == (model != "r2dtable")
    assert np.isnan([test.z, test.p]).all() == (model == "restricted")
