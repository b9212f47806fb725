"""The benchmarks run, and their Q values are right. Their times are never judged here."""

import subprocess
import sys

import pytest

import quabimo_gpu as qb
from bench.leiden import Leiden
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


def test_quality(bench, shared):
    printed = bench("quality", shared / "webs", "--only", "Safariland", "--seeds", 2)
    assert "classic: 4 of 4 runs reached the best Q" in printed


def test_threads(bench):
    assert bench("threads", "--only", "30x50", "--seeds", 1).count("| True |") == 2


def test_nulls(bench, shared):
    assert "| 3/3 |" in bench(
        "nulls", shared / "webs", "--only", "^vazarr$", "-n", 3, "--effort", 2
    )


def test_reading(bench):
    assert bench("reading", "--rows", 20).count("| 20x80 |") == 2


def test_proofs(bench, shared):
    assert "proved 2 of 2" in bench("proofs", shared / "webs", "--only", "Safariland")
