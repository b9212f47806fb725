"""Graphs, series, arrays, collections, R's objects and BIOM."""

import io
import json
import zipfile
from pathlib import Path

import h5py
import igraph
import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.sparse
import xarray

import quabimo_gpu as qb
from tests.reading.meadow import COLS, LINKS, MATRIX, ROWS, advised, assert_meadow, links

FRAME = pd.DataFrame(MATRIX, ROWS, COLS)
LONG = pd.DataFrame(LINKS, columns=["plant", "visitor", "visits"])
R_FILES = Path(__file__).parents[2] / "fixtures" / "r"


def in_both_libraries(**attributes):
    graph = igraph.Graph.Biadjacency([[1, 1], [1, 1]])
    for name, values in attributes.items():
        graph.es[name] = values
    other = graph.to_networkx()
    nx.set_node_attributes(other, {0: 0, 1: 0, 2: 1, 3: 1}, "bipartite")
    return graph, other


def test_the_weights_of_a_graph_may_have_any_name():
    named = igraph.Graph.Biadjacency([[9, 1], [1, 9]], weighted="visits")
    for graph in (named, *in_both_libraries(visits=[9, 1, 1, 9], year=[2001] * 4)):
        for web in (graph, qb.read_web(graph, count="visits")):
            mod = qb.compute_modules(web)
            assert (mod.web.total, mod.q) == (20, pytest.approx(0.4))
        assert qb.read_web(graph, count="none").total == 4
        with pytest.raises(qb.InputError, match="did you mean 'visits'"):
            qb.read_web(graph, count="visit")


def test_count_beats_weight_and_two_counts_are_a_doubt():
    for graph in in_both_libraries(weight=[1, 2, 3, 4], visits=[9, 1, 1, 9]):
        assert (qb.read_web(graph).total, qb.read_web(graph, count="visits").total) == (10, 20)
    for graph in in_both_libraries(freq=[1, 2, 3, 4], visits=[9, 1, 1, 9]):
        with pytest.raises(qb.InputError, match="'freq', 'visits'") as caught:
            qb.read_web(graph)
        assert [qb.read_web(graph, **each).total for each in advised(caught.value)] == [10, 20, 4]


@pytest.mark.parametrize("matrix", [np.sign(MATRIX), np.array(MATRIX)])
def test_an_edge_in_both_directions_is_one_link(matrix):
    binary = bool(matrix.max() == 1)
    weighted = {} if binary else {"weighted": True}
    graph = igraph.Graph.Biadjacency(matrix.tolist(), directed=True, mode="all", **weighted)
    other = nx.bipartite.from_biadjacency_matrix(scipy.sparse.csr_array(matrix)).to_directed()
    undirected = [graph.as_undirected("each")] * binary
    for web in map(qb.read_web, (graph, other, *undirected)):
        assert web.matrix.tolist() == matrix.tolist()
        assert "6 links listed in both directions counted once" in web.notices
    assert qb.null_webs(graph).model == ("curveball" if binary else "r2dtable")


def test_unequal_directions_add_up():
    graph = nx.DiGraph([(0, 1, {"weight": 2}), (1, 0, {"weight": 3})])
    assert qb.read_web(graph).total == 5


def test_modularity_matches_labels_by_name():
    web = pd.DataFrame([[5, 0, 1], [0, 4, 2]], ["a", "b"], ["x", "y", "z"])
    rows, cols = {"b": 2, "a": 1}, {"x": 1, "y": 2, "z": 2}
    for form in (pd.Series, dict):
        assert qb.modularity(web, form(rows), form(cols)) == pytest.approx(5 / 12)
    both = pd.Series(cols | rows)
    assert qb.modularity(web, both, both) == pytest.approx(5 / 12)
    assert qb.modularity(web, pd.Series([1, 2]), pd.Series([1, 2, 2])) == pytest.approx(5 / 12)
    with pytest.raises(qb.InputError, match="row labels lack 'a'"):
        qb.modularity(web, pd.Series({"b": 2, "A": 1}), cols)


@pytest.mark.parametrize(
    ("source", "names"),
    [
        ([FRAME, FRAME * 2], ["1", "2"]),
        ({"north": LONG, "south": FRAME * 2}, ["north", "south"]),
        (np.dstack([MATRIX, FRAME * 2]), ["1", "2"]),
        (xarray.DataArray(np.dstack([MATRIX, FRAME * 2]), [ROWS, COLS, ["n", "s"]]), ["n", "s"]),
        (xarray.DataArray([MATRIX, FRAME * 2], dims=["site", "a", "b"]), ["1", "2"]),
        (pd.concat({"n": FRAME, "s": FRAME * 2}, names=["site", "plant"]), ["n", "s"]),
        (pd.concat({"n": FRAME, "s": FRAME * 2}, names=["site", "plant"]).stack(), ["n", "s"]),
    ],
    ids=["list", "dict", "array", "xarray", "sites first", "stacked frames", "series"],
)
def test_several_webs(source, names):
    webs = qb.read_webs(source)
    assert list(webs) == names
    assert [web.matrix.tolist() for web in webs.values()] == [MATRIX, (FRAME * 2).values.tolist()]
    assert qb.read_web(source, web=names[1]).total == 44
    for needs_one in (qb.read_web, qb.compute_modules, qb.null_test):
        with pytest.raises(qb.InputError, match="it holds 2 webs"):
            needs_one(source)


@pytest.mark.parametrize(
    "source",
    [
        xarray.DataArray(FRAME),
        LONG.groupby(["plant", "visitor"], sort=False)["visits"].sum(),
        LONG.groupby(["visitor", "plant"], sort=False)["visits"].sum().rename("year"),
        LONG.loc[LONG.index.repeat(LONG.visits)].groupby(["plant", "visitor"], sort=False).size(),
        [FRAME],
        FRAME.assign(family="Rosaceae", confidence=[0.9, 0.8, 1]),
        FRAME.reset_index(names="plant")[[*COLS, "plant"]],
    ],
    ids=["xarray", "groupby", "turned", "size", "list", "metadata", "names last"],
)
def test_names_survive(source):
    assert_meadow(qb.read_web(source))
    assert_meadow(qb.compute_modules(source).web)


def test_counts_with_the_noise_of_arithmetic_are_counts():
    exact = np.array([[7, 29, 0], [57, 0, 14.0]])
    noisy = exact / 100 * 100
    assert (noisy != exact).any()
    for model in (None, "vaznull", "mgen"):
        assert np.array_equal(qb.null_webs(noisy, 5, model, 1), qb.null_webs(exact, 5, model, 1))
    with pytest.raises(qb.InputError, match=r"'Quercus robur' x 'Bombus pratorum' is 5\.001"):
        qb.null_test(FRAME.replace(5, 5.001))


@pytest.mark.parametrize(
    ("source", "option", "flag"),
    [
        (FRAME, {"sheet": 2}, "--sheet 2"),
        (FRAME, {"sep": ";"}, "--sep semicolon"),
        (LONG, {"label_cols": 1, "layout": "long"}, "--label-cols 1"),
        (np.array(MATRIX), {"count": "n"}, "--count n"),
        (igraph.Graph.Biadjacency(MATRIX), {"range": "B2"}, "--range B2"),
        (b"*Vertices 4 2\n*Edges\n1 3\n2 4\n", {"by": "site"}, "--by site"),
        (b",a,b\nx,1,2\n", {"first_mode": 2}, "--first-mode 2"),
        (b",a,b\nx,1,2\n", {"pool": True}, "--pool"),
        (b",a,b\nx,1,2\n", {"layout": "matrix", "higher": "a"}, "--higher a"),
    ],
)
def test_an_option_that_does_not_apply_gets_a_notice(source, option, flag):
    web = qb.read_web(io.BytesIO(source) if isinstance(source, bytes) else source, **option)
    assert web.notices[-1] == f"does not apply to this source, and so had no effect: {flag}"


@pytest.mark.parametrize(
    "name", ["table", "xtabs", "factors", "dated", "sparse", "triplets", "frame", "workspace"]
)
def test_what_r_wrote(name):
    (path,) = R_FILES.glob(f"{name}.*")
    assert links(qb.read_web(path)) == {(row, col): count for row, col, count in LINKS}


def test_r_items_of_one_name_or_none_all_count():
    assert list(qb.read_webs(R_FILES / "names.rds")) == ["a", "a #2", "3", "4"]
    assert qb.read_web(R_FILES / "names.rds", pool=True).total == 88
    assert_meadow(qb.read_web(R_FILES / "sites.rds", web="s"))


def biom_json(**changes):
    ids = [[{"id": name, "metadata": None} for name in names] for names in (ROWS, COLS)]
    data = [[ROWS.index(row), COLS.index(col), count] for row, col, count in LINKS]
    table = {"rows": ids[0], "columns": ids[1], "matrix_type": "sparse", "data": data}
    return json.dumps(table | changes).encode()


def biom_hdf5():
    sparse = scipy.sparse.csr_array(np.array(MATRIX, float))
    with h5py.File(content := io.BytesIO(), "w") as file:
        file["observation/ids"], file["sample/ids"] = ROWS, COLS
        for part in ("data", "indices", "indptr"):
            file[f"observation/matrix/{part}"] = getattr(sparse, part)
    return content.getvalue()


def test_biom(read):
    with zipfile.ZipFile(artifact := io.BytesIO(), "w") as archive:
        archive.writestr("0a1b/data/feature-table.biom", biom_hdf5())
    dense = biom_json(matrix_type="dense", data=MATRIX)
    numbered = biom_json(rows={at: {"id": name} for at, name in list(enumerate(ROWS, 9))[::-1]})
    for content in (biom_json(), dense, numbered, biom_hdf5(), artifact.getvalue()):
        assert_meadow(read(content))
    for content, message in (
        (biom_json(data=[[0, 4, 1]]), "outside the table"),
        (biom_json(data=[[0, 1, -1]]), "'Musca domestica' is negative"),
        (biom_hdf5()[:2000], "not a usable BIOM file"),
    ):
        with pytest.raises(qb.InputError, match=message):
            read(content)
