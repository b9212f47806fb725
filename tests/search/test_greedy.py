import numpy as np
from hypothesis import assume, given

import quabimo_gpu as qb
from quabimo_gpu.search.controller import Search
from quabimo_gpu.search.finish import finish
from quabimo_gpu.search.greedy import greedy_labels
from quabimo_gpu.search.problem import pose
from quabimo_gpu.search.settings import Settings
from quabimo_gpu.search.state import SCORE
from quabimo_gpu.webs.links import links_of
from tests.reference import webs


@given(webs(30, 40))
def test_modules_are_numbered_from_zero_and_a_seed_repeats(matrix):
    problem = pose(links_of(matrix))
    assume(problem.leaders)
    labels, most = greedy_labels(problem.graph, problem.reduction.leaders, 5, 0, 3, 2)
    assert all(set(row) == set(range(max(row) + 1)) for row in labels.tolist())
    assert most == labels.max() + 1
    again, _ = greedy_labels(problem.graph, problem.reduction.leaders, 5, 0, 2, 2)
    assert np.array_equal(again, labels[:2])


def test_it_finds_the_planted_modules_of_a_large_web():
    web = qb.simulate_web(300, 900, 8, noise=0.2, seed=1)
    problem = pose(links_of(web.matrix))
    for labels in greedy_labels(problem.graph, problem.reduction.leaders, 1, 0, 3, 2)[0]:
        assert finish(problem, labels).q >= qb.modularity(web, web.row_labels, web.col_labels)


def test_every_replica_of_a_large_web_starts_near_the_planted_q():
    web = qb.simulate_web(700, 1600, 12, noise=0.2, seed=1)
    problem = pose(links_of(web.matrix))
    states = Search(problem, Settings(seed=1, ladders=6, sweeps=1)).job.start_states(5)
    planted = qb.modularity(web, web.row_labels, web.col_labels)
    assert problem.is_large
    assert problem.q_of(states[:, SCORE].min()) > planted - 0.01
