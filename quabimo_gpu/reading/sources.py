"""Telling a source's format by its content, and reading the webs in it."""

import contextlib
import importlib
import io
import os
import sys
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from quabimo_gpu.reading import networks, objects, workbooks
from quabimo_gpu.reading.delimited import read_delimited
from quabimo_gpu.reading.draft import Drafts, pooled
from quabimo_gpu.reading.layout import ClutterError, read_grid
from quabimo_gpu.reading.options import ReadOptions, advice
from quabimo_gpu.support import checks
from quabimo_gpu.support.decode import decode
from quabimo_gpu.support.errors import InputError
from quabimo_gpu.support.files import read_bytes, read_stream
from quabimo_gpu.support.text import counted, some

_PACKED = {b"\x1f\x8b": "gzip", b"BZh91AY&SY": "bz2", b"\xfd7zXZ\0": "lzma"}


@contextlib.contextmanager
def located(where: str) -> Iterator[None]:
    """Put the place in front of any input error."""
    try:
        yield
    except InputError as error:
        named = not where or str(error).startswith("cannot read")
        raise InputError(str(error) if named else f"{where}: {error}") from None


def _content(source: Any, options: ReadOptions) -> tuple[bytes, str | None]:
    """The unpacked bytes, and their encoding if it is known."""
    if isinstance(source, str) and source == "-":
        source = getattr(sys.stdin, "buffer", sys.stdin)
    if isinstance(source, str | os.PathLike):
        data = read_bytes(source)
    elif not hasattr(source, "read"):
        raise InputError(
            f"expected a path, an open file, a DataFrame or a graph, not {type(source).__name__}"
        )
    elif isinstance(source, io.TextIOBase):
        return source.read().encode(errors="replace"), "utf-8"
    else:
        data = read_stream(source)
    for signature, module in _PACKED.items():
        if data.startswith(signature):
            try:
                data = read_stream(importlib.import_module(module).open(io.BytesIO(data)))
            except Exception as error:
                raise InputError(f"cannot unpack this {module} file: {error}") from None
    return data, options.encoding


def _read_frame(frame: Any, options: ReadOptions, notices: list[str]) -> Drafts:
    grid, label_cols = objects.frame_grid(frame)
    known: dict[str, Any] = {"header_rows": 1}
    if not (options.layout == "long" or options.lower or options.higher or options.count):
        known["label_cols"] = label_cols
    unset = {name: value for name, value in known.items() if getattr(options, name) is None}
    return read_grid(grid, options.updated(unset), notices)


def _pick(wanted: Sequence[str], names: Sequence[str], what: str) -> list[str]:
    """Those of the names that are wanted, by name or by number from 1."""
    picked = []
    for name in wanted:
        if name not in names and not (name.isdecimal() and 1 <= int(name) <= len(names)):
            hint = checks.suggestion(name, names) if any(names) else "the file holds just one"
            raise InputError(f"there is no {what} {name!r}; {hint}")
        picked.append(name if name in names else names[int(name) - 1])
    return picked


def _read_parts(
    names: Sequence[str], read: Callable[[str], Drafts], what: str, chosen: bool
) -> Drafts:
    """The webs in some sheets or R objects. Unless chosen, those that hold none are passed over."""
    drafts: Drafts = {}
    failures: dict[str, InputError] = {}
    for name in names:
        try:
            with located(f"{what} {name!r}" if name else ""):
                found = read(name)
        except InputError as error:
            if chosen:
                raise
            failures[name] = error
        else:
            drafts |= {
                f"{name} {site}".strip() if len(names) > 1 else site: draft
                for site, draft in found.items()
            }
    if not drafts:
        raise next(iter(failures.values()), InputError("every sheet is empty"))
    notices = [f"warning: left out {error}" for error in failures.values()]
    if not chosen and (whole := _pool_among(drafts)):
        del drafts[whole]
        notices.append(
            f"left out {what} {whole!r}, which has just the links of the others together"
        )
    for draft in drafts.values():
        draft.notices = [*draft.notices, *notices]
    return drafts


def _pool_among(drafts: Drafts) -> str | None:
    """The web that is the union of the others, which it would count twice."""
    if len(drafts) < 3 or not all(draft.row_names and draft.col_names for draft in drafts.values()):
        return None
    links = {name: int((draft.matrix > 0).sum()) for name, draft in drafts.items()}
    largest = max(links, key=links.__getitem__)
    others = {name: draft for name, draft in drafts.items() if name != largest}
    unions = {int((pooled(each).matrix > 0).sum()) for each in (drafts, others)}
    alone = all(links[name] < links[largest] for name in others)
    return largest if alone and unions == {links[largest]} else None


def _read_workbook(data: bytes, options: ReadOptions, several: bool) -> Drafts:
    notices: list[str] = []
    book = workbooks.Workbook(data, notices)
    names = _pick(options.sheet, book.all_names, "sheet") or book.names

    def read(name: str) -> Drafts:
        return read_grid(book.grid(name), options, list(notices))

    def example() -> str:
        for name in names[:3]:
            try:
                read(name)
            except ClutterError as error:
                return advice(sheet=name, range=error.span)
            except InputError:
                continue
            return advice(sheet=name)
        return advice(sheet=names[0])

    if len(names) > 1 and not (several or options.sheet or options.pool or options.web):
        raise InputError(
            f"it has {counted(len(names), 'sheet')}: {some(names, 20)}; choose one, as in "
            f"{example()}, or add up those that are webs with {advice(pool=True)}"
        )
    return _read_parts(names, read, "sheet", bool(options.sheet))


def _read_text(data: bytes, encoding: str | None, options: ReadOptions) -> Drafts:
    text, guessed = decode(data, encoding)
    notices = [f"the text is not UTF-8, and was read as {guessed} (--encoding)"] if guessed else []
    if networks.MATRIX_MARKET.match(text):
        return {"": networks.read_matrix_market(text, notices)}
    if networks.PAJEK.match(text):
        return {"": networks.read_pajek(text, options, notices)}
    if networks.KONECT.match(text) and not options.layout:
        return {"": networks.read_konect(text, notices)}
    return read_grid(read_delimited(text, options.sep, notices), options, notices)


def read_source(source: Any, options: ReadOptions, several: bool) -> Drafts:
    """The webs in a source, narrowed by `web`. Unless `several` will do, a sheet must be chosen."""
    if objects.is_frame(source):
        drafts = _read_frame(source, options, [])
    elif objects.is_graph(source):
        drafts = {"": objects.read_graph(source)}
    else:
        data, encoding = _content(source, options)
        if data.startswith(workbooks.SIGNATURES):
            drafts = _read_workbook(data, options, several)
        elif options.sheet:
            raise InputError("a sheet was asked for, but this is no spreadsheet")
        elif data.startswith(objects.R_SIGNATURES):
            tables = objects.r_tables(data)
            if len(tables) > 1 and not (several or options.pool or options.web):
                raise several_webs(list(tables))
            if len(tables) > 1 and options.web and set(options.web) <= set(tables):
                tables = {name: tables[name] for name in options.web}
            drafts = _read_parts(
                list(tables), lambda name: _read_frame(tables[name], options, []), "object", False
            )
            if list(drafts) == [""] and set(options.web) == set(tables):
                return {options.web[0]: drafts[""]}
        else:
            drafts = _read_text(data, encoding, options)
    return {name: drafts[name] for name in _pick(options.web, list(drafts), "web") or drafts}


def several_webs(names: Sequence[str]) -> InputError:
    """The error for a source of several webs, where one is wanted."""
    return InputError(
        f"it holds {counted(len(names), 'web')}: {some(names, 20)}; choose one, as in "
        f"{advice(web=names[0])}, or add them up with {advice(pool=True)}"
    )
