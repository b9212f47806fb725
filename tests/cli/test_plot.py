from pathlib import Path

import pandas as pd
import pytest

import quabimo_gpu as qb


@pytest.fixture(autouse=True)
def _web(quabimo):
    quabimo("simulate", "--rows", 8, "--cols", 12, "--seed", 1, "--out", "w.csv")


def names(folder):
    return sorted(path.name for path in Path(folder).iterdir())


def test_out_writes_everything_and_plot_redraws_the_same(quabimo):
    assert quabimo("modules", "w.csv", "--deep", "--out", "out", "--format", "pdf").status == 0
    plots = ["graph.pdf", "matrix.pdf", "roles.pdf", "search.pdf"]
    assert names("out") == sorted(
        [*plots, "modules.csv", "report.html", "result.json", "species.csv"]
    )
    table = pd.read_csv("out/species.csv", dtype={"path": str}).fillna({"path": ""})
    assert table["path"].tolist() == qb.load("out/result.json").species_table()["path"].tolist()

    assert quabimo("plot", "out", "--out", "again", "--format", "pdf").status == 0
    assert all(Path("again", n).read_bytes() == Path("out", n).read_bytes() for n in plots)
    assert quabimo("plot", "out/result.json", "--out", "again", "--format", "pdf").status == 2

    assert quabimo("modules", "w.csv", "--out", "out", "--force", "--no-plots").status == 0
    assert names("out") == ["modules.csv", "report.html", "result.json", "species.csv"]


def test_plots_of_a_store(quabimo):
    quabimo("nulls", "w.csv", "-n", 5, "--out", "store")
    assert quabimo("plot", "store", "--kind", "nulls", "--kind", "roles", "--out", "p").status == 0
    assert names("p") == ["nulls.png", "roles.png"]
    assert Path("p/nulls.png").read_bytes().startswith(b"\x89PNG")


def test_a_web_is_searched_first(quabimo):
    done = quabimo("plot", "w.csv", "--kind", "matrix")
    assert (done.status, "Wrote 1 plot" in done.err) == (0, True)
