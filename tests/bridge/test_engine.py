import json
import sys

import numpy as np
import pytest

import quabimo_gpu as qb
from quabimo_gpu.bridge.wire import PROTOCOL
from tests.bridge.client import Engine
from tests.reference import brute_force_q, random_web

WEB = {"matrix": random_web(1, 3, 6, "rates"), "rows": ["Hübner\r\n", "蜂", "=1+1"]}


def test_it_answers_until_its_input_ends():
    with Engine(sys.executable) as engine:
        assert engine.hello["version"] == [qb.__version__]
        kind, error = engine.modules({"matrix": -WEB["matrix"]})
        assert (kind, "negative" in error[0]) == ("input_error", True)
        assert engine.ask("no such call")[0] == "error"
        kind, found = engine.modules(WEB, seed=1)
        assert found["likelihood"] == [pytest.approx(brute_force_q(WEB["matrix"]))]
        assert json.loads(found["record"][0])["stop_reason"] == "agreed"
        result = {"kind": "result", "record": found["record"][0]}
        table = engine.ask("table", result=result, of="species", thresholds=None)[1]
        assert table["species"][:3] == WEB["rows"]
        assert np.array_equal(table["total"][:3], WEB["matrix"].sum(1))
    assert engine.returncode == 0


def test_it_ends_in_the_middle_of_work_when_nobody_listens():
    with Engine(sys.executable) as engine:
        engine.send("modules", web=WEB, runs=1, method=None, steps=None, options={"effort": 1e9})
        while engine.receive()[0] != "progress":
            pass
        engine.stdout.close()
        assert engine.wait(30) == 0


def test_it_serves_the_first_r_package():
    with Engine(sys.executable, protocol=1) as engine:
        assert engine.hello["protocol"] == [1]
        engine.stdin.close()
        assert engine.wait(30) == 0


@pytest.mark.parametrize("protocol", [0, PROTOCOL + 1])
def test_it_refuses_another_protocol(protocol):
    with Engine(sys.executable, protocol=protocol) as engine:
        assert engine.wait(30) == 1


def test_the_r_package_has_this_version_and_protocol(request):
    package = request.config.rootpath / "r"
    assert f"\nVersion: {qb.__version__}\n" in (package / "DESCRIPTION").read_text()
    assert f"protocol <- {PROTOCOL}L" in (package / "R/engine.R").read_text()
