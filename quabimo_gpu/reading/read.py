"""From any source to its finished webs."""

import hashlib
import os
import re
from pathlib import Path
from typing import Any, NamedTuple

from quabimo_gpu.reading.account import Account, Role, adding_up
from quabimo_gpu.reading.advice import Doubt, Outcome, advised, as_flags
from quabimo_gpu.reading.draft import Drafts, as_finished_web, check_drops, pooled
from quabimo_gpu.reading.options import ReadOptions
from quabimo_gpu.reading.parts import Reader, located, pick, several_webs
from quabimo_gpu.reading.sources import open_source
from quabimo_gpu.support.text import counted, some
from quabimo_gpu.webs.web import Web

_ALWAYS_APPLY = {"web", "drop", "repeated", "transpose"}
_TRIALS = 60  # readings that one piece of advice may cost
_LARGE_FILE = 5_000_000  # bytes


def source_name(source: Any) -> str:
    """What to call a file's web."""
    if not isinstance(source, str | os.PathLike):
        return ""
    name = Path(source).name.removesuffix(".gz").removesuffix(".bz2").removesuffix(".xz")
    if konect := re.fullmatch(r"out\.([^.]{5,})", name):
        return konect[1]
    return "stdin" if source == "-" else Path(name).stem


class Reading(NamedTuple):
    """All that a source gave."""

    webs: dict[str, Web]  # by their names within it
    empty: list[str]  # the full names of those that have no interactions, and so are no Web
    roles: list[Role]


def _select(drafts: Drafts, options: ReadOptions) -> Drafts:
    picked = {name: drafts[name] for name in pick(options.web, list(drafts), "web")} or drafts
    if others := [name for name in drafts if name not in picked]:
        amount = adding_up([drafts[name].matrix.sum() for name in others])
        for draft in picked.values():
            draft.account.note(f"left out as asked {counted(len(others), 'other web')}, {amount}")
    if options.pool and len(picked) > 1:
        whole = pooled(picked)
        whole.account.heed("pool")
        whole.account.note(f"added up {counted(len(picked), 'web')}: {some(list(picked))}")
        return {"": whole}
    return picked


def _read(reader: Reader, stem: str, options: ReadOptions, several: bool) -> Reading:
    drafts = _select(reader(options, Account()), options)
    check_drops(drafts, options)
    if len(drafts) > 1 and not several:
        raise several_webs(
            [name for name, each in drafts.items() if each.matrix.any()] or list(drafts)
        )
    whole, notices = Account.of(draft.account for draft in drafts.values()), []
    given = options.given()
    if idle := {name: given[name] for name in given if name not in whole.heeded | _ALWAYS_APPLY}:
        notices.append(f"does not apply to this source, and so had no effect: {as_flags(idle)}")
    empty = [name for name, draft in drafts.items() if not draft.matrix.any()]
    if empty := empty if len(empty) < len(drafts) else []:
        notices.append(f"left out webs with no interactions: {some(empty)}")
    webs = {}
    for name, draft in drafts.items():
        if name not in empty:
            webs[name or stem] = as_finished_web(draft, f"{stem} {name}".strip(), options)
            webs[name or stem].notices += notices
    return Reading(webs, [f"{stem} {name}".strip() for name in empty], whole.roles)


def _outcome(reading: Reading) -> Outcome:
    webs = list(reading.webs.values())
    web, digest = webs[0], hashlib.sha256()
    for each in webs:
        rows, cols = each.matrix.nonzero()
        names = [(each.row_names[i], each.col_names[j]) for i, j in zip(rows, cols, strict=True)]
        digest.update(
            ascii(
                (each.shape, sorted(zip(names, each.matrix[rows, cols].tolist(), strict=True)))
            ).encode()
        )
    row, col = divmod(int(web.matrix.argmax()), web.shape[1])
    # Where the encoding is in doubt, the names that differ are the ones to see.
    example = [
        next((name for name in names if not name.isascii()), names[at])[:40]
        for names, at in ((web.row_names, row), (web.col_names, col))
    ]
    described = f"{web.describe()}, such as {example[0]!r} x {example[1]!r}"
    if len(webs) > 1:
        described = f"{counted(len(webs), 'web')}, the first of {described}"
    return Outcome(described, sum(each.links for each in webs), digest.digest())


def read_source(source: Any, options: ReadOptions, several: bool) -> Reading:
    """The webs of a source; one only, unless `several`."""
    stem = source_name(source)
    with located(os.fspath(source) if stem else ""):
        reader = open_source(source, several)
        try:
            return _read(reader, stem, options, several)
        except Doubt as doubt:
            large = stem and os.path.isfile(source) and os.path.getsize(source) > _LARGE_FILE
            raise advised(
                doubt,
                options,
                lambda tried: _outcome(_read(reader, stem, tried, several)),
                _TRIALS // 5 if large else _TRIALS,
            ) from None
