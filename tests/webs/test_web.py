import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.sparse
from hypothesis import given
from hypothesis import strategies as st

import quabimo_gpu as qb
from tests.reference import plain_q, webs


@pytest.mark.parametrize(
    ("web", "message"),
    [
        ([[2, -1], [0, 3]], "row 1, column 2 is negative"),
        ([[2, 1], [np.inf, 3]], "row 2, column 1 is infinite"),
        ([[2, 1], [10**400, 3]], "row 2, column 1 is infinite"),
        (np.array([[2, 1], [0, np.nan]]), "row 2, column 2 is NaN"),
        ([[2, "x"], [0, 3]], "row 1, column 2 is 'x', not a number"),
        ([[2, None], [0, 3]], "row 1, column 2 is None"),
        ([[2, 1j], [0, 3]], "row 1, column 2 is 1j"),
        (np.ma.masked_equal([[1, 9]], 9), "row 1, column 2 is masked"),
        (pd.DataFrame({"bee": [1, -2]}, ["ivy", "oak"]), r"row 2 \('oak'\), column 1 \('bee'\)"),
        ([[0, 0], [0, 0]], "no interactions"),
        ([], "no interactions"),
        ([[1, 2], [3]], "row 2 has 1 cell, but row 1 has 2"),
        ([1, 2], "two dimensions"),
        (np.ones((2, 2, 2)), "it holds 2 webs"),
        (np.ones((2, 2, 2, 2)), "two dimensions"),
        (None, "not NoneType"),
        (scipy.sparse.coo_array((10**6, 10**6)), "too large: the limit is 50,000,000 cells"),
        (np.broadcast_to(1.0, (10**5, 10**5)), "too large"),
    ],
)
def test_a_bad_web_is_refused_with_cause_and_place(web, message):
    with pytest.raises(qb.InputError, match=message):
        qb.compute_modules(web)


def test_repeated_names_are_kept_apart():
    web = qb.Web(np.eye(3), ["a", "a", "a #2"])
    assert web.row_names == ["a", "a #3", "a #2"]
    assert "repeated row names" in web.notices[0]


@given(webs(), st.randoms())
def test_modularity_equals_the_formula_and_networkx(matrix, random):
    rows, cols = ([random.choice("abc") for _ in range(n)] for n in matrix.shape)
    graph = nx.empty_graph(sum(matrix.shape), nx.DiGraph)
    graph.add_weighted_edges_from((i, len(rows) + j, matrix[i, j]) for i, j in np.argwhere(matrix))
    groups = nx.utils.groups(dict(enumerate(rows + cols))).values()
    q = qb.modularity(matrix, rows, cols)
    assert q == pytest.approx(
        plain_q(matrix, np.array(rows, object), np.array(cols, object)), abs=1e-12
    )
    assert q == pytest.approx(nx.community.modularity(graph, groups), abs=1e-12)


@pytest.mark.parametrize(
    ("rows", "message"), [([1], "1 row label for 2 rows"), ([1, np.nan], "label of row 2 is nan")]
)
def test_modularity_refuses_bad_labels(rows, message):
    with pytest.raises(qb.InputError, match=message):
        qb.modularity(np.eye(2), rows, [1, 2])
