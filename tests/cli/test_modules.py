import csv
import json
import signal
import subprocess
import sys
from pathlib import Path

import pytest

import quabimo_gpu as qb


def test_the_demo_does_at_least_as_well_as_the_planted_modules(quabimo):
    done = quabimo("demo", "--json")
    planted = float(done.err.split("Q = ")[1][:8])
    assert json.loads(done.out)["q"] >= planted - 1e-6 > 0.3


def test_memmott(quabimo, shared):
    done = quabimo("modules", shared / "webs" / "memmott1999.csv")
    assert done.status == 0
    assert "Q = 0.304596 with 7 modules" in done.out
    assert "25 x 79 species, 299 links, total 2,183" in done.err


def test_simulate_then_modules_equals_the_api(quabimo):
    assert quabimo("simulate", "--seed", 4, "--out", "w.csv", "--planted", "p.csv").status == 0
    assert quabimo("simulate", "--seed", 4).out == Path("w.csv").read_bytes().decode()
    Path("c.yaml").write_text("seed: 1\nsteps: 1e4")
    done = quabimo("modules", "w.csv", "--binary", "--config", "c.yaml", "--seed", 2, "--json")
    web = qb.simulate_web(seed=4)
    expected = qb.compute_modules(web.binary(), seed=2, steps=1e4)
    record = json.loads(done.out)
    assert (record["q"], record["proposals"]) == (expected.q, expected.proposals)
    planted = list(csv.DictReader(Path("p.csv").read_text().splitlines()))
    assert [int(row["module"]) for row in planted[:30]] == web.row_labels.tolist()


def test_results_are_not_overwritten_without_force(quabimo):
    assert quabimo("demo", "--no-plots", "--out", "out", "--seed", 5).status == 0
    refused = quabimo("demo", "--no-plots", "--out", "out", "--seed", 6)
    assert (refused.status, "--force" in refused.err) == (2, True)
    assert qb.load("out/result.json").seed == 5
    assert quabimo("demo", "--no-plots", "--out", "out", "--seed", 6, "--force").status == 0
    assert qb.load("out/result.json").seed == 6


def test_names_stay_text(quabimo):
    Path("w.csv").write_text(',"a, b",\x1b[31mred\n=SUM(A1),1,0\nHübner,0,1\n', "utf-8")
    done = quabimo("modules", "w.csv", "--out", "out", "--no-plots")
    assert all(name in done.out for name in ("=SUM(A1)", "Hübner", "a, b", "red"))
    assert "\x1b" not in done.out + done.err
    assert r"\x1b[31mred" in done.err
    table = csv.DictReader(Path("out/species.csv").read_text("utf-8-sig").splitlines())
    assert [row["species"] for row in table][:3] == ["'=SUM(A1)", "Hübner", "a, b"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["modules", "absent.csv"], "cannot read absent.csv"),
        (["demo", "--steps", "soon"], "steps must be a whole number"),
        (["demo", "--config", "absent.yaml"], "absent.yaml"),
        (["simulate", "--modules", "99"], "modules must be"),
        (["demo", "--nonsense"], "--nonsense"),
        ([], "COMMAND"),
    ],
)
def test_bad_input_exits_with_2_and_a_short_message(quabimo, arguments, message):
    done = quabimo(*arguments)
    assert (done.status, done.out) == (2, "")
    assert message in done.err


@pytest.mark.skipif(sys.platform == "win32", reason="cannot send Ctrl-C to one process")
def test_ctrl_c_saves_the_best_so_far(tmp_path):
    command = [sys.executable, "-m", "quabimo_gpu", "demo", "--steps", "1e18", "--progress"]
    with subprocess.Popen(
        [*command, "--time-limit", "100", "--out", tmp_path],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
    ) as process:
        seen = b""
        while b"best Q" not in seen and process.poll() is None:
            seen += process.stderr.read1()
        process.send_signal(signal.SIGINT)
        out, err = process.communicate()
    assert (process.returncode, b"Traceback" in err) == (130, False)
    saved = qb.load(tmp_path / "result.json")
    assert saved.stop_reason == "interrupted"
    assert f"{saved.q:.6f}".encode() in out


def test_reading_is_told_kept_and_overridden(quabimo):
    Path("w.csv").write_text(";bee;fly;Total\nivy;3;0;3\noak;NA;2;2\nash;1;1;2\n")
    done = quabimo("modules", "w.csv", "--json")
    assert "3 x 2 species, 4 links, total 7" in done.err
    assert all(notice in done.err for notice in json.loads(done.out)["notices"])
    assert "'Total' (--keep, --margins)" in " ".join(json.loads(done.out)["notices"])
    done = quabimo("modules", "w.csv", "--json", "--margins", "keep", "--transpose")
    assert json.loads(done.out)["row_names"] == ["bee", "fly", "Total"]


def test_certify(quabimo):
    Path("w.csv").write_text(",a,b,c\nx,4,1,0\ny,2,3,0\nz,0,1,5\n")
    assert "Proof: optimal" in quabimo("modules", "w.csv", "--certify").out
    done = quabimo("modules", "w.csv", "--certify-time", 50, "--json", "--out", "o", "--no-plots")
    assert (
        json.loads(done.out)["proof"]["optimal"] is qb.load("o/result.json").proof.optimal is True
    )
    assert "next_module,margin" in Path("o/species.csv").read_text()
    assert quabimo("modules", "w.csv", "--certify-time", "soon").status == 2
