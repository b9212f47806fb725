"""Data frames, and what can be turned into them: series, arrays, lists and dicts."""

import itertools
import sys
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from quabimo_gpu.reading import words
from quabimo_gpu.reading.grid import Grid, check_table_size
from quabimo_gpu.support.errors import InputError
from quabimo_gpu.webs.cells import as_weights
from quabimo_gpu.webs.links import Floats
from quabimo_gpu.webs.web import Web, as_table

Known = dict[str, Any]  # the options that a table's own structure settles


def is_frame(source: Any) -> bool:
    """Whoever has a DataFrame has imported pandas already."""
    return "pandas" in sys.modules and isinstance(source, sys.modules["pandas"].DataFrame)


def is_series(source: Any) -> bool:
    """Likewise."""
    return "pandas" in sys.modules and isinstance(source, sys.modules["pandas"].Series)


def is_labelled(source: Any) -> bool:
    """Whether it is a table with names: of pandas, xarray or polars."""
    return is_frame(source) or is_series(source) or hasattr(type(source), "to_pandas")


def is_collection(source: Any) -> bool:
    """Whether it holds several tables: a dict, a list of tables, or a 3-D array."""
    if isinstance(source, list | tuple):
        first = source[0] if source else None
        nested = isinstance(first, list | tuple) and first and isinstance(first[0], list | tuple)
        return bool(nested) or any(len(getattr(each, "shape", ())) > 1 for each in source)
    return isinstance(source, Mapping) or getattr(source, "ndim", 0) == 3


def as_label(name: object) -> str:
    """A name from an index, which may have several levels."""
    return " ".join(map(str, name)) if isinstance(name, tuple) else str(name)


def as_cell(value: Any) -> Any:
    """A number or a text."""
    if isinstance(value, np.generic):
        value = value.item()
    return value if value is None or isinstance(value, int | float | str) else str(value)


def members(source: Any) -> Iterator[tuple[str, Any]]:
    """The tables of a collection. The sites of an array are its last dimension, as in R."""
    if isinstance(source, Mapping):
        yield from ((as_label(name), each) for name, each in source.items())
    elif isinstance(source, list | tuple):
        yield from ((each.name if isinstance(each, Web) else "", each) for each in source)
    elif hasattr(source, "dims"):
        sites = [dim for dim in source.dims if words.site_rank(str(dim)) is not None]
        dim = sites[0] if len(sites) == 1 else source.dims[-1]
        for at in range(source.sizes[dim]):
            name = str(source[dim].values[at]) if dim in source.coords else ""
            yield name, source.isel({dim: at})
    else:
        yield from (("", source[:, :, at]) for at in range(source.shape[2]))


def as_frame(source: Any) -> tuple[Any, Known]:
    """A table with names as a DataFrame."""
    if hasattr(source, "dims") and not is_frame(source) and not is_series(source):
        if getattr(source, "ndim", 0) != 2:
            raise InputError(f"a web needs two dimensions, not {', '.join(map(str, source.dims))}")
        frame = source.to_pandas()
        frame.index, frame.columns = (
            [str(name) if dim in source.coords else f"{letter}{name + 1}" for name in axis]
            for dim, letter, axis in zip(source.dims, "RC", frame.axes, strict=True)
        )
        return frame, {"layout": "matrix"}
    if is_series(source):
        if source.index.nlevels < 2:
            raise InputError("a Series needs the two species in its index, as groupby gives it")
        names = ["" if name is None else str(name) for name in source.index.names]
        frame = source.to_frame("").reset_index(names=names, allow_duplicates=True)
        frame.columns = [*names, source.name if isinstance(source.name, str) else "count"]
        return frame, {"layout": "long", "count": len(names) + 1}
    if not is_frame(source):
        import pandas as pd

        return pd.DataFrame({name: source[name].to_list() for name in source.columns}), {}
    return source, {}


def array_weights(source: Any) -> Floats:
    """The cells of an array with no names. Among several webs, one may be all 0."""
    cells = as_table(source)
    if cells.dtype.kind in "biuf" and cells.size and not np.ma.is_masked(cells) and not cells.any():
        return np.zeros(cells.shape)
    return as_weights(cells, lambda row, col: f"the cell in row {row + 1}, column {col + 1}")


def frame_grid(frame: Any) -> tuple[Grid, int | None]:
    """A DataFrame's cells under its header; and its label columns, if it must be a matrix."""
    check_table_size(*frame.shape)
    if frame.index.nlevels > 1:
        levels = [name or "" for name in frame.index.names]
        frame = frame.reset_index(names=levels, allow_duplicates=True)
    headings = [as_label(name).strip() for name in frame.columns]
    numeric = all(kind.kind in "biuf" for kind in frame.dtypes)
    numbered = frame.index.dtype.kind in "iu"
    bare = numeric and not words.heads_labels(headings)
    named = not numbered or (bare and not _is_counted(frame.index))
    named |= frame.index.name is not None and words.heads_features(str(frame.index.name))
    bare |= not numbered and numeric
    corner = frame.index.name if isinstance(frame.index.name, str) else ""
    cells = frame.astype(object).where(frame.notna(), "NA").to_numpy()
    rows = (
        [as_label(name)] * named + list(map(as_cell, row))
        for name, row in zip(frame.index, cells, strict=True)
    )
    grid = Grid(enumerate(itertools.chain([[corner] * named + headings], rows)), "row")
    return grid, int(named) if bare else None


def _is_counted(index: Any) -> bool:
    return index.name is None and bool((np.diff(index) == 1).all())
