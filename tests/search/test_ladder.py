import math

import numpy as np
import pytest
from numba import njit

import quabimo_gpu as qb
from quabimo_gpu.search.ladder import LADDER, NO_TARGET, exchange, start_ladders
from tests.reference import random_web


def ladder_of(rungs):
    ladders = np.zeros(1, LADDER)
    start_ladders(ladders, rungs, 1, 20.0, 0, NO_TARGET)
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


def test_tuning_evens_out_the_exchange_rates():
    course = qb.compute_modules(random_web(1, 40, 80, "rates"), seed=1, steps=5e6).course
    assert np.all(np.diff(course.temperatures) > 0)
    assert np.ptp(course.exchange_rates) < 0.25
    assert min(course.exchange_rates) > 0.1
