"""From results to a report."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from quabimo_gpu.api.loading import load
from quabimo_gpu.pages.page import write_page
from quabimo_gpu.pages.sheet import Sheet
from quabimo_gpu.results.module_web import ModuleWeb
from quabimo_gpu.results.null_test import NullTest
from quabimo_gpu.results.stability import Stability
from quabimo_gpu.support.errors import InputError
from quabimo_gpu.support.files import PathLike


def _sheet(name: str | None, *parts: Any) -> Sheet:
    """Of one web. Its test and its stability must be of the same modules."""
    for part in parts:
        if not isinstance(part, ModuleWeb | NullTest | Stability):
            kinds = "a result, a null test, a study or a stability"
            raise InputError(f"a report is of {kinds}, not of a {type(part).__name__}")
    first, *others = (part if isinstance(part, ModuleWeb) else part.modules for part in parts)
    for other in others:
        if not (
            np.array_equal(other.web.matrix, first.web.matrix)
            and np.array_equal(other.labels(), first.labels())
        ):
            raise InputError(
                "the result, its test and its stability must be of the same web and modules"
            )
    by_kind: dict[type, Any] = {type(part): part for part in parts}
    return Sheet(
        first.web.name if name is None else name,
        first,
        by_kind.get(NullTest),
        by_kind.get(Stability),
    )


def _opened(path: PathLike) -> Any:
    """A folder of `quabimo modules` may have a stability, or a folder for each web."""
    folder = Path(path).expanduser()
    if (folder / "stability.json").is_file():
        return load(folder / "stability.json")
    inner = sorted(folder.glob("*/result.json")) if not (folder / "result.json").exists() else []
    if inner and not (folder / "store.json").exists():
        return [_opened(each.parent) for each in inner]
    if not (found := load(folder)) and isinstance(found, dict):
        raise InputError(f"{path} holds no finished nulls yet")
    return next(iter(found.values())) if isinstance(found, dict) and len(found) == 1 else found


def report(
    result: Any,
    path: PathLike = "report.html",
    *,
    test: NullTest | None = None,
    stability: Stability | None = None,
) -> Path:
    """Write one HTML file that opens offline, and return its path.

    `result` is a ModuleWeb, a NullTest, a Stability or a Study; a dict or list of the first three;
    or the file or folder of any. `test` and `stability` add to the report of one web.
    """
    result = _opened(result) if isinstance(result, str | os.PathLike) else result
    added = [each for each in (test, stability) if each is not None]
    if not isinstance(result, Mapping | list | tuple):
        write_page([_sheet(None, result, *added)], path, as_study=False)
        return Path(path).expanduser()
    if added or not result:
        raise InputError(
            "test and stability go with one web" if added else "there is no web to report"
        )
    named = result.items() if isinstance(result, Mapping) else ((None, each) for each in result)
    sheets = [_sheet(None if name is None else str(name), each) for name, each in named]
    for number, sheet in enumerate(sheets, 1):
        sheet.name = sheet.name or str(number)
    write_page(sheets, path, as_study=True)
    return Path(path).expanduser()
