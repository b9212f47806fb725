"""Writing CSV in which text stays text."""

import csv
import io
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

# A spreadsheet runs a cell that starts with one of these as a formula.
_FORMULA_STARTS = ("=", "+", "-", "@")


def _cell(value: Any) -> Any:
    if isinstance(value, str):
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
