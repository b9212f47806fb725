"""`read_web` and `read_webs`."""

import os
import re
from pathlib import Path
from typing import Any

from quabimo_gpu.text import counted, some
from quabimo_gpu.webs.reading.draft import as_finished_web, check_drops, pooled
from quabimo_gpu.webs.reading.options import ReadOptions
from quabimo_gpu.webs.reading.sources import located, read_source, several_webs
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


def read_web(source: Any, **options: Any) -> Web:
    r"""Read a web from a file, "-" for standard input, an open file, a DataFrame or a graph.

    The format and layout are told from the content. Each guess leaves a line in the web's
    `notices`, and a real doubt is an InputError that names the option to settle it. `docs/files.md`
    lists the options, such as `sheet`, `range`, `layout`, `lower`, `higher` and `transpose`.

    >>> import io
    >>> read_web(io.StringIO("plant,visitor,visits\nivy,bee,3\nivy,fly,1\noak,fly,2")).matrix
    array([[3., 1.],
           [0., 2.]])
    """
    (web,) = read_all(source, ReadOptions().updated(options), several=False).values()
    return web


def read_webs(source: Any, **options: Any) -> dict[str, Web]:
    """Read every web in a source, by the name of its site, sheet or R object. See `read_web`."""
    return read_all(source, ReadOptions().updated(options), several=True)
