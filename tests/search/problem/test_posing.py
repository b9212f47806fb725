import numpy as np
import pytest
from hypothesis import given

import quabimo_gpu as qb
from quabimo_gpu.search.problem.posing import pose
from quabimo_gpu.search.replica.state import PARTNERS
from quabimo_gpu.webs.links import links_of
from tests.reference import brute_force_q, partitions, random_web, webs


@given(webs(6, 9))
def test_the_reduced_tables_keep_the_optimum(matrix):
    problem = pose(links_of(matrix))
    leaders, width = problem.leaders, problem.width
    table = problem.tables[: leaders * width].reshape(leaders, width).astype(np.int64)
    best = max(
        (np.eye(leaders, dtype=int)[labels].T @ table).max(0, initial=0).sum()
        for labels in partitions(leaders)
    )
    assert problem.q_of(best) == pytest.approx(brute_force_q(matrix), abs=1e-7)


@given(webs(60, 90))
def test_no_sum_can_overflow_and_partners_are_other_leaders(matrix):
    problem = pose(links_of(matrix))
    table, partners = np.split(problem.tables.astype(np.int64), [problem.leaders * problem.width])
    assert max(table[table > 0].sum(), -table[table < 0].sum()) < 1.01 * 2**30
    for leader, listed in enumerate(partners.reshape(-1, PARTNERS)):
        assert set(listed) <= set(range(problem.leaders)) - {leader}


def test_proportional_species_merge():
    core = random_web(1, 5, 8, "rates", fill=1)
    problem = pose(links_of(np.hstack([core, 3 * core, core / 7] * 2)))
    assert (problem.leaders, len(problem.reduction.followers)) == (5, 8)


def test_a_web_of_separate_links_needs_no_search():
    assert qb.compute_modules(np.diag([1, 2, 3])).stop_reason == "solved"
