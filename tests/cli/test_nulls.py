import io
import json
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import quabimo_gpu as qb
from quabimo_gpu.support.text import with_error
from tests.reference import random_web

WEBS = {"a": random_web(1, 6, 9), "=b": random_web(2, 7, 8, "binary")}


@pytest.fixture(autouse=True)
def _folder(quabimo):
    Path("webs").mkdir()
    for name, matrix in WEBS.items():
        qb.Web(matrix).to_frame().to_csv(f"webs/{name}.csv")


def test_one_web_as_json_and_as_text(quabimo):
    expected = qb.null_test(WEBS["a"], n=20, seed=1)
    record = json.loads(quabimo("nulls", "webs/a.csv", "-n", 20, "--seed", 1, "--json").out)
    assert (record["z"], record["p"], record["q"]) == (expected.z, expected.p, expected.observed)
    printed = quabimo("nulls", "webs/a.csv", "-n", 20, "--seed", 1, "--out", "out").out
    assert f"z = {with_error(expected.z, expected.z_se)}," in printed
    written = pd.read_csv("out/summary.csv")
    assert record["z_se"] == expected.z_se == pytest.approx(written.z_se[0], rel=1e-12)


@pytest.mark.parametrize("encoding", ["ascii", "cp1252", "cp866"])
def test_the_error_of_z_prints_in_any_code_page(quabimo, monkeypatch, encoding):
    study = qb.null_tests([WEBS["a"]], n=5, seed=1)
    with monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", stream := io.TextIOWrapper(io.BytesIO(), encoding))
        quabimo("nulls", "webs/a.csv", "-n", 5)
        print(study, *study.values(), flush=True)
    assert stream.buffer.getvalue().decode("ascii").count(" +/- ") == 3


def test_a_missing_z_is_null_in_json(quabimo):
    qb.Web(np.eye(3)).to_frame().to_csv("eye.csv")
    record = json.loads(quabimo("nulls", "eye.csv", "-n", 5, "--json").out)
    assert (record["z"], record["z_se"], "do not vary" in record["notices"]) == (None, None, True)


def test_a_bad_file_gets_its_row_and_stops_nothing(quabimo):
    Path("webs/bad.csv").write_text(",x,y\na,1,-1\nb,2,0\n")
    Path("webs/README.txt").write_text("Field notes")
    done = quabimo("nulls", "webs", "-n", 10, "--seed", 1, "--out", "out")
    assert (done.status, "README.txt" in done.err) == (2, True)
    table = pd.read_csv("out/summary.csv", index_col="web")
    assert table.index.tolist() == ["'=b", "a", "bad"]
    assert table.model.tolist()[:2] == ["curveball", "r2dtable"]
    assert "negative" in table.error["bad"]
    values = pd.read_csv("out/null_values.csv").groupby("web").q
    assert values.get_group("a").tolist() == pytest.approx(
        qb.null_test(WEBS["a"], 10, seed=1).null_q
    )
    assert table.null_mean["a"] == pytest.approx(values.mean()["a"])

    Path("webs/bad.csv").write_text(",x,y\na,1,3\nb,2,0\n")
    mended = quabimo("nulls", "webs", "-n", 10, "--out", "out")
    assert (mended.status, "20 of 30 nulls are in out already" in mended.err) == (0, True)


def test_a_job_file_with_flags_on_top(quabimo):
    Path("jobs").mkdir()
    Path("jobs/job.yaml").write_text("webs: [../webs]\nn: 4\nbinary: yes\nseed: 3\nout: results\n")
    done = quabimo("nulls", "jobs/job.yaml", "-n", 6, "--json")
    rows = json.loads(done.out)["webs"]
    assert [(row["n"], row["seed"], row["model"]) for row in rows] == [(6, 3, "curveball")] * 2
    assert Path("jobs/results/summary.csv").exists()


def test_the_table_of_other_webs_is_never_replaced(quabimo):
    assert quabimo("nulls", "webs/a.csv", "-n", 3, "--out", "out").status == 0
    refused = quabimo("nulls", "webs/=b.csv", "-n", 3, "--out", "out")
    assert (refused.status, "'a', which this run lacks" in refused.err) == (2, True)
    Path("summary.csv").write_text("mine")
    assert quabimo("nulls", "webs/a.csv", "-n", 3, "--out", ".").status == 2
    assert Path("summary.csv").read_text() == "mine"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([], "no webs"),
        (["webs/a.csv", "-n", 0], "n must be"),
        (["webs/a.csv", "--model", "curveball"], "models that apply"),
        (["webs/a.csv", "--backend", "cuda"], "CuPy is not installed"),
        (["webs/a.csv", "--config", "slurm"], "no sbatch"),
    ],
)
def test_bad_usage(quabimo, monkeypatch, arguments, message):
    monkeypatch.setenv("PATH", "")
    done = quabimo("nulls", *arguments)
    assert (done.status, message in done.err) == (2, True)


def test_each_site_in_a_file_gets_a_row(quabimo):
    rows = [f"{site},p{i},v{j},{1 + i * j}" for site in "ns" for i in range(3) for j in range(3)]
    Path("w.csv").write_text("\n".join(["where,a,b,c", *rows]))
    Path("job.yaml").write_text("webs: [w.csv]\nby: where\nn: 3\nout: out")
    assert quabimo("nulls", "job.yaml").status == 0
    lines = Path("out/summary.csv").read_text().splitlines()
    assert [line.split(",")[0] for line in lines] == ["web", "w n", "w s"]
