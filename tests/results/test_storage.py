import json
import os
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import quabimo_gpu as qb
from tests.reference import webs

VERSION_1 = Path(__file__).parents[1] / "fixtures" / "result_v1.json"


@given(matrix=webs(), name=st.text(st.characters()))
def test_a_result_comes_back_whole(tmp_path, matrix, name):
    mod = qb.compute_modules(qb.Web(matrix, [name] * len(matrix), name=name), seed=1)
    mod.save(tmp_path / "result.json")
    back = qb.load(tmp_path / "result.json")
    for first, second in ((mod, back), (mod.web, back.web)):
        for field in vars(first).keys() - {"web"}:
            np.testing.assert_equal(getattr(second, field), getattr(first, field))


def test_a_version_1_result_opens():
    mod = qb.load(VERSION_1)
    assert mod.q == pytest.approx(qb.modularity(mod.web, [1, 2, 3, 0], [1, 2, 3]))
    assert mod.members()[3] == (["=SUM(A1)"], ["Hübner"])
    assert (mod.seed, mod.stop_reason, mod.web.matrix[1, 1]) == (1, "agreed", 3.5)


def test_a_version_1_result_with_nested_modules_and_a_proof_opens():
    mod = qb.load(VERSION_1.with_name("result_v1_full.json"))
    assert (mod.n_modules, len(mod.nested), mod.proof.optimal) == (2, 4, True)
    assert mod.proof.upper_bound == pytest.approx(0.5)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format_version": 99}, "needs a newer"),
        ({"format": "other"}, "not a result"),
        ({"q": 0.9}, "its labels and web give"),
        ({"row_labels": [1, 2]}, "row_labels"),
        ({"row_labels": [2, 1, 3, 0]}, "its labels and web give"),
        ({"web": {}}, "is missing"),
        ({"settings": {"seed": "x"}}, "seed"),
    ],
)
def test_a_damaged_result_is_refused(tmp_path, change, message):
    (tmp_path / "bad.json").write_text(json.dumps(json.loads(VERSION_1.read_bytes()) | change))
    with pytest.raises(qb.InputError, match=message):
        qb.load(tmp_path / "bad.json")


@given(cut=st.integers(0, 900))
def test_a_truncated_result_is_refused(tmp_path, cut):
    (tmp_path / "bad.json").write_bytes(VERSION_1.read_bytes()[:cut])
    with pytest.raises(qb.InputError, match=r"bad\.json"):
        qb.load(tmp_path / "bad.json")


def test_a_failed_save_leaves_the_old_file(tmp_path, monkeypatch):
    def disk_full(_):
        raise OSError(28, "No space left on device")

    (tmp_path / "result.json").write_text("old")
    monkeypatch.setattr(os, "fsync", disk_full)
    with pytest.raises(OSError, match=r"No space.*result\.json"):
        qb.load(VERSION_1).save(tmp_path / "result.json")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]
