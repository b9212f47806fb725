"""From any source to its finished webs."""

import os
import re
from pathlib import Path
from typing import Any

from quabimo_gpu.reading.draft import as_finished_web, check_drops, pooled
from quabimo_gpu.reading.options import ReadOptions
from quabimo_gpu.reading.sources import located, read_source, several_webs
from quabimo_gpu.support.text import counted, some
from quabimo_gpu.webs.web import Web


def source_name(source: Any) -> str:
    """What to call a file's web."""
    if not isinstance(source, str | os.PathLike):
        return ""
    name = Path(source).name.removesuffix(".gz").removesuffix(".bz2").removesuffix(".xz")
    if konect := re.fullmatch(r"out\.([^.]{5,})", name):
        return konect[1]
    return "stdin" if source == "-" else Path(name).stem


def read_all(source: Any, options: ReadOptions, several: bool) -> dict[str, Web]:
    """The webs of a source by their names within it; one only, unless `several`."""
    stem = source_name(source)
    with located(os.fspath(source) if stem else ""):
        drafts = read_source(source, options, several)
        check_drops(drafts, options)
        if options.pool and len(drafts) > 1:
            notice = f"added up {counted(len(drafts), 'web')}: {some(list(drafts))}"
            drafts = {"": pooled(drafts)}
            drafts[""].notices.append(notice)
        if len(drafts) > 1 and not several:
            raise several_webs(list(drafts))
        empty = [name for name, draft in drafts.items() if not draft.matrix.any()]
        if 0 < len(empty) < len(drafts):
            drafts = {name: draft for name, draft in drafts.items() if name not in empty}
            notice = f"left out webs with no interactions: {some(empty)}"
            for draft in drafts.values():
                draft.notices = [*draft.notices, notice]
        return {
            name or stem: as_finished_web(draft, f"{stem} {name}".strip(), options)
            for name, draft in drafts.items()
        }
