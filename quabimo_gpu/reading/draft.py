"""A web as a reader has found it, and the last steps that all readers share."""

import dataclasses
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from quabimo_gpu.reading.options import ReadOptions
from quabimo_gpu.support import checks
from quabimo_gpu.support.errors import InputError
from quabimo_gpu.support.text import counted, some
from quabimo_gpu.webs.cells import check_size
from quabimo_gpu.webs.links import Floats
from quabimo_gpu.webs.web import Web


@dataclasses.dataclass
class Draft:
    """Names are None where the source has none."""

    matrix: Floats
    row_names: list[str] | None
    col_names: list[str] | None
    notices: list[str]
    dropped: set[str] = dataclasses.field(default_factory=set)  # names of `drop` that were found


Drafts = dict[str, Draft]  # by the web's name within its file; "" if the file has one web


def summed(shape: tuple[int, int], rows: Any, cols: Any, weights: Any) -> Floats:
    """The matrix of some links, with repeated ones added up."""
    check_size(*shape)
    cells = np.asarray(rows, np.int64) * shape[1] + np.asarray(cols, np.int64)
    return np.bincount(cells, weights, shape[0] * shape[1]).astype(float, copy=False).reshape(shape)


def _numbered(names: Sequence[Hashable]) -> tuple[list[Any], list[int]]:
    distinct: list[Any] = list(dict.fromkeys(names))
    if all(isinstance(name, str) and name.isdecimal() and len(name) < 19 for name in distinct):
        distinct.sort(key=int)
    number = {name: at for at, name in enumerate(distinct)}
    return distinct, [number[name] for name in names]


def from_pairs(
    lower: Sequence[str], higher: Sequence[str], weights: Any, notices: list[str]
) -> Draft:
    """Species come in the order of their first mention, or of their numbers if all are numbers."""
    (row_names, rows), (col_names, cols) = _numbered(lower), _numbered(higher)
    matrix = summed((len(row_names), len(col_names)), rows, cols, weights)
    return Draft(matrix, row_names, col_names, notices + about_repeats(weights, matrix))


def about_repeats(weights: Any, matrix: Floats) -> list[str]:
    """A notice, if the matrix has fewer links than were listed."""
    repeated = np.count_nonzero(weights) > np.count_nonzero(matrix)
    return ["pairs that are listed more than once were added up"] if repeated else []


def pooled(drafts: Drafts) -> Draft:
    """The sum of some webs, whose species are matched by name."""
    names: tuple[dict[str, int], dict[str, int]] = ({}, {})
    parts = []
    for name, draft in drafts.items():
        if draft.row_names is None or draft.col_names is None:
            raise InputError(f"{name!r} has no species names, so it cannot be pooled")
        rows, cols = (
            np.array([known.setdefault(each, len(known)) for each in listed], np.int64)
            for known, listed in zip(names, (draft.row_names, draft.col_names), strict=True)
        )
        i, j = draft.matrix.nonzero()
        parts.append((rows[i], cols[j], draft.matrix[i, j]))
    matrix = summed((len(names[0]), len(names[1])), *map(np.concatenate, zip(*parts, strict=True)))
    notices = [notice for draft in drafts.values() for notice in draft.notices]
    dropped = {name for draft in drafts.values() for name in draft.dropped}
    return Draft(matrix, list(names[0]), list(names[1]), list(dict.fromkeys(notices)), dropped)


def check_drops(drafts: Drafts, options: ReadOptions) -> None:
    """Refuse a name in `drop` that no web has."""
    known = {
        name
        for draft in drafts.values()
        for name in (*(draft.row_names or ()), *(draft.col_names or ()), *draft.dropped)
    }
    for name in set(options.drop) - known:
        hint = checks.suggestion(name, sorted(known)) if known else "the web has no names"
        raise InputError(f"there is no row or column {name!r} to drop; {hint}")


def _near_twins(names: list[str]) -> list[str]:
    firsts: dict[str, str] = {}
    return [
        each for each in names if firsts.setdefault(" ".join(each.lower().split()), each) != each
    ]


def as_finished_web(draft: Draft, name: str, options: ReadOptions) -> Web:
    """Apply the options that hold for every format, and add the last notices."""
    if options.repeated == "sum" and draft.row_names and draft.col_names:
        draft = pooled({"": draft})
    matrix, names, notices = draft.matrix, [draft.row_names, draft.col_names], list(draft.notices)
    dropped = set(draft.dropped)
    for axis, listed in enumerate(names):
        if listed and (unwanted := set(options.drop) & set(listed)):
            matrix = matrix.compress([each not in unwanted for each in listed], axis)
            names[axis] = [each for each in listed if each not in unwanted]
            dropped |= unwanted
        if alike := _near_twins(names[axis] or []):
            notices.append(
                f"warning: kept apart from names that differ only in case or spaces: {some(alike)}"
            )
    if dropped:
        notices.append(f"left out as asked: {some(sorted(dropped))}")
    both = set(names[0] or ()) & set(names[1] or ())
    if shared := sorted(each for each in both if not each.isdecimal()):
        notices.append(
            f"warning: {counted(len(shared), 'name')} on both levels, as in a one-mode web; "
            f"each counts as two species: {some(shared)}"
        )
    if options.transpose:
        matrix, names = matrix.T, names[::-1]
        notices.append("transposed: what was read as rows became the columns")
    return Web(matrix, names[0], names[1], name=name, notices=notices)
