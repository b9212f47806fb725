"""The benchmarks run, and their Q values are right. Their times are never judged here."""

import subprocess
import sys
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import quabimo_gpu as qb
from bench.study.anova import sums_of_squares
from bench.study.trials import confusion, design
from bench.tools.leiden import Leiden
from tests.reference import brute_force_q, random_web


@pytest.fixture
def bench(request):
    def run(name, *arguments):
        command = [sys.executable, "-m", f"bench.{name}", *map(str, arguments)]
        done = subprocess.run(command, cwd=request.config.rootpath, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done.stdout

    return run


def test_the_peer_maximises_the_same_q():
    matrix = random_web(1, 6, 9)
    peer = Leiden(qb.Web(matrix))
    assert max(peer.run(seed)[0] for seed in range(30)) == pytest.approx(brute_force_q(matrix))


@pytest.mark.bench
def test_quality(bench, shared):
    printed = bench("quality", shared / "webs", "--only", "Safariland", "--seeds", 2)
    assert "classic: 4 of 4 runs reached the best Q" in printed


@pytest.mark.bench
def test_threads(bench):
    assert bench("threads", "--only", "30x50", "--seeds", 1).count("| True |") == 2


@pytest.mark.bench
def test_nulls(bench, shared):
    flags = "--only", "^vazarr$", "-n", 40, "--full", "--against", sys.executable
    flags += "--whole-below", 0, "--patience", 0
    assert "| True |" in bench("nulls", shared / "webs", *flags)
    assert bench("nulls", "--weak", 1, "-n", 10).count("| 1 |\n") == 6


@pytest.mark.bench
def test_defaults(bench, shared):
    flags = "--only", "^vazarr$", "--nulls", 3, "--size", "40x60", "--against", sys.executable
    assert bench("defaults", shared / "webs", *flags).count("x | 0 | 0 |") == 2


@pytest.mark.bench
def test_mixing(bench):
    assert bench("mixing", "--only", "30x50", "--rounds", 64).count("| sim 30x50") == 2


@pytest.mark.bench
def test_reading(bench):
    assert bench("reading", "--rows", 20).count("| 20x80 |") == 2


@pytest.mark.bench
def test_proofs(bench, shared):
    assert "proved 2 of 2" in bench("proofs", shared / "webs", "--only", "Safariland")


@pytest.mark.bench
def test_lead(bench, shared):
    printed = bench("lead", shared / "webs", "--only", "^vazarr$", "--seeds", 2, "--peer-seeds", 1)
    assert "| vazarr |" in printed
    assert "geometric mean" in printed
    assert "| vazarr | 2 |" in bench(
        "lead", shared / "webs", "--only", "^vazarr$", "--seeds", 2, "--against", sys.executable
    )


@pytest.mark.bench
def test_no_peer_beats_a_proved_q(bench, shared):
    row = bench("peers", shared / "webs", "--only", "^vazarr$", "--seeds", 1).split("| vazarr |")[1]
    q = [float(cell.split()[0]) for cell in row.split("|")[:8]]
    assert max(q) == q[0] == 0.4424
    assert min(q) > 0.3


@pytest.mark.bench
def test_scaling_and_scoring(bench):
    assert "fell short" not in bench("scaling", "--sizes", "30x50", "--seeds", 1)
    assert "| 30x50 |" in bench("scoring", "--sizes", "30x50")


@pytest.mark.bench
def test_the_small_study_resumes(bench, tmp_path):
    first = bench("study", "--small", "--out", tmp_path)
    assert "at least that of the planted partition on 96 of 96" in first
    assert "at least that of leidenalg on 96 of 96" in first
    path = tmp_path / "trials.jsonl"
    path.write_bytes(path.read_bytes()[:-20])
    second = bench("study", "--small", "--out", tmp_path)
    assert second.split("1 of 96 searches")[0] == first.split("96 of 96 searches")[0]


def test_the_confusion_matrix_counts_links():
    planted = SimpleNamespace(row_labels=np.array([1, 2]), col_labels=np.array([1, 1, 2]))
    found = SimpleNamespace(row_labels=np.array([1, 2]), col_labels=np.array([1, 2, 2]))
    assert confusion(qb.Web([[9, 1, 1], [0, 1, 5]]), planted, found) == pytest.approx(
        {"sensitivity": 2 / 3, "specificity": 1 / 2, "accuracy": 3 / 5}
    )


def test_sums_of_squares_of_a_balanced_design():
    rows = pd.DataFrame(design(small=True))
    rows["q"] = 3.0 * (rows.fill == "high") + rows.replicate
    sums = sums_of_squares(rows, "q")
    assert (sums.pop("fill"), sums.pop("residuals")) == pytest.approx((96 * 1.5**2, 96 * 0.5**2))
    assert max(sums.values()) < 1e-20


@pytest.mark.bench
def test_the_multiplex_peer_maximises_the_same_q():
    from bench.layers import Multiplex, years

    webs = years(5, 7, 3, seed=1, modules=2)
    best = max(Multiplex(webs, 2.0).run(seed)[0] for seed in range(1, 30))
    assert best == pytest.approx(qb.layer_modules(webs, 2.0, seed=1).q, abs=1e-12)
