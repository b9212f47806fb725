"""Module paths of earlier releases, which users' imports and pickles still name."""

import importlib
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

# Each released path, and the modules that have its names now.
MOVED = {
    "analysis.null_webs": ["api.nulls", "null_models.null_webs"],
    "analysis.significance": ["analysis.measures", "results.null_test"],
    "analysis.storage": ["api.loading"],
    "certificate": ["api.certificate"],
    "compute": ["api.compute"],
    "errors": ["support.errors"],
    "nulls": ["api.nulls"],
    "progress": ["support.progress"],
    "records": ["support.records"],
    "results.course": ["search.course"],
    "results.nesting": ["webs.partition"],
    "search.config": ["settings.config"],
    "search.settings": ["settings.values"],
    "webs.modularity": ["api.webs"],
    "webs.read": ["api.webs", "reading.read"],
}
_PREFIX = f"{__package__}."


class Finder:
    """Makes a released module when it is imported. It is both a finder and a loader."""

    def find_spec(self: Any, name: str, path: Any, target: Any = None) -> ModuleSpec | None:
        """Python asks this only for modules that have no file."""
        known = name.startswith(_PREFIX) and name.removeprefix(_PREFIX) in MOVED
        return ModuleSpec(name, self) if known else None

    def create_module(self, spec: ModuleSpec) -> None:
        """A plain module will do."""

    def exec_module(self, module: ModuleType) -> None:
        """Give it the public names of its successors."""
        for home in MOVED[module.__name__.removeprefix(_PREFIX)]:
            names = vars(importlib.import_module(_PREFIX + home))
            vars(module).update({name: names[name] for name in names if not name.startswith("_")})
