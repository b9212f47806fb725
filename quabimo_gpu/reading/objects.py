"""Python's and R's objects: data frames, graphs, and the contents of .rds and .rda files."""

import itertools
import sys
import warnings
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from quabimo_gpu.reading.draft import Draft, summed
from quabimo_gpu.reading.grid import Grid, check_table_size
from quabimo_gpu.reading.words import heads_labels
from quabimo_gpu.support.errors import InputError
from quabimo_gpu.webs.cells import as_weights, check_size

R_SIGNATURES = (b"RDX2\n", b"RDX3\n", b"RDA2\n", b"RDA3\n", b"X\n\0\0\0", b"A\n2\n", b"A\n3\n")


def is_frame(source: Any) -> bool:
    """Whoever has a DataFrame has imported pandas already."""
    return "pandas" in sys.modules and isinstance(source, sys.modules["pandas"].DataFrame)


def is_graph(source: Any) -> bool:
    """Whether it is a graph of networkx or igraph."""
    return hasattr(source, "is_directed")


def _label(name: object) -> str:
    return " ".join(map(str, name)) if isinstance(name, tuple) else str(name)


def frame_grid(frame: Any) -> tuple[Grid, int | None]:
    """A DataFrame's cells under its header; and its label columns, if it must be a matrix."""
    check_table_size(frame.size)
    if frame.index.nlevels > 1:
        levels = [name or "" for name in frame.index.names]
        frame = frame.reset_index(names=levels, allow_duplicates=True)
    headings = [_label(name) for name in frame.columns]
    bare = all(kind.kind in "biuf" for kind in frame.dtypes) and not heads_labels(headings)
    numbered = frame.index.dtype.kind in "iu"
    named = not numbered or (bare and not _is_counted(frame.index))
    bare |= not numbered and all(kind.kind in "biuf" for kind in frame.dtypes)
    cells = frame.astype(object).where(frame.notna(), "NA").to_numpy()
    rows = (
        [_label(name)] * named + list(map(_cell, row))
        for name, row in zip(frame.index, cells, strict=True)
    )
    grid = Grid(enumerate(itertools.chain([[""] * named + headings], rows)), "row")
    return grid, int(named) if bare else None


def _cell(value: Any) -> Any:
    if isinstance(value, np.generic):
        value = value.item()
    return value if isinstance(value, int | float | str) else str(value)


def _is_counted(index: Any) -> bool:
    return index.name is None and bool((np.diff(index) == 1).all())


def _from_links(
    names: list[str], is_higher: list[bool], links: Iterable[tuple[int, int, Any]]
) -> Draft:
    higher = np.array(is_higher, np.bool_)
    place = np.where(higher, higher.cumsum(), (~higher).cumsum()) - 1
    check_size(int((~higher).sum()), int(higher.sum()))
    listed = [(b, a, weight) if higher[a] else (a, b, weight) for a, b, weight in links]
    if not listed:
        raise InputError("the graph has no edges")
    for a, b, _ in listed:
        if higher[a] == higher[b]:
            raise InputError(f"the edge {names[a]!r} - {names[b]!r} lies within one level")
    rows, cols, weights = zip(*listed, strict=True)
    checked = as_weights(
        np.fromiter(weights, object)[None],
        lambda _, at: f"the weight of {names[rows[at]]!r} - {names[cols[at]]!r}",
    )
    shape = int((~higher).sum()), int(higher.sum())
    matrix = summed(shape, place[list(rows)], place[list(cols)], checked[0])
    levels = (
        [name for name, up in zip(names, is_higher, strict=True) if up == level]
        for level in (False, True)
    )
    return Draft(matrix, next(levels), next(levels), [])


def read_graph(graph: Any) -> Draft:
    """A networkx graph with `bipartite` on its nodes, or an igraph one with `type`; 0 is the lower.

    Without those, edges must run from the lower level to the higher, or the graph be connected.
    """
    levels: list[Any]
    links: list[Any]
    if hasattr(graph, "vs"):
        attribute, known = "type", graph.vs.attributes()
        names = graph.vs["name"] if "name" in known else range(graph.vcount())
        levels = graph.vs["type"] if "type" in known else [None] * graph.vcount()
        weights = graph.es["weight"] if graph.is_weighted() else [1] * graph.ecount()
        links = [
            (*edge, weight) for edge, weight in zip(graph.get_edgelist(), weights, strict=True)
        ]
    else:
        attribute, names = "bipartite", list(graph)
        number = {node: at for at, node in enumerate(names)}
        levels = [level for _, level in graph.nodes(data="bipartite")]
        links = [(number[a], number[b], w) for a, b, w in graph.edges(data="weight", default=1)]

    notices: list[str] = []
    if set(levels) == {None}:
        levels = _two_colours(len(levels), links, graph.is_directed())
        notices.append(f"no node has the attribute {attribute!r}; the levels follow from the edges")
    if not set(levels) <= {0, 1}:
        raise InputError(
            f"cannot tell the graph's levels; give every node {attribute!r}, as 0 or 1"
        )
    draft = _from_links(list(map(_label, names)), list(map(bool, levels)), links)
    draft.notices += notices
    return draft


def _two_colours(nodes: int, links: list[tuple[int, int, Any]], directed: bool) -> list[Any]:
    from scipy.sparse import coo_array, csgraph

    sources, targets = {link[0] for link in links}, {link[1] for link in links}
    if not links or (directed and not sources & targets):
        return [node in targets for node in range(nodes)]
    ends = np.array([link[:2] for link in links], np.int32).T
    joined = coo_array((np.ones(len(links)), tuple(ends)), (nodes, nodes))
    steps = csgraph.shortest_path(
        joined, directed=False, unweighted=True, indices=min(sources | targets)
    )
    # Separate pieces could each be either way round.
    return [
        step % 2 if np.isfinite(step) else None if node in sources or node in targets else 0
        for node, step in enumerate(steps.tolist())
    ]


def r_tables(data: bytes) -> dict[str, Any]:
    """Each matrix and data frame in an R file, as a DataFrame; lists and 3-D arrays are opened."""
    import rdata

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about classes such as "table", whose data do come
            parsed = rdata.parser.parse_data(
                data, extension=".rda" if data.startswith(b"RD") else ".rds"
            )
            tables = dict(_tables("", rdata.conversion.convert(parsed, default_encoding="utf-8")))
    except Exception as error:
        raise InputError(f"not a usable R file ({type(error).__name__}: {error})") from None
    if not tables:
        raise InputError("this R file holds no matrix or data frame")
    return tables


def _tables(name: str, value: Any) -> Iterator[tuple[str, Any]]:
    import pandas as pd

    if isinstance(value, pd.DataFrame):
        yield name, value
    elif isinstance(value, Mapping | list):
        for key, each in value.items() if isinstance(value, Mapping) else enumerate(value, 1):
            yield from _tables(f"{name} {key}".strip(), each)
    elif getattr(value, "ndim", 0) in (2, 3):
        dims, known = getattr(value, "dims", [None] * 3), getattr(value, "coords", {})
        labels = [known[dim].values.tolist() if dim in known else None for dim in dims]
        cells = getattr(value, "values", value)
        cells = (
            np.ma.filled(np.ma.asarray(cells, float), np.nan)
            if cells.dtype.kind in "biuf"
            else cells
        )
        rows, cols = (
            labels[at] or [f"{'RC'[at]}{n + 1}" for n in range(cells.shape[at])] for at in (0, 1)
        )
        if cells.ndim == 2:
            yield name, pd.DataFrame(cells, rows, cols)
        for at in range(cells.shape[2] if cells.ndim == 3 else 0):
            layer = labels[2][at] if labels[2] else at + 1
            yield f"{name} {layer}".strip(), pd.DataFrame(cells[:, :, at], rows, cols)
