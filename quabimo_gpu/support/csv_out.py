"""Writing CSV in which text stays text."""

import csv
import io
import itertools
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from quabimo_gpu.support.text import printable

# A spreadsheet runs a cell that starts with one of these as a formula.
_FORMULA_STARTS = ("=", "+", "-", "@")


def _cell(value: Any) -> Any:
    if isinstance(value, str):
        if not value.isprintable():
            value = "\n".join(map(printable, value.split("\n")))
        return "'" + value if value.lstrip().startswith(_FORMULA_STARTS) else value
    if isinstance(value, float):
        return "" if value != value else repr(float(value)).removesuffix(".0")
    return value


def rows_as_csv(rows: Iterable[Iterable[Any]]) -> bytes:
    """UTF-8 CSV. Missing values are blank, and would-be formulas get a leading apostrophe."""
    text = io.StringIO()
    csv.writer(text).writerows(map(_cell, row) for row in rows)
    content = text.getvalue()
    # Without the mark, Excel shows "Hübner" as "HÃ¼bner".
    return content.encode("ascii" if content.isascii() else "utf-8-sig", "backslashreplace")


def columns_as_csv(columns: Mapping[str, Sequence[Any]]) -> bytes:
    """The same for named columns."""
    return rows_as_csv([list(columns), *zip(*columns.values(), strict=True)])


def dicts_as_csv(rows: Sequence[Mapping[str, Any]]) -> bytes:
    """The same for rows by column name. A column that a row lacks is blank."""
    names = dict.fromkeys(name for row in rows for name in row)
    return rows_as_csv([names, *([row.get(name) for name in names] for row in rows)])


def matrix_as_csv(matrix: Any, row_names: Sequence[str], col_names: Sequence[str]) -> bytes:
    """The same for a matrix, with its names in the header and the first column."""
    body = ([name, *row.tolist()] for name, row in zip(row_names, matrix, strict=True))
    return rows_as_csv(itertools.chain([["", *col_names]], body))
