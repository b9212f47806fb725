"""Opening what was saved."""

import itertools
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from quabimo_gpu.batch.store.folder import Store, load_store
from quabimo_gpu.results.comparison import Comparison
from quabimo_gpu.results.layers import Layers
from quabimo_gpu.results.module_web import ModuleWeb
from quabimo_gpu.results.null_test import NullTest
from quabimo_gpu.results.stability import Stability
from quabimo_gpu.results.study import Study
from quabimo_gpu.support import records
from quabimo_gpu.support.errors import InputError
from quabimo_gpu.support.files import PathLike
from quabimo_gpu.support.text import distinct

_KINDS: dict[str, Any] = {
    records.RESULT: ModuleWeb,
    records.NULL_TEST: NullTest,
    records.STUDY: Study,
    records.STABILITY: Stability,
    records.COMPARISON: Comparison,
    records.LAYERS: Layers,
}


class Parts(NamedTuple):
    """All that is known of one web."""

    modules: ModuleWeb
    test: NullTest | None = None
    stability: Stability | None = None
    home: Path | None = None  # the folder of its result.json


def load(path: PathLike) -> Any:
    """Read what any `save` wrote, in this or an earlier release.

    Args:
        path: that file, or a folder that `--out` or `store=` filled.

    Returns:
        What was saved. A folder gives its result, or for several webs a dict of them by name. A
        store of nulls gives a Study, and the folder of `quabimo compare` or `layers` its result.
    """
    folder = Path(path).expanduser()
    if os.path.isdir(folder):
        files = (folder / f"{name}.json" for name in ("result", "store", "comparison", "layers"))
        path = next(filter(Path.is_file, files), folder)
        if path == folder and (homes := _homes(folder)):
            return _by_name([load(home) for home in homes])
        if path in (folder, folder / "store.json"):
            return Study.of(load_store(folder))
    record = records.read_record(path, *_KINDS)
    with records.parsing(path):
        return _KINDS[record["format"]].from_record(record)


def _homes(folder: Path) -> list[Path]:
    own = list(folder.glob("result.json")) or sorted(folder.glob("[0-9]*_*/result.json"))
    return [path.parent for path in own]


def _by_name(results: list[ModuleWeb]) -> dict[str, ModuleWeb]:
    names = [each.web.name or str(number) for number, each in enumerate(results, 1)]
    return dict(zip(distinct(names), results, strict=True))


def parts_of(found: Any) -> dict[str, Parts]:
    """By name, of anything that `load` gives."""
    if isinstance(found, Layers):
        raise InputError("these are the modules of layers, which only load, plot and report take")
    if isinstance(found, Comparison):
        found = _by_name([found.first, found.second])
    if not isinstance(found, Mapping):
        result = found if isinstance(found, ModuleWeb) else found.modules
        found = {result.web.name: found}
    return {
        name: Parts(
            each if isinstance(each, ModuleWeb) else each.modules,
            each if isinstance(each, NullTest) else None,
            each if isinstance(each, Stability) else None,
        )
        for name, each in found.items()
    }


def parts_in(path: PathLike, with_tests: bool = False) -> dict[str, Parts]:
    """Of each web in a file or folder of ours. A part that is of other modules is left out."""
    folder = Path(path).expanduser()
    homes, has_store = _homes(folder) if folder.is_dir() else [], (folder / "store.json").is_file()
    if not (homes or has_store):
        return parts_of(load(path))
    store = Store(folder) if has_store else None
    results = [load(home / "result.json") for home in homes] or (store.observed() if store else [])
    tests, parts = store.tests() if store and with_tests else [], {}
    for (name, result), home in itertools.zip_longest(_by_name(results).items(), homes):
        own = [each for each in tests if each.modules.is_same(result)]
        test = next((each for each in own if each.modules.web.name == result.web.name), None)
        saved = home / "stability.json" if home else None
        found = load(saved) if saved and saved.is_file() else None
        stability = found if found and found.modules.is_same(result) else None
        parts[name] = Parts(result, test or next(iter(own), None), stability, home)
    return parts
