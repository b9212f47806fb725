import numpy as np
import pandas as pd
import pytest
from hypothesis import given

import quabimo_gpu as qb
from tests.reference import random_web, webs


@pytest.fixture(scope="module", params=["Safariland", "memmott1999", "small1976", "elberling1999"])
def real(request, shared):
    return qb.compute_modules(shared / "webs" / f"{request.param}.csv", seed=1)


@pytest.mark.parametrize("suffix", ["", "_weighted"])
def test_c_and_z_equal_rs(real, shared, suffix):
    table = pd.read_csv(shared / "r_reference" / "czvalues.csv").query("web == @real.web.name")
    roles = real.roles(weighted=bool(suffix))
    assert (
        roles[["species", "level"]].values.tolist() == table[["species", "level"]].values.tolist()
    )
    for index in "cz":
        np.testing.assert_allclose(roles[index], table[index + suffix], rtol=0, atol=1e-9)


def test_the_indices_equal_rs(real, shared):
    row = pd.read_csv(shared / "r_reference" / "indices.csv", index_col="web").loc[real.web.name]
    assert [real.q, real.normalised_q, real.realised_q] == pytest.approx(row.tolist(), abs=1e-12)


@given(webs(10, 14))
def test_c_and_z_equal_a_plain_count(matrix):
    mod = qb.compute_modules(matrix, seed=1)
    by_module = (matrix > 0) @ np.eye(mod.n_modules + 1)[mod.col_labels]
    inside = by_module[np.arange(len(matrix)), mod.row_labels]
    for row, found in enumerate(mod.roles().query("level == 'lower'").itertuples()):
        peers = inside[mod.row_labels == found.module]
        if found.module:
            assert found.c == pytest.approx(1 - sum((by_module[row] / by_module[row].sum()) ** 2))
        if not found.module or len(peers) == 1:
            assert np.isnan(found.z)
            assert found.note
        else:
            assert found.z == pytest.approx((inside[row] - peers.mean()) / (peers.std(ddof=1) or 1))
    assert mod.module_table()["q"].sum() == pytest.approx(mod.q, abs=1e-12)


def test_separate_blocks_have_c_0():
    assert qb.compute_modules(np.eye(5)).roles()["c"].tolist() == [0] * 10


def test_roles_follow_the_thresholds():
    test = qb.null_test(random_web(1, 12, 25), n=10, seed=1)
    for thresholds in (None, (0.3, 0.5), test):
        for row in test.modules.roles(thresholds=thresholds).itertuples():
            c, z = (
                test.thresholds(row.level)[:2] if thresholds is test else thresholds or (0.625, 2.5)
            )
            names = [["peripheral", "connector"], ["module hub", "network hub"]]
            assert row.role == names[round(row.z - z, 9) > 0][round(row.c - c, 9) > 0]
    with pytest.raises(qb.InputError, match="another web"):
        qb.compute_modules(np.eye(2)).roles(thresholds=test)
