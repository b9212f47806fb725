"""What the commands that take many webs share: reading them, and a row for each."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from quabimo_gpu.cli.reading import ask_for_reading
from quabimo_gpu.cli.terminal import BAD_INPUT, FAILED, OK, say, tell_error, tell_read
from quabimo_gpu.support.errors import InputError

if TYPE_CHECKING:
    from quabimo_gpu.api.loading import Parts
    from quabimo_gpu.pages.web_page import WebPage
    from quabimo_gpu.reading.common.options import ReadOptions
    from quabimo_gpu.results.module_web import ModuleWeb
    from quabimo_gpu.results.null_test import NullTest
    from quabimo_gpu.results.stability import Stability
    from quabimo_gpu.webs.web import Web

_EMPTY = "not tested: it has no interactions, all its counts are 0"


@dataclass(eq=False)
class Item:
    """One row of a summary. With no web and no error, it is a site where nothing was seen."""

    name: str
    file: str
    web: Web | None = None
    error: Exception | None = None
    result: ModuleWeb | None = None
    test: NullTest | None = None
    stability: Stability | None = None
    home: Path | None = None  # the folder within --out that has its result

    @classmethod
    def of(cls, parts: Parts, file: str = "") -> Self:
        """With all that was saved of it."""
        web = parts.modules.web
        return cls(web.name, file or (web.origin.file if web.origin else ""), web, None, *parts)

    def keep(self, result: ModuleWeb) -> None:
        """Take a result. What was of other modules is dropped."""
        self.result = result
        self.test = self.test if self.test and self.test.modules.is_same(result) else None
        if self.stability and not self.stability.modules.is_same(result):
            self.stability = None

    def page(self) -> WebPage:
        """For its report."""
        from quabimo_gpu.pages.web_page import WebPage

        assert self.result is not None
        return WebPage(self.name, self.result, self.test, self.stability)

    def figures(self) -> dict[str, Any]:
        """For its row: those of its test, and then those of a result that has files of its own."""
        tested = self.test.as_row() if self.test else {}
        own = self.page().as_row() if self.result and (self.home or not tested) else {}
        return tested | {name: value for name, value in own.items() if name not in tested}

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


def _saved_items(path: str, options: ReadOptions, binary: bool) -> list[Item]:
    from quabimo_gpu.api.loading import parts_in

    if options.given():
        raise InputError(f"{path} is a saved result, to which the options of reading do not apply")
    items = [Item.of(parts._replace(home=None), path) for parts in parts_in(path).values()]
    if not items:
        raise InputError(f"{path} holds no finished search yet")
    for at, item in enumerate(items):
        if binary and item.web and not item.web.is_binary:  # another web, with other modules
            items[at] = Item(item.name, path, item.web.binary())
    return items


def read_items(paths: Iterable[str], options: ReadOptions, binary: bool) -> list[Item]:
    """Read every web or saved result, and say what was read. A bad file stops nothing."""
    from quabimo_gpu.api.door import is_saved
    from quabimo_gpu.reading.folders import read_files

    items: list[Item] = []
    for saved, own in itertools.groupby(paths, is_saved):
        if saved:
            items += (item for path in own for item in _saved_items(path, options, binary))
            continue
        found = read_files(own, options, ask_for_reading)
        for file, webs in itertools.groupby(found, lambda each: each.file):
            first = len(items)
            for name, _, web, error in webs:
                items.append(Item(name, file, web.binary() if web and binary else web, error))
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
