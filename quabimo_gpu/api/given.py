"""Checking the nulls that a user brings."""

import os
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from quabimo_gpu.null_models.null_webs import GivenNulls
from quabimo_gpu.reading.convert import as_web
from quabimo_gpu.reading.frames import is_frame
from quabimo_gpu.support.errors import InputError
from quabimo_gpu.support.text import some
from quabimo_gpu.webs.links import Floats, counted_links
from quabimo_gpu.webs.web import Web


def _each(nulls: Any, shape: tuple[int, int]) -> Iterable[Any]:
    if isinstance(nulls, Mapping):
        return nulls.values()
    dimensions = getattr(nulls, "shape", None)
    if (
        isinstance(nulls, str | os.PathLike)
        or not isinstance(nulls, Iterable)
        or len(dimensions or "...") != 3
    ):
        raise InputError("nulls must be a list of matrices, or an array of three dimensions")
    if dimensions and tuple(dimensions[1:]) != shape == tuple(dimensions[:2]):
        return np.moveaxis(np.asarray(nulls), 2, 0)  # as R stacks them
    return nulls


def _places(null: Web, web: Web, level: int) -> list[int]:
    """Where the null's rows or columns lie in the web: by name if both have names."""
    kind = ("row", "column")[level]
    names, wanted = ((each.row_names, each.col_names)[level] for each in (null, web))
    linked = (web.matrix.max(1 - level) > 0).nonzero()[0].tolist()
    if len(names) not in (len(wanted), len(linked)):
        turned = "; is it transposed?" * (null.shape[::-1] == web.shape)
        raise InputError(
            "its shape is {} x {}, not {} x {}".format(*null.shape, *web.shape) + turned
        )
    if null.is_unnamed or web.is_unnamed:
        return list(range(len(wanted))) if len(names) == len(wanted) else linked
    place = {name: at for at, name in enumerate(wanted)}
    if strange := [name for name in names if name not in place]:
        raise InputError(f"the web has no {kind} named {some(strange)}")
    return [place[name] for name in names]


def _aligned(null: Any, web: Web) -> Floats:
    null = Web(null.to_numpy(), null.index, null.columns) if is_frame(null) else as_web(null)
    matrix = np.zeros(web.shape)
    matrix[np.ix_(_places(null, web, 0), _places(null, web, 1))] = null.matrix
    return matrix


def given_nulls(nulls: Any, web: Web) -> GivenNulls:
    """All of them, in the web's order of species. They may lack its empty ones."""
    given = GivenNulls()
    for number, null in enumerate(_each(nulls, web.shape)):
        try:
            given[number] = counted_links(_aligned(null, web))
        except InputError as error:
            raise InputError(f"null {number + 1}: {error.args[0]}", *error.args[1:]) from None
    if not given:
        raise InputError("nulls is empty")
    return given
