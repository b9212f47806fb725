import math

import numpy as np
import pytest
from numba import njit

import quabimo_gpu as qb
from quabimo_gpu.backends.cpu import CpuBackend
from quabimo_gpu.search.problem.posing import pose
from quabimo_gpu.search.tempering.ladder import (
    LADDER,
    NO_TARGET,
    end_round,
    exchange,
    start_ladders,
)
from quabimo_gpu.search.tempering.ladder_set import LadderSet
from quabimo_gpu.webs.links import links_of
from tests.reference import random_web


def ladder_of(rungs):
    ladders = np.zeros(1, LADDER)
    start_ladders(ladders, rungs, 1, 2.0**20, 4.0, NO_TARGET)
    return ladders


@njit
def offer(ladders, reports, round_number):
    ladders[0].round = round_number
    exchange(ladders[0], reports)


@pytest.mark.parametrize("cost", [-2, 0, 0.1, 1, 3])
def test_the_exchange_rate_follows_its_formula(cost):
    ladders, trials, exchanged = ladder_of(2), 20_000, 0
    cold, hot = ladders["temperature"][0, :2].tolist()
    reports = np.array([[10**6 + cost / (1 / cold - 1 / hot)] * 2, [10**6] * 2], np.int32)
    for trial in range(trials):
        ladders["replica"][0, :2] = 0, 1
        offer(ladders, reports, 2 * trial)
        exchanged += ladders["replica"][0, 0]
    expected = min(1, math.exp(-cost))
    assert abs(exchanged / trials - expected) <= 4 * math.sqrt(expected * (1 - expected) / trials)
    assert ladders["rejection"][0, 0] / trials == pytest.approx(1 - expected, abs=1e-3)


@pytest.mark.parametrize("rungs", [2, 5, 8])
def test_unrejected_replicas_make_a_round_trip_in_twice_the_rungs(rungs):
    ladders, visited = ladder_of(rungs), []
    for round_number in range(2 * rungs):
        offer(ladders, np.zeros((rungs, 2), np.int32), round_number)
        visited.append(ladders["replica"][0, :rungs].tolist().index(0))
    assert visited == [*range(1, rungs), *range(rungs - 1, -1, -1), 0]


@njit
def close_rounds(ladders, reports, rounds):
    for _ in range(rounds):
        end_round(ladders[0], reports)


@pytest.mark.parametrize("rungs", [2, 5, 8])
def test_round_trips_are_counted(rungs):
    ladders, reports = ladder_of(rungs), np.zeros((rungs, 2), np.int32)
    close_rounds(ladders, reports, 6 * rungs)
    before = ladders["round_trips"].item()
    close_rounds(ladders, reports, 20 * rungs)
    assert ladders["round_trips"].item() - before == 10 * rungs


@pytest.mark.parametrize("kind", ["rates", "wide"])
def test_tuned_ladders_exchange_evenly_and_replicas_travel(kind):
    problem = pose(links_of(random_web(1, 40, 80, kind)))
    ladder_set = LadderSet(problem, qb.Settings(seed=1, ladders=1, sweeps=2))
    ladder_set.until = 4096
    CpuBackend(1).advance([ladder_set], lambda: True)
    (ladder,) = ladder_set.ladders
    rates = ladder["rate"][: ladder_set.rungs - 1]
    assert np.all(np.diff(ladder["temperature"][: ladder_set.rungs]) > 0)
    assert rates.min() > 0.1
    assert np.ptp(rates) < 0.3
    assert ladder["round_trips"] > 20
