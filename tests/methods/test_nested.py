import json

import numpy as np
import pytest
from hypothesis import given, settings

import quabimo_gpu as qb
from quabimo_gpu.methods import nested
from tests.reference import brute_force_q, plain_q, webs

# Two far-apart pairs of modules, each of which splits once it stands alone.
PAIRS = np.kron(np.eye(2), np.kron([[3, 2], [2, 3]], np.ones((2, 3))))


@pytest.mark.parametrize("method", ["tempering", "Beckett", "DormannStrauss"])
def test_planted_levels_are_found_and_saved(method, tmp_path):
    qb.compute_modules(PAIRS, method, True, seed=1, steps=1e5).save(tmp_path / "deep.json")
    mod = qb.load(tmp_path / "deep.json")
    assert (mod.likelihood, mod.n_modules) == (pytest.approx(0.5), 2)
    assert mod.species_table()["path"].tolist()[:8:2] == ["1>1", "1>2", "2>1", "2>2"]
    assert mod.module_table()["depth"].tolist() == [1, 1, 2, 2, 2, 2]


@settings(max_examples=50)
@given(webs(7, 14, ["counts", "rates"]))
def test_each_split_is_the_optimum_of_its_parents_web(matrix):
    mod = qb.compute_modules(matrix, deep=True, seed=1)
    assert mod.members() == qb.compute_modules(matrix, seed=1).members()
    for parent in mod.tree():
        rows, cols = np.zeros(len(matrix)), np.zeros(len(matrix.T))
        for child in (each for each in mod.nested if each.path[:-1] == parent.path):
            rows[list(child.rows)] = cols[list(child.cols)] = child.path[-1]
        part = matrix[np.ix_(parent.rows, parent.cols)]
        found = plain_q(part, rows[list(parent.rows)], cols[list(parent.cols)])
        assert found == pytest.approx(brute_force_q(part), abs=1e-9)


def test_an_interrupt_keeps_the_top_level(monkeypatch):
    def interrupted(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(nested, "run_method", interrupted)
    with pytest.raises(qb.Interrupted) as caught:
        qb.compute_modules(PAIRS, deep=True)
    assert caught.value.result.q == pytest.approx(0.5)
    assert "unfinished" in caught.value.result.notices[-1]


def test_the_argument_beats_the_config():
    assert qb.compute_modules(PAIRS, config={"deep": True}).nested
    assert not qb.compute_modules(PAIRS, deep=False, config={"deep": True}).nested


def test_a_nested_module_outside_its_parent_is_damage(tmp_path):
    qb.compute_modules(PAIRS, deep=True).save(path := tmp_path / "deep.json")
    record = json.loads(path.read_text())
    record["nested"][0]["rows"] = [7]
    path.write_text(json.dumps(record))
    with pytest.raises(qb.InputError, match="1>1 is not within its parent"):
        qb.load(path)
