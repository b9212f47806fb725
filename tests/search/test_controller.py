import itertools
import threading

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import quabimo_gpu as qb
from quabimo_gpu.backends import cpu
from quabimo_gpu.search import breeding, finish, plans
from quabimo_gpu.search.controller import Search, run_search
from quabimo_gpu.search.problem import pose
from quabimo_gpu.search.standing import SHARED, Parent, Standing, StopSearch
from quabimo_gpu.search.stopping import StoppingRule
from quabimo_gpu.webs.links import links_of
from tests.reference import assert_well_formed, random_web, webs

RUGGED = random_web(3, 60, 120, "rates")


def test_a_ladder_is_the_same_whatever_the_others_found(monkeypatch):
    def bests(spoil):
        search = Search(
            pose(links_of(RUGGED)), qb.Settings(seed=1, ladders=4, sweeps=2, steps=10**12)
        )
        backend, offer = cpu.CpuBackend(1), search.standing.offer
        pieces = search.work(backend, lambda: True)
        for work in pieces:
            backend.advance([work], lambda: True)
            if spoil:
                offer(SHARED, Parent(2**30, good))
            if "job" in vars(search) and search.job.until > 60:
                break
        return [search.standing.bests[number].score for number in range(4)]

    good = qb.compute_modules(RUGGED, seed=2).row_labels.astype(np.int32)
    monkeypatch.setattr(Search, "_consider_stopping", lambda self: None)
    assert bests(spoil=True) == bests(spoil=False)


def test_what_the_ladders_found_together_is_no_agreement():
    problem = pose(links_of(RUGGED))
    best = qb.compute_modules(RUGGED, seed=1)
    standing = Standing(problem, qb.Settings())
    standing.offer(0, Parent(5, np.zeros(60, np.int32)))
    standing.offer(SHARED, Parent(10**9, best.row_labels.astype(np.int32)))
    partition, agreeing = standing.best()
    assert (partition.q, agreeing) == (best.q, [])


def test_the_wait_follows_the_agreement():
    problem = pose(links_of(random_web(1, 20, 30)))
    wait = StoppingRule(qb.Settings(), problem, 256, 6).patience
    doubt, four, late, crowd, all_of_them = (
        wait(arrivals) for arrivals in ([0] * 3, [0] * 4, [0, 0, 0, 10**7], [0] * 64, [0] * 256)
    )
    assert (doubt[1], four[1]) == ("stalled", "agreed")
    assert doubt[0] == 8 * four[0] == 32 * crowd[0] == 128 * all_of_them[0]
    assert four[0] < late[0] <= doubt[0]


@pytest.mark.parametrize(("leaders", "waits_longer"), [(20, False), (40, True)])
def test_only_the_smallest_webs_forgive_a_late_ladder(leaders, waits_longer):
    wait = StoppingRule(qb.Settings(), pose(links_of(random_web(1, leaders, 80))), 4, 6).patience
    assert (wait([0, 0, 0, 200_000])[0] > wait([0] * 4)[0]) == waits_longer


def test_a_slow_quorum_outwaits_the_cap_on_a_large_web():
    problem = pose(links_of(random_web(1, 300, 400, fill=0.02)))
    wait = StoppingRule(qb.Settings(), problem, 4, 6).patience
    doubt, quick, slow = (wait(arrivals)[0] for arrivals in ([0] * 3, [0] * 4, [10**12] * 4))
    assert quick == doubt < slow < 2 * doubt < 2 * wait([0] * 3, on_trial=True)[0]


def test_hundreds_of_agreeing_ladders_wait_less_each_than_four():
    web = random_web(1, 25, 40)
    few, many = (qb.compute_modules(web, seed=1, ladders=n, effort=2) for n in (4, 256))
    assert (many.q, many.stop_reason) == (few.q, "agreed")
    assert many.proposals / 256 < few.proposals / 4 / 3


def test_more_threads_than_ladders_all_work_and_change_nothing(monkeypatch):
    matrix, seen, share = random_web(1, 150, 400, "rates"), set(), cpu._share
    monkeypatch.setattr(cpu, "_share", lambda *a: seen.add(threading.get_ident()) or share(*a))
    one, many = (qb.compute_modules(matrix, seed=1, effort=0.05, threads=n) for n in (1, 12))
    assert len(seen) > 4
    assert (one.members(), one.course) == (many.members(), many.course)


def test_the_time_limit_holds_during_the_greedy_starts(monkeypatch):
    web, started, fill = (
        qb.simulate_web(700, 1600, 12, noise=0.2, seed=1),
        [],
        breeding.fill_greedily,
    )
    monkeypatch.setattr(breeding, "fill_greedily", lambda *a: started.append(1) or fill(*a))
    search = Search(pose(links_of(web.matrix)), qb.Settings(seed=1, ladders=64, sweeps=2))
    run_search(search, cpu.CpuBackend(1), lambda: not started)
    assert len(started) == 1
    mod = qb.compute_modules(web, time_limit=1e-6)
    assert mod.stop_reason == "time_limit"
    assert_well_formed(mod)


def test_posing_ends_when_the_time_is_up_and_leaves_a_whole_result():
    matrix, looks = random_web(1, 300, 900, fill=0.5), []
    search = Search(
        pose(links_of(matrix), lambda: looks.append(1) or len(looks) < 2),
        qb.Settings(seed=1, ladders=4, sweeps=2),
    )
    assert (len(looks), list(search.work(None, None)), search.stop_reason) == (2, [], "time_limit")
    mod = qb.compute_modules(matrix, time_limit=1e-6)
    assert (mod.stop_reason, mod.proposals) == ("time_limit", 0)
    assert_well_formed(mod)


@given(webs(30, 50), st.integers(0, 2))
def test_a_finish_in_a_hurry_is_well_formed(matrix, passes):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(finish, "_HURRIED_LINKS", passes * np.count_nonzero(matrix))
        assert_well_formed(qb.compute_modules(matrix, time_limit=1e-9))


def test_posing_in_pieces_gives_the_same_tables(monkeypatch):
    whole = pose(links_of(RUGGED)).tables
    monkeypatch.setattr("quabimo_gpu.search.problem._LINKS_IN_A_PIECE", 100)
    assert np.array_equal(pose(links_of(RUGGED)).tables, whole)


class Slow(cpu.CpuBackend):
    """Each piece of work takes a second of a clock of its own."""

    now, batches = 0.0, ()

    def advance(self, work, carry_on):
        self.now += len(work)
        self.batches += (len(work),)


@pytest.mark.parametrize("at_once", [1, 3])
def test_each_plan_has_its_own_time_and_is_replaced_when_it_ends(monkeypatch, at_once):
    backend, ends = Slow(1), {}
    monkeypatch.setattr(plans.time, "perf_counter", lambda: backend.now)

    def plan(pieces):
        try:
            for piece in range(pieces):
                ends[pieces] = piece + 1
                yield "work"
        except StopSearch:
            ends[pieces] = f"cut at {ends[pieces]}"

    plans.run_plans(map(plan, (1, 4, 50, 3, 2)), backend, lambda: True, at_once, time_limit=5.5)
    assert list(itertools.islice(ends.values(), 2)) == [1, 4]
    assert (ends[3], ends[2], ends[50] in ("cut at 6", "cut at 7")) == (3, 2, True)
    assert backend.batches.count(at_once) >= 3
