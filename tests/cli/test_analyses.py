"""Several webs at once, and what is done with their results."""

import json
from pathlib import Path

import pandas as pd
import pytest

import quabimo_gpu as qb
from tests.reference import random_web

WEBS = {"a": random_web(1, 6, 9), "b": random_web(2, 6, 9), "c": random_web(3, 6, 9, "binary")}


@pytest.fixture(autouse=True)
def _folder(quabimo):
    Path("webs").mkdir()
    for name, matrix in WEBS.items():
        qb.Web(matrix).to_frame().to_csv(f"webs/{name}.csv")


def test_modules_of_a_folder_with_stability(quabimo):
    done = quabimo("modules", "webs", "--seed", 1, "--resample", 5, "--out", "out", "--no-plots")
    table = pd.read_csv("out/summary.csv", index_col="web")
    assert (done.status, "binary" in table.error["c"]) == (2, True)
    expected = qb.resample(WEBS["b"], 5, seed=1)
    assert (table.q["b"], table.agreement["b"]) == pytest.approx(
        (expected.modules.q, expected.agreement)
    )
    assert pd.read_csv("out/2_b/species.csv").stability.tolist() == pytest.approx(
        expected.stability, nan_ok=True
    )
    assert "c: resampling needs counts" in Path("out/report.html").read_text("utf-8")
    assert quabimo("modules", "webs", "--out", "out").status == 2
    assert quabimo("report", "out").status == 0
    assert "Modules of 2 webs" in Path("report.html").read_text("utf-8")
    assert quabimo("plot", "out/1_a/stability.json", "--kind", "stability", "--italic").status == 0
    assert Path("stability.png").exists()


def test_modules_of_a_file_of_sites(quabimo):
    rows = [f"{site},p{i},v{j},{1 + i * j}" for site in "ns" for i in range(3) for j in range(3)]
    Path("w.csv").write_text("\n".join(["site,plant,visitor,count", *rows]))
    north, south = json.loads(quabimo("modules", "w.csv", "--json").out)["webs"]
    assert (north["web"], north["q"], north["seed"]) == ("w n", south["result"]["q"], south["seed"])


def test_nulls_with_indices_give_the_table_the_figure_and_the_report(quabimo):
    assert quabimo("nulls", "webs", "-n", 10, "--seed", 1, "--indices", "--out", "out").status == 0
    assert {"study.png", "report.html"} < {path.name for path in Path("out").iterdir()}
    test = qb.null_test(WEBS["a"], 10, seed=1, indices=True)
    assert pd.read_csv("out/summary.csv").nodf_z[0] == pytest.approx(test.table().z["nodf"])
    assert pd.read_csv("out/null_values.csv").h2[:10].tolist() == pytest.approx(test.nulls_of("h2"))
    assert quabimo("plot", "out", "--kind", "study", "--format", "svg").status == 0
    assert "1 more with no H2" in Path("study.svg").read_text("utf-8")
    restricted = json.loads(
        quabimo("nulls", "webs/a.csv", "-n", 9, "--model", "restricted", "--json").out
    )
    assert (restricted["p"], restricted["nodf_within_p_less"] > 0) == (None, True)


def test_indices_and_compare(quabimo):
    for name in "ab":
        quabimo("modules", f"webs/{name}.csv", "--seed", 1, "--out", name, "--no-plots")
    of_result, of_web = json.loads(quabimo("indices", "a", "webs/c.csv", "--json").out)["webs"]
    assert of_result["nodf_within"] == qb.indices(qb.load("a"))["nodf_within"]
    assert (of_web["h2"], "binary" in of_web["notices"]) == (None, True)
    done = quabimo("compare", "a", "b/result.json", "--json", "--out", "both")
    assert json.loads(done.out)["ari"] == qb.load("both/comparison.json").ari < 1
    assert "matched by their places" in done.err
