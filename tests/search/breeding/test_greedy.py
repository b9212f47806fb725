import numpy as np
from hypothesis import assume, given

import quabimo_gpu as qb
from quabimo_gpu.search.breeding.greedy import fill_greedily
from quabimo_gpu.search.problem.finish import finish
from quabimo_gpu.search.problem.posing import pose
from quabimo_gpu.webs.links import links_of
from tests.reference import webs


def greedy_labels(problem, key):
    fill_greedily(problem.alone.reduced, 0, key, labels := np.full(problem.leaders, -1, np.int32))
    return labels


@given(webs(30, 40))
def test_labels_are_leaders_and_a_key_repeats(matrix):
    problem = pose(links_of(matrix))
    assume(problem.leaders)
    labels = greedy_labels(problem, 5)
    assert set(labels) <= set(range(problem.leaders))
    assert np.array_equal(labels, greedy_labels(problem, 5))


def test_it_finds_the_planted_modules_of_a_large_web():
    web = qb.simulate_web(300, 900, 8, noise=0.2, seed=1)
    problem = pose(links_of(web.matrix))
    for key in range(3):
        found = finish(problem, greedy_labels(problem, key))
        assert found.q >= qb.modularity(web, web.row_labels, web.col_labels)


def test_the_first_anneal_of_a_very_large_web_is_near_the_planted_q():
    web = qb.simulate_web(700, 1600, 12, noise=0.2, seed=1)
    assert pose(links_of(web.matrix)).is_large
    first = qb.compute_modules(web, seed=1, steps=1).course.best_q[0]
    assert first > qb.modularity(web, web.row_labels, web.col_labels) - 0.01
