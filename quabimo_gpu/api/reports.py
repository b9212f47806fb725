"""From results to a report."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from quabimo_gpu.api.compute import as_result
from quabimo_gpu.api.door import holds_layers, is_saved
from quabimo_gpu.api.loading import Parts, load, parts_in, parts_of
from quabimo_gpu.pages.page import write_layers_page, write_page
from quabimo_gpu.pages.web_page import WebPage
from quabimo_gpu.results.comparison import Comparison
from quabimo_gpu.results.layers import Layers
from quabimo_gpu.results.module_web import ModuleWeb
from quabimo_gpu.results.null_test import NullTest
from quabimo_gpu.results.stability import Stability
from quabimo_gpu.support.errors import InputError
from quabimo_gpu.support.files import PathLike

_HOLDERS = ModuleWeb | NullTest | Stability | Comparison


def _parts(given: Any) -> dict[str, Parts]:
    if is_saved(given):
        return parts_in(given, with_tests=True)
    return parts_of(given if isinstance(given, _HOLDERS) else as_result(given))


def _with(parts: Parts, added: Any) -> Parts:
    """Its test and its stability must be of the same modules."""
    for more in _parts(added).values() if is_saved(added) or isinstance(added, _HOLDERS) else ():
        if not more.modules.is_same(parts.modules):
            raise InputError(
                "the result, its test and its stability must be of the same web and modules"
            )
        if more.test or more.stability:
            return Parts(parts.modules, more.test or parts.test, more.stability or parts.stability)
    raise InputError(f"expected a null test or a stability to add, not {added!r:.60}")


def report(
    result: Any, path: PathLike = "report.html", *, test: Any = None, stability: Any = None
) -> Path:
    """Write one HTML file that opens offline.

    Args:
        result: a ModuleWeb, a NullTest, a Stability, a Study or Layers; a dict or a list of the
            first three; the file or folder of any; or a web to search first.
        path: the file to write. A test or a stability in its place is added to the report.
        test, stability: of the same modules, to add to the report of one web.

    Returns:
        The file's path.
    """
    added = [each for each in (test, stability) if each is not None]
    if isinstance(path, NullTest | Stability):
        added, path = [path, *added], "report.html"
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path must be the file to write, not a {type(path).__name__}")
    if not added and (isinstance(result, Layers) or holds_layers(result)):
        write_layers_page(result if isinstance(result, Layers) else load(result), path)
        return Path(path).expanduser()
    if isinstance(result, Mapping):
        webs = [(str(name), own) for name, each in result.items() for own in _parts(each).values()]
    elif isinstance(result, list | tuple) and all(
        is_saved(e) or isinstance(e, _HOLDERS) for e in result
    ):
        webs = [named for each in result for named in _parts(each).items()]
    else:
        webs = list(_parts(result).items())
    if not webs or (added and len(webs) > 1):
        raise InputError(
            "test and stability go with one web" if webs else "there is no web to report"
        )
    for each in added:
        webs = [(webs[0][0], _with(webs[0][1], each))]
    as_study = len(webs) > 1 or (isinstance(result, Mapping | list | tuple) and not added)
    pages = [
        WebPage(name or (str(number) if as_study else ""), own.modules, own.test, own.stability)
        for number, (name, own) in enumerate(webs, 1)
    ]
    write_page(pages, path, as_study)
    return Path(path).expanduser()
