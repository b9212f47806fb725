"""Reading a grid as a long table, with a row for each pair."""

import re

import numpy as np

from quabimo_gpu.reading import words
from quabimo_gpu.reading.columns import Columns, choose_columns
from quabimo_gpu.reading.draft import Drafts, from_pairs
from quabimo_gpu.reading.grid import BLANK, MISSING, NUMBER, TEXT, Grid
from quabimo_gpu.reading.options import ReadOptions, advice
from quabimo_gpu.support.errors import InputError
from quabimo_gpu.support.text import counted, some

_LATIN_NAME = re.compile(r"[A-Z][a-z]+[ _.][a-z.\d]+")


def _has_header(grid: Grid, options: ReadOptions) -> bool:
    first, below = grid.row(0), grid.part(slice(1, None))
    asked = {*options.lower, *options.higher, options.count, options.by}
    if any(text in asked and not text.isdecimal() for text in first):
        return True
    numeric = (below.kinds == NUMBER).sum(0) > (below.kinds == TEXT).sum(0)
    if (grid.kinds[0] == NUMBER).any():
        return False
    if not below.shape[0]:
        return all(map(words.is_heading, first))
    if (grid.kinds[0, numeric] == TEXT).any() or (numeric[0] and not first[0]):
        return True

    def stem(text: str) -> str:
        return re.sub(r"\d+", "", text)

    # A header's words do not come again below it, as "plant1" does in "plant2".
    stems = [{stem(text) for text in set(below.column(at))} for at in range(len(first))]
    again = [stem(text) in stems[at] for at, text in enumerate(first)]
    repeated = (below.codes == grid.codes[0]).all(1).any()
    headings = [
        words.is_heading(text) or bool(re.fullmatch(r"(V|X|Var)\d", text)) for text in first
    ]
    if all(headings) and (repeated or not all(again)):
        return True
    if any(again) or (all(map(_LATIN_NAME.fullmatch, first)) and not any(headings)):
        return False
    raise InputError(
        f"{grid.unit} {grid.lines[0]} ({some(first)}) may be a header or a pair; pass "
        f"{advice(header_rows=1)} for a header, or {advice(header_rows=0)}"
    )


def read_long(grid: Grid, options: ReadOptions, notices: list[str]) -> Drafts:
    """The webs in a tidy grid."""
    top = int(_has_header(grid, options)) if options.header_rows is None else options.header_rows
    if top >= grid.shape[0]:
        raise InputError("the table has a header but no rows")
    headings = grid.row(top - 1) if top else [""] * grid.shape[1]
    body = grid.part(slice(top, None))
    if top:
        body = body.part(~(body.codes == grid.codes[top - 1]).all(1))  # the headers of joined files
        stray = (body.kinds != BLANK) & (grid.kinds[top - 1] == BLANK) & (body.cols > body.cols[0])
        if stray.any() and not (options.lower and options.higher and options.count):
            where = body.place(*divmod(int(stray.argmax()), body.shape[1]))
            raise InputError(
                f"{where} has no header; does a cell hold the separator without quotes?"
            )
    if not body.shape[0]:
        raise InputError("the table has a header but no rows")
    columns = choose_columns(body, headings, options)

    def called(cols: list[int]) -> str:
        return " + ".join(repr(headings[at]) if headings[at] else f"column {at + 1}" for at in cols)

    weight = columns.weight
    notices.append(
        f"read as a long table with {'a' if top else 'no'} header: "
        f"rows from {called(columns.lower)}, columns from {called(columns.higher)}, "
        + ("each row counts 1" if weight is None else f"counts from {called([weight])}")
        + " (--layout, --lower, --higher, --count)"
    )
    used = {*columns.lower, *columns.higher, weight, columns.site}
    filled = np.flatnonzero(body.kinds.any(0)).tolist()
    if unused := [headings[at] or str(at + 1) for at in filled if at not in used]:
        notices.append(f"{counted(len(unused), 'column')} not used: {some(unused, 12)} (--by)")
    if columns.site is not None:
        notices.append(f"split into webs by {called([columns.site])} (--by)")
    return _webs(body, columns, options, notices)


def _webs(body: Grid, columns: Columns, options: ReadOptions, notices: list[str]) -> Drafts:
    weights = np.ones(body.shape[0])
    if columns.weight is not None:
        if body.unit == "line" and (short := body.lengths <= body.cols[columns.weight]).any():
            raise InputError(f"line {body.lines[short.argmax()]} ends before its count")
        counts = body.part(cols=[columns.weight])
        weights = counts.weights(options, notices, counts.place)[:, 0]
    lower, higher = (
        [" ".join(filter(None, parts)) for parts in zip(*map(body.column, cols), strict=True)]
        for cols in (columns.lower, columns.higher)
    )
    sites = [""] * len(lower) if columns.site is None else body.column(columns.site)

    kept = np.ones(len(lower), np.bool_)
    totals = {name for name in {*lower, *higher} if words.says(words.TOTAL, name)}
    if totals and options.margins != "keep":
        kept = np.array([totals.isdisjoint(pair) for pair in zip(lower, higher, strict=True)])
        notices.append(f"set aside the rows of totals: {some(sorted(totals))} (--margins)")
    naming = [(columns.lower, MISSING), (columns.higher, MISSING)]
    if columns.site is not None:
        naming.append(([columns.site], BLANK))  # NA may be North America
    for cols, absent in naming:
        nameless = kept & (body.kinds[:, cols] <= absent).all(1)
        if options.na != "zero" and (weights[nameless] > 0).any():
            raise InputError(
                f"{body.place(int((nameless & (weights > 0)).argmax()), cols[0])} has no name; "
                f"fill it in, or leave such rows out with {advice(na='zero')}"
            )
        if nameless.any():
            notices.append(f"left out {counted(int(nameless.sum()), 'row')} with a missing name")
        kept &= ~nameless

    members: dict[str, list[int]] = {}
    for at in kept.nonzero()[0].tolist():
        members.setdefault(sites[at], []).append(at)
    if not members:
        raise InputError("the table has no pairs")
    return {
        site: from_pairs(
            [lower[at] for at in rows], [higher[at] for at in rows], weights[rows], notices
        )
        for site, rows in members.items()
    }
