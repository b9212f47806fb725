import itertools
from collections import Counter

import numpy as np
import pandas as pd
import pytest
import scipy.stats
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import quabimo_gpu as qb
from tests.reference import random_web, webs

KEPT = {
    "margins": lambda m: (m.sum(0).tolist(), m.sum(1).tolist()),
    "links": np.count_nonzero,
    "total": np.sum,
    "species": lambda m: (m.any(0).tolist(), m.any(1).tolist()),
    "values": lambda m: sorted(m.ravel()),
}
PROMISES = [
    ("r2dtable", "counts", "margins"),
    ("swap.web", "counts", "margins links"),
    ("vaznull", "counts", "total links species"),
    ("vaznull", "binary", "values species"),
    ("shuffle.web", "counts", "values species"),
    ("shuffle.web", "rates", "values species"),
    ("shuffle.web", "binary", "values margins"),
    ("mgen", "counts", "total species"),
    ("mgen", "binary", "total species"),
    ("curveball", "binary", "values margins"),
]


def assert_kept(matrix, model, promised, seed=1):
    for null in qb.null_webs(matrix, n=3, model=model, seed=seed):
        assert null.min() >= 0
        for name in promised.split():
            assert KEPT[name](null) == KEPT[name](np.asarray(matrix, float)), name


@pytest.mark.parametrize(("model", "kind", "promised"), PROMISES)
@settings(max_examples=60)
@given(data=st.data(), seed=st.integers(0, 2**63 - 1))
def test_invariants(model, kind, promised, data, seed):
    matrix = data.draw(webs(9, 12, [kind]))
    assume(kind == "binary" or set(matrix.ravel()) - {0, 1})
    try:
        assert_kept(matrix, model, promised, seed)
    except qb.InputError:
        # With no cycle of links, the web itself may be the only table of its kind.
        if model != "swap.web" or np.count_nonzero(matrix) >= sum(
            map(sum, KEPT["species"](matrix))
        ):
            raise


@pytest.mark.parametrize(
    "matrix",
    [
        [[1, 0, 1]],
        [[1, 1, 1], [1, 1, 0], [1, 0, 0]],
        np.eye(40),
        [[3, 1], [2, 5]],
        [[20, 30]],
        [[7]],
    ],
)
def test_webs_that_hang_or_break_other_tools(matrix):
    kind = "binary" if np.max(matrix) == 1 else "counts"
    for model, _, promised in (promise for promise in PROMISES if promise[1] == kind):
        assert_kept(matrix, model, promised)


def test_swap_web_adds_links_when_r2dtable_has_too_few():
    matrix = np.ones((8, 8))
    matrix[0, 0] = 2
    assert_kept(matrix, "swap.web", "margins links")


def test_swap_web_gives_up_with_advice():
    stars = np.kron(np.eye(10), np.ones(6)) * np.random.default_rng(1).integers(1, 10**7, 60)
    with pytest.raises(qb.InputError, match="use vaznull"):
        qb.null_webs(stars, model="swap.web", seed=1)[0]


@pytest.mark.parametrize(
    ("matrix", "model", "message"),
    [
        (np.eye(2), "r2dtable", "binary web; models that apply: curveball, shuffle.web"),
        ([[3, 1]], "curveball", "web of counts; models that apply: r2dtable, swap.web"),
        ([[0.2, 0, 0.7], [0, 0.5, 0.1]], "vaznull", "not whole counts .*0.2.*: shuffle.web$"),
        ([[0.2, 0, 0.7], [0, 0.5, 0.1]], None, "no default null model"),
        ([[1e12, 1]], "r2dtable", "total is above"),
        ([[3, 1]], "patefield", "model must be one of r2dtable"),
    ],
)
def test_a_model_that_does_not_apply_is_refused_at_once(matrix, model, message):
    with pytest.raises(qb.InputError, match=message):
        qb.null_webs(matrix, model=model)


def test_null_k_depends_on_the_seed_and_k_alone():
    matrix = random_web(1, 6, 8)
    few, many = qb.null_webs(matrix, n=3, seed=1), qb.null_webs(matrix, n=10**6, seed=1)
    assert (few.model, qb.null_webs(matrix > 0).model) == ("r2dtable", "curveball")
    assert np.array_equal(list(few), many[:3])
    assert not np.array_equal(few[0], few[1])
    assert not np.array_equal(few[0], qb.null_webs(matrix, seed=2)[0])


def test_curveball_is_uniform():
    matrix = np.array([[1, 1, 1, 0], [1, 0, 0, 1], [0, 1, 0, 0]])
    tables = (np.reshape(cells, (3, 4)) for cells in itertools.product((0, 1), repeat=12))
    possible = sum(KEPT["margins"](table) == KEPT["margins"](matrix) for table in tables)
    seen = Counter(null.tobytes() for null in qb.null_webs(matrix, n=3000, seed=1))
    assert len(seen) == possible
    assert scipy.stats.chisquare(list(seen.values())).pvalue > 0.001


def test_r2dtable_has_the_distribution_of_random_tables():
    matrix = np.array([[2, 1], [0, 2], [1, 1]])
    seen = Counter(tuple(null.ravel()) for null in qb.null_webs(matrix, n=3000, seed=1))
    law = scipy.stats.random_table(matrix.sum(1), matrix.sum(0))
    expected = [3000 * law.pmf(np.reshape(table, (3, 2))) for table in seen]
    assert scipy.stats.chisquare(list(seen.values()), expected).pvalue > 0.001


def statistics(matrix):
    shares = matrix[matrix > 0] / matrix.sum()
    expected = np.outer(matrix.sum(1), matrix.sum(0)) / matrix.sum()
    return {
        "links": len(shares),
        "entropy": -(shares * np.log(shares)).sum(),
        "chi_square": ((matrix - expected) ** 2 / expected).sum(),
        "max_row_total": matrix.sum(1).max(),
    }


@pytest.mark.parametrize("model", ["r2dtable", "swap.web", "vaznull", "shuffle.web", "mgen"])
def test_agrees_with_r_within_sampling_error(shared, model):
    table = pd.read_csv(shared / "r_reference" / "null_statistics.csv")
    for (name, binary), rows in table[table.method == model].groupby(["web", "binary"]):
        web = qb.read_web(shared / "webs" / f"{name}.csv")
        nulls = qb.null_webs(web.binary() if binary else web, 600, model, seed=1)
        ours = pd.DataFrame(map(statistics, nulls))
        for row in rows.itertuples():
            values = ours[row.statistic]
            error = np.sqrt(row.sd**2 / row.draws + values.var() / len(values))
            assert abs(values.mean() - row.mean) <= 4 * error + 1e-6, row
            assert values.std() == pytest.approx(row.sd, rel=0.25, abs=1e-9), row


@given(webs(8, 12, ("counts", "binary")))
def test_the_restricted_model_keeps_the_total_the_links_and_every_species(matrix):
    mod = qb.compute_modules(matrix, seed=1)
    for null in qb.null_webs(mod, 3, "restricted", seed=1):
        assert (null.sum(), np.count_nonzero(null)) == (matrix.sum(), np.count_nonzero(matrix))
        assert all(np.array_equal(null.any(axis), matrix.any(axis)) for axis in (0, 1))


def test_separate_modules_stay_separate_under_the_restricted_model():
    matrix = np.kron(np.eye(3), np.tri(4)) * 3
    inside = np.kron(np.eye(3), np.ones((4, 4))) > 0
    assert not np.sum(qb.null_webs(matrix, 50, "restricted", seed=1), 0)[~inside].any()


def test_the_restricted_model_agrees_with_r(shared, best_known):
    table = pd.read_csv(shared / "r_reference" / "restricted_null.csv")
    for name, rows in table.groupby("web"):
        mod = best_known(name)
        inside, linked = (
            np.equal.outer(mod.row_labels, mod.col_labels),
            np.ix_(mod.row_labels > 0, mod.col_labels > 0),
        )
        ours = pd.DataFrame(
            statistics(null[linked])
            | {"links_within": (null[inside] > 0).sum(), "weight_within": null[inside].sum()}
            for null in qb.null_webs(mod, 1000, "restricted", seed=1)
        )
        for row in rows.itertuples():
            values = ours[row.statistic]
            assert (
                abs(values.mean() - row.mean)
                <= 4 * np.sqrt(row.sd**2 / row.draws + values.var() / 1000) + 1e-6
            ), row
            assert values.std() == pytest.approx(row.sd, rel=0.25, abs=1e-9), row
