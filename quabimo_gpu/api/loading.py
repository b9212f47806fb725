"""Opening what was saved."""

import os
from pathlib import Path
from typing import Any

from quabimo_gpu.batch.store import load_store
from quabimo_gpu.results.comparison import Comparison
from quabimo_gpu.results.module_web import ModuleWeb
from quabimo_gpu.results.null_test import NullTest
from quabimo_gpu.results.stability import Stability
from quabimo_gpu.results.study import Study
from quabimo_gpu.support import records
from quabimo_gpu.support.errors import InputError
from quabimo_gpu.support.files import PathLike

_KINDS: dict[str, Any] = {
    records.RESULT: ModuleWeb,
    records.NULL_TEST: NullTest,
    records.STUDY: Study,
    records.STABILITY: Stability,
    records.COMPARISON: Comparison,
}


def load(path: PathLike) -> Any:
    """Read what any `save` wrote, in this or an earlier release.

    The folder of `quabimo modules --out` gives its result, and a store of nulls gives a Study.
    """
    folder = Path(path).expanduser()
    if (folder / "result.json").is_file():
        path = folder / "result.json"
    elif folder.is_dir():
        return Study.of(load_store(folder))
    record = records.read_record(path, *_KINDS)
    with records.parsing(path):
        return _KINDS[record["format"]].from_record(record)


def as_result(given: Any) -> ModuleWeb:
    """A result, or the one within a test, or either's file."""
    found = load(given) if isinstance(given, str | os.PathLike) else given
    found = found.modules if isinstance(found, NullTest | Stability) else found
    if not isinstance(found, ModuleWeb):
        raise InputError(f"expected a result of compute_modules, not a {type(found).__name__}")
    return found
