import math

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from numba import njit

from quabimo_gpu.backends.cpu import CpuBackend
from quabimo_gpu.compiled.draws import draw
from quabimo_gpu.search.problem.posing import pose
from quabimo_gpu.search.replica import state
from quabimo_gpu.search.replica.swaps import accepts
from quabimo_gpu.search.tempering.ladder_set import LadderSet
from quabimo_gpu.settings.values import Settings
from quabimo_gpu.webs.links import links_of
from tests.reference import gains, random_web, webs


def part(layout, row, name, cells):
    return row[layout[name] :][:cells]


def assert_valid(problem, layout, row):
    """The dendrogram has a tree for each module, and each stored sum equals its recomputation."""
    leaders, width = problem.leaders, problem.width
    parent = part(layout, row, "parent", 2 * leaders)
    left, right, module, order, record = (
        part(layout, row, name, leaders) for name in ("left", "right", "module", "order", "record")
    )
    spare, vertex = [], row[state.SPARE]
    while vertex != state.NONE:
        spare.append(vertex)
        vertex = left[vertex - leaders]
    used = set(range(2 * leaders)) - set(spare)
    assert len(spare) == len(set(spare)) == row[state.MODULES]

    def leaves(vertex):
        if vertex < leaders:
            return [vertex]
        children = left[vertex - leaders], right[vertex - leaders]
        assert all(parent[child] == vertex and child in used for child in children)
        return leaves(children[0]) + leaves(children[1])

    trees = sorted(sorted(leaves(vertex)) for vertex in used if parent[vertex] == state.NONE)
    assert trees == sorted(np.flatnonzero(module == slot).tolist() for slot in set(module))
    assert sorted(order) == list(range(leaders))
    assert set(order[: row[state.MODULES]]) == set(module)

    table = problem.tables[: leaders * width].reshape(leaders, width).astype(np.int64)
    stored = row[layout["sums"] :].reshape(-1, width)
    sums = np.eye(len(stored), dtype=np.int64)[module].T @ table
    assert np.array_equal(stored, sums)
    best = -np.sort(-np.vstack([sums, np.zeros((3, width))]), axis=0)[:3]
    assert np.array_equal(part(layout, row, "top", 3 * width).reshape(3, width), best)
    assert row[state.SCORE] == best[0].sum() <= row[state.RECORD]
    at_record = np.eye(leaders, dtype=np.int64)[record].T @ table
    assert row[state.RECORD] == np.maximum(at_record.max(0), 0).sum()


def run(matrix, seed, rounds, temperature=None):
    problem = pose(links_of(matrix))
    assume(problem.leaders)
    ladder_set, backend = (
        LadderSet(problem, Settings(seed=seed, ladders=1, sweeps=2, rungs=3)),
        CpuBackend(1),
    )
    for ladder_set.until in rounds:
        if temperature:
            ladder_set.ladders["temperature"] = temperature
        backend.advance([ladder_set], lambda: True)
        for row in (
            backend.states(ladder_set, 0) if ladder_set.until else ladder_set.start_states(0)
        ):
            yield problem, ladder_set.layout[0], row


@given(webs(40, 60), st.integers(0, 999), st.sampled_from([None, 1, 2**20, 2**29]))
def test_any_sequence_of_swaps_leaves_a_valid_state(matrix, seed, temperature):
    for problem, layout, row in run(matrix, seed, [0, 1, 2, 7, 30], temperature):
        assert_valid(problem, layout, row)


@given(st.integers(0, 999), st.sampled_from(["rates", "wide"]))
def test_the_score_is_q(seed, kind):
    matrix = random_web(seed, 9, 30, kind, fill=1)
    for problem, layout, row in run(matrix, seed, [5]):
        assume(problem.leaders == 9)
        sums = np.eye(9)[part(layout, row, "module", 9)].T @ gains(matrix)
        assert problem.q_of(row[state.SCORE]) == pytest.approx(sums.max(0).sum(), abs=1e-7)


def test_slots_grow_on_demand_and_their_number_changes_nothing():
    problem = pose(links_of(np.eye(150) * 50 + random_web(1, 150, 150, "binary", 0.02)))
    ends = []
    for roomy in (False, True):
        ladder_set, backend = (
            LadderSet(problem, Settings(seed=1, ladders=1, sweeps=2)),
            CpuBackend(1),
        )
        states = ladder_set.start_states(0)
        for _ in range(3 * roomy):
            states = state.with_more_slots(ladder_set.layout, states)
        ladder_set.start_states, ladder_set.until = lambda _, states=states: states, 20
        backend.advance([ladder_set], lambda: True)
        ends.append(backend.states(ladder_set, 0))
        del ladder_set.start_states
    assert (
        ends[0][:, state.MODULES].max()
        > ladder_set.start_states(0)[0, ladder_set.layout["sums"][0] :].size / problem.width
    )
    assert np.array_equal(ends[0], ends[1][:, : ends[0].shape[1]])
    assert_valid(problem, ladder_set.layout[0], ends[0][0])


@njit
def accept_rate(loss, temperature, trials):
    return sum([accepts(loss, temperature, draw(7, trial)) for trial in range(trials)]) / trials


@pytest.mark.parametrize("temperature", [1000, 2**20, 2**27])
@pytest.mark.parametrize("ratio", [-1, 0, 0.01, 0.5, 1, 3, 7])
def test_the_accept_rate_is_metropolis(temperature, ratio):
    expected, trials = min(1, math.exp(-ratio)), 400_000
    error = math.sqrt(expected * (1 - expected) / trials)
    assert abs(accept_rate(int(ratio * temperature), temperature, trials) - expected) <= 4 * error
