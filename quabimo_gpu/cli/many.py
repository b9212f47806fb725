"""What the commands that take many webs share: reading them, and a row for each."""

from __future__ import annotations

import itertools
import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from quabimo_gpu.cli.reading import ask_for_reading
from quabimo_gpu.cli.terminal import BAD_INPUT, FAILED, OK, say, tell_error, tell_read
from quabimo_gpu.support.errors import InputError

if TYPE_CHECKING:
    from quabimo_gpu.reading.options import ReadOptions
    from quabimo_gpu.webs.web import Web

_EMPTY = "not tested: it has no interactions, all its counts are 0"


@dataclass(eq=False)
class Item:
    """One row of a summary. With no web and no error, it is a site where nothing was seen."""

    name: str
    file: str
    web: Web | None = None
    error: Exception | None = None
    source: str = "FILE"  # the arguments that read it

    def fail(self, error: Exception) -> None:
        """Say why, and keep the reason for its row."""
        self.error = error
        say(*f"quabimo: {self.name}: {error}".split("\n"))

    @property
    def fault(self) -> str | None:
        """For the `error` column."""
        return (
            " ".join(str(self.error).split("\n ")) if self.error else None if self.web else _EMPTY
        )


def source_of(file: str, options: ReadOptions, binary: bool) -> str:
    """The arguments that read a file so, for a report. They leave out this machine's folders."""
    from quabimo_gpu.reading.advice import as_flags

    name = as_flags({"file": os.path.basename(file)}).removeprefix("--file")[1:]
    return f"{name} {as_flags(options.given() | ({'binary': True} if binary else {}))}".strip()


def read_items(paths: Iterable[str], options: ReadOptions, binary: bool) -> list[Item]:
    """Read every web, and say what was read. A file that cannot be used stops nothing."""
    from quabimo_gpu.reading.folders import read_files

    items = []
    found = read_files(paths, options, ask_for_reading)
    for file, webs in itertools.groupby(found, lambda each: each.file):
        first = len(items)
        for name, _, web, error in webs:
            web = web.binary() if web and binary else web
            items.append(Item(name, file, web, error, source_of(file, options, binary)))
            if error:
                tell_error(error)
        tell_read(*(item.web for item in items[first:] if item.web))
    return items


def summary_rows(items: Sequence[Item], figures: Sequence[dict[str, Any]]) -> list[dict[str, Any]]:
    """All with the same columns. `error` follows `notices`, or else is last."""
    names = list(dict.fromkeys(name for row in figures for name in row))
    names.insert(names.index("notices") + 1 if "notices" in names else len(names), "error")
    return [
        {"web": item.name, "file": item.file} | dict.fromkeys(names) | row | {"error": item.fault}
        for item, row in zip(items, figures, strict=True)
    ]


def status_of(items: Iterable[Item]) -> int:
    """The exit status."""
    errors = [item.error for item in items if item.error]
    if any(not isinstance(error, InputError) for error in errors):
        return FAILED
    return BAD_INPUT if errors else OK
