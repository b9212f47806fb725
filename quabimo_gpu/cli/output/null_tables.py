"""The files that `quabimo nulls` writes beside its store."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import quabimo_gpu as qb
from quabimo_gpu.cli.many import Item, summary_rows
from quabimo_gpu.cli.output.files import write_overview
from quabimo_gpu.cli.terminal import say
from quabimo_gpu.support.csv_out import dicts_as_csv, rows_as_csv
from quabimo_gpu.support.files import write_atomically

if TYPE_CHECKING:
    from quabimo_gpu.batch.store.folder import Store

FILES = ("summary.csv", "null_values.csv")


def _of_other_runs(store: Store) -> list[qb.NullTest]:
    """A run that began later may have added webs, which must not drop out of the tables."""
    store.manifest.refresh()
    return store.tests(
        [entry for key, entry in store.manifest.entries.items() if key not in store.admitted]
    )


def write_tables(items: Sequence[Item], store: Store, form: str | None) -> None:
    """And the reports. With a `form` of plot, that of the study too."""
    for item in items:
        if item.test and item.home and item.home != store.folder:
            write_overview([item], item.home, None)
    written, others = None, _of_other_runs(store)
    while written != (sizes := [test.n for test in others]):
        webs = [test.modules.web for test in others]
        added = [Item(w.name, "", w, None, t.modules, t) for w, t in zip(webs, others, strict=True)]
        names = _write([*items, *added], store, form)
        written, others = sizes, _of_other_runs(store)
    say(f"Wrote {', '.join(names)} to {store.folder}")


def _write(items: list[Item], store: Store, form: str | None) -> list[str]:
    rows = summary_rows(items, [item.figures() for item in items])
    write_atomically(store.folder / FILES[0], dicts_as_csv(rows))
    tests = {item: item.test for item in items if item.test}
    names = list(
        dict.fromkeys(["q", *(name for test in tests.values() for name in test.index_names)])
    )
    values: list[list[object]] = [["web", "file", "null", *names]]
    for item, test in tests.items():
        own = ("q", *test.index_names)
        columns = [
            test.nulls_of(name).tolist() if name in own else [None] * test.n for name in names
        ]
        values += (
            [item.name, item.file, at, *row] for at, row in enumerate(zip(*columns, strict=True), 1)
        )
    write_atomically(store.folder / FILES[1], rows_as_csv(values))
    return [*FILES, *write_overview(items, store.folder, form)]
