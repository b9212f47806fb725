"""Windows' Python under Wine gives what this machine's gives. `.ci/windows` sets it up."""

import json
import os
import subprocess
import sys

import pytest

import quabimo_gpu as qb
from tests.bridge.client import Engine
from tests.reference import random_web

pytestmark = [pytest.mark.wine, pytest.mark.timeout(900)]

WEB = {"matrix": random_web(1, 12, 20), "rows": ["Hübner", "蜂", *map(str, range(10))]}


@pytest.fixture
def pythons():
    return {"wine": ("wine", os.environ["WINDOWS_PYTHON"]), "here": (sys.executable,)}


def session(python, folder):
    with Engine(*python, stderr=subprocess.PIPE, cwd=folder) as engine:
        found = engine.modules(WEB, seed=1, deep=True)[1]
        result = {"kind": "result", "record": found["record"][0]}
        proof = engine.ask("certify", result=result, options={})[1]
        for n in (20, 60):
            options = {"n": n, "seed": 1, "indices": True, "store": "a störe"}
            test = engine.ask("null_test", web=result, nulls=None, options=options)[1]
        table = engine.ask("table", result=result, of="species", thresholds=None)[1]
        assert (
            engine.ask("report", result=result, results=None, path="a report.html", added={})[0]
            == "result"
        )
    assert engine.returncode == 0
    assert "蜂" in json.dumps(table["species"], ensure_ascii=False)
    exact = found["modules"], found["likelihood"], proof["optimal"], test["null_q"], test["p"]
    return (*exact, table["species"], table["role"]), test["table"]["z"]


def test_the_pipe_a_search_a_store_and_a_proof(pythons, tmp_path):
    found = {}
    for name, python in pythons.items():
        (tmp_path / name).mkdir()
        found[name] = session(python, tmp_path / name)
    assert found["wine"][0] == found["here"][0]
    assert found["wine"][1] == pytest.approx(found["here"][1], abs=1e-9)
    assert found["wine"][0][2] == [1]
    theirs, ours = (qb.load_store(tmp_path / name / "a störe")[0] for name in pythons)
    assert theirs.null_q.tolist() == ours.null_q.tolist()


def test_the_engine_ends_when_nobody_listens(pythons):
    with Engine(*pythons["wine"], stderr=subprocess.PIPE) as engine:
        engine.send("modules", web=WEB, runs=1, method=None, steps=None, options={"effort": 1e9})
        while engine.receive()[0] != "progress":
            pass
        engine.stdout.close()
        assert engine.wait(60) == 0
