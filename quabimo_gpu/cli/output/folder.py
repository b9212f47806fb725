"""The folder of `--out`: an analysis, to which later steps on the same result add their parts."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from quabimo_gpu.cli.many import Item
from quabimo_gpu.cli.output.module_files import remove_result

if TYPE_CHECKING:
    from quabimo_gpu.api.loading import Parts
    from quabimo_gpu.results.module_web import ModuleWeb


class Folder:
    """As it was when the command began."""

    def __init__(self, path: str, with_tests: bool) -> None:
        self.path = Path(path).expanduser()
        self._unclaimed: list[Parts] = []
        marks = ["result.json", "[0-9]*_*/result.json"] + (["store.json"] if with_tests else [])
        if self.path.is_dir() and any(next(self.path.glob(mark), None) for mark in marks):
            from quabimo_gpu.api.loading import parts_in

            self._unclaimed = list(parts_in(self.path, with_tests).values())
        self.has_results = any(parts.home for parts in self._unclaimed)

    def adopt(self, items: Sequence[Item], fits: Callable[[ModuleWeb], bool]) -> bool:
        """Give each item what the folder has of it. False if it has nothing of one of them.

        A web that is yet to be searched takes the folder's result, if that `fits` the command.
        """
        found = [self._adopt(item, fits) for item in items if item.web]
        return all(found)

    def others(self) -> list[Item]:
        """The results that no item has taken, which stay in the report."""
        return [Item.of(parts) for parts in self._unclaimed if parts.home]

    def clear(self) -> None:
        """Remove those results, for --force. A store is never removed."""
        for home in filter(None, (parts.home for parts in self._unclaimed)):
            remove_result(home)
        self._unclaimed = []

    def _adopt(self, item: Item, fits: Callable[[ModuleWeb], bool]) -> bool:
        assert item.web is not None
        for parts in sorted(self._unclaimed, key=lambda each: each.modules.web.name != item.name):
            own = parts.modules
            if own.web.is_same(item.web) and (
                own.is_same(item.result) if item.result else fits(own)
            ):
                self._unclaimed = [each for each in self._unclaimed if each is not parts]
                if not (item.result and item.result.bound and not own.bound):
                    item.result = replace(own, web=item.web) if item.web.sites else own
                item.test, item.home = parts.test, parts.home
                item.stability = parts.stability or item.stability
                return True
        return False
