"""Which back end a single search gets under `auto`."""

import pytest

import quabimo_gpu as qb
from quabimo_gpu.backends import race, select
from quabimo_gpu.backends.select import Workload
from quabimo_gpu.search.problem.posing import pose
from quabimo_gpu.webs.links import links_of
from tests.reference import random_web

WEB = random_web(4, 12, 25)


@pytest.mark.parametrize("cores", [2, 8, 32])
def test_a_gpu_is_tried_with_enough_replicas_and_work(cores):
    load = Workload(5e9, 400, 1536, cores)
    assert load.suits_a_gpu
    for change in ({"proposals": 2e7}, {"replicas": 32}, {"cores": 256}):
        assert not load._replace(**change).suits_a_gpu


class Clocked:
    """A back end whose rounds take so many seconds for each ladder, on a made-up clock."""

    now = 0.0

    def __init__(self, seconds):
        self._seconds, self.closed = seconds, False

    def advance(self, work, carry_on):
        (ladder_set,) = work
        while ladder_set.due() and carry_on():
            for _ in range(10):
                Clocked.now += self._seconds * len(ladder_set.ladders) / 10
                if not carry_on():
                    return
            ladder_set.ladders["round"] += 1

    def close(self):
        self.closed = True


@pytest.mark.parametrize(("seconds", "wins"), [(5e-4, True), (2e-3, False), (1.0, False)])
def test_the_quicker_wins_and_a_very_slow_gpu_is_not_waited_for(monkeypatch, seconds, wins):
    monkeypatch.setattr(race.time, "perf_counter", lambda: Clocked.now)
    settings, start = qb.Settings(seed=1, ladders=20, sweeps=2, threads=2), Clocked.now
    gpu, cpu = Clocked(seconds), Clocked(1e-3)
    assert race.outruns(gpu, cpu, pose(links_of(WEB)), settings) == wins
    assert (gpu.closed, cpu.closed, Clocked.now - start < 3) == (True, True, True)


@pytest.mark.kernels
def test_a_gpu_that_is_slower_is_left_out_and_the_answer_is_the_same(emulate, monkeypatch):
    gpu = emulate()
    select.tested_gpu(0)
    gpu.delay[0] = 0.2
    monkeypatch.setattr(Workload, "suits_a_gpu", True)
    auto, cpu = (qb.compute_modules(WEB, seed=1, backend=name) for name in ("auto", "cpu"))
    assert (auto.backend, auto.backend_reason) == (
        "cpu",
        "GPU 0 (Emulator) was slower on this search",
    )
    assert (auto.members(), auto.course) == (cpu.members(), cpu.course)
