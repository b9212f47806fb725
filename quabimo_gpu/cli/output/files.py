"""Output files: checking before the work starts that they can be written, and the overview."""

from __future__ import annotations

import os
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from quabimo_gpu.support.errors import InputError
from quabimo_gpu.support.files import make_folder
from quabimo_gpu.support.text import distinct

if TYPE_CHECKING:
    from quabimo_gpu.cli.many import Item

REPORT = "report.html"


def claim(paths: Iterable[Path], force: bool | None) -> None:
    """Make the files' folders. Refuse files that exist, and folders that cannot be written.

    `force` is None for a command that has no --force.
    """
    paths = [path for path in paths if not (path.is_char_device() or path.is_fifo())]
    for path in paths:
        if path.is_dir():
            raise InputError(f"{path} is a folder, where a file is to be written")
        if os.path.lexists(path) and not force:
            hint = "" if force is None else ", or overwrite it with --force"
            raise InputError(f"{path} exists; choose another --out{hint}")
    for folder in {path.parent for path in paths}:
        make_folder(folder)


def write_overview(items: Sequence[Item], folder: Path, form: str | None) -> list[str]:
    """The report; and for several webs and a `form` of plot, Q against H2'. Returns their names."""
    from quabimo_gpu.pages.page import write_page

    if not (pages := [item.page() for item in items if item.result and not item.error]):
        return []
    left_out = [(item.name, item.fault) for item in items if item.fault]
    write_page(pages, folder / REPORT, len(pages) + len(left_out) > 1, left_out)
    if len(pages) < 2 or not form:
        return [REPORT]
    from quabimo_gpu.figures.kinds import save_plot

    results = dict(zip(distinct([s.name for s in pages]), (s.modules for s in pages), strict=True))
    save_plot(results, "study", folder / f"study.{form}")
    return [f"study.{form}", REPORT]
