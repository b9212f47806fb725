"""What `quabimo nulls` prints."""

from __future__ import annotations

from typing import Any

import quabimo_gpu as qb
from quabimo_gpu.cli.many import Item, summary_rows
from quabimo_gpu.cli.terminal import say, show, show_json, show_table
from quabimo_gpu.support.records import without_nan


def record_of_test(item: Item) -> dict[str, Any]:
    """For --json."""
    figures = item.test.as_row() if item.test else {}
    return figures | {"null_q": item.test.null_q.tolist() if item.test else None}


def show_test(test: qb.NullTest, first_line: int = 0) -> None:
    """With the notices that are its own."""
    say(*(notice for notice in test.notices if notice not in test.modules.web.notices))
    show(*test.summary().splitlines()[first_line:])


def show_tests(items: list[Item], as_json: bool) -> None:
    """One web's summary, or a row for each of several."""
    rows = summary_rows(items, [item.test.as_row() if item.test else {} for item in items])
    if as_json:
        rows = [row | record_of_test(item) for item, row in zip(items, rows, strict=True)]
        show_json(without_nan(rows[0] if len(rows) == 1 else {"webs": rows}))
    elif len(items) == 1 and items[0].test:
        show_test(items[0].test)
    else:
        show_table(rows)
