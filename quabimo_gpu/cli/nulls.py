"""`quabimo nulls`."""

from __future__ import annotations

import argparse
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import quabimo_gpu as qb
from quabimo_gpu.cli.options import Commands, add_command, add_search_options, search_arguments
from quabimo_gpu.cli.outputs import claim
from quabimo_gpu.cli.reading import add_read_options, read_arguments
from quabimo_gpu.cli.terminal import (
    BAD_INPUT,
    FAILED,
    INTERRUPTED,
    OK,
    say,
    show,
    show_json,
    tell_error,
    tell_read,
)
from quabimo_gpu.support.csv_out import rows_as_csv
from quabimo_gpu.support.files import write_atomically
from quabimo_gpu.support.records import without_nan

if TYPE_CHECKING:
    from quabimo_gpu.batch.job import NullJob
    from quabimo_gpu.batch.study import Study

_TABLES = ("summary.csv", "null_values.csv")
_EMPTY = "not tested: it has no interactions, all its counts are 0"
_JOB_SUFFIXES = (".yaml", ".yml")


@dataclass
class _Item:
    """One row of the summary."""

    name: str
    file: str
    study: Study | None = None
    test: qb.NullTest | None = None
    error: Exception | None = None
    is_empty: bool = False  # a site where nothing was seen, which is nobody's fault


def add_commands(commands: Commands) -> None:
    """Register the command."""
    parser = add_command(commands, "nulls", "compare the Q of webs with null models")
    parser.set_defaults(command=_nulls)
    parser.add_argument("files", metavar="FILE", nargs="*", help="webs, folders, or a YAML job")
    parser.add_argument("-n", "--n", metavar="N", help="nulls for each web (default: 1000)")
    parser.add_argument(
        "--model",
        metavar="NAME",
        help="r2dtable (the default for counts), swap.web, vaznull, shuffle.web, mgen, "
        "curveball (the default for binary webs)",
    )
    parser.add_argument(
        "--binary", action="store_true", default=None, help="give every link the weight 1"
    )
    parser.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")
    parser.add_argument(
        "--out", metavar="DIR", help="write the tables here, and keep finished work to resume from"
    )
    parser.add_argument("--json", action="store_true", help="print one JSON object")
    add_search_options(parser)
    add_read_options(parser)


def _job(options: argparse.Namespace) -> NullJob:
    from quabimo_gpu.batch.job import NullJob

    job = NullJob()
    job_files = [name for name in options.files if name.lower().endswith(_JOB_SUFFIXES)]
    for path in job_files + ([options.config] if options.config else []):
        job = job.with_file(path)
    flags = {name: getattr(options, name) for name in ("n", "model", "binary", "out", "scheduler")}
    flags["webs"] = [name for name in options.files if name not in job_files] or None
    job = job.updated(flags | search_arguments(options) | read_arguments(options))
    if not job.webs:
        raise qb.InputError("no webs: name files or folders, or a YAML job with a `webs:` list")
    return job


def _read(job: NullJob) -> list[_Item]:
    from quabimo_gpu.batch.study import Study
    from quabimo_gpu.reading.folders import list_files
    from quabimo_gpu.reading.read import read_source, source_name

    items = []
    for path in list_files(job.webs):
        try:
            webs, empty, _ = read_source(
                "-" if str(path) == "-" else path, job.reading, several=True
            )
        except qb.InputError as error:
            items.append(_Item(source_name(path), str(path), error=error))
            tell_error(error)
            continue
        for web in webs.values():
            tell_read(web := web.binary() if job.binary else web)
            items.append(item := _Item(web.name, str(path)))
            try:
                item.study = Study(web, job.n, job.model)
            except qb.InputError as error:
                item.error = error
                say(f"quabimo: {web.name}: {error}")
        items += [_Item(name, str(path), is_empty=True) for name in empty]
    return items


def _nulls(options: argparse.Namespace) -> int:
    from quabimo_gpu.batch.cluster import open_client
    from quabimo_gpu.batch.runner import prepare, run_studies
    from quabimo_gpu.batch.store import Store

    job = _job(options)
    items = _read(job)
    studies = [item.study for item in items if item.study]
    if not studies:
        return BAD_INPUT
    store = Store(job.out) if job.out else None
    if store and store.settings is None:
        claim([store.folder / name for name in _TABLES], force=None)
    settings = prepare(studies, job.settings, store, [item.name for item in items if item.error])
    done, total = sum(study.done for study in studies), job.n * len(studies)
    if done:
        say(f"{done:,} of {total:,} nulls are in {job.out} already.")
    try:
        with open_client(*(job.scheduler, job.slurm) if done < total else (None, None)) as client:
            run_studies(studies, settings, store, client, options.progress)
    except KeyboardInterrupt:
        kept = "run the same command to go on" if store else "with --out, a run can be resumed"
        say(f"quabimo: interrupted after {sum(study.done for study in studies):,} nulls; {kept}")
        return INTERRUPTED

    for item in items:
        if item.study and item.study.error:
            item.error = item.study.error
            say(f"quabimo: {item.file}: {item.error}")
        elif item.study:
            item.test = item.study.result(settings)
    try:
        if store:
            _write(items, store.folder)
    finally:
        _show(items, options.json)
    errors = [item.error for item in items if item.error]
    if any(not isinstance(error, qb.InputError) for error in errors):
        return FAILED
    return BAD_INPUT if errors else OK


def _rows(items: list[_Item]) -> list[dict[str, Any]]:
    figures = [item.test.as_row() if item.test else {} for item in items]
    blank = {name: None for row in figures for name in row}
    return [
        {
            "web": item.name,
            "file": item.file,
            **blank,
            **row,
            "error": _EMPTY
            if item.is_empty
            else item.error and " ".join(str(item.error).split("\n ")),
        }
        for item, row in zip(items, figures, strict=True)
    ]


def _summary(items: list[_Item]) -> bytes:
    rows = _rows(items)
    return rows_as_csv([rows[0], *(row.values() for row in rows)])


def _write(items: list[_Item], folder: Path) -> None:
    values = [
        (item.name, item.file, number, q)
        for item in items
        if item.test
        for number, q in enumerate(item.test.null_q.tolist(), 1)
    ]
    write_atomically(folder / _TABLES[0], _summary(items))
    write_atomically(folder / _TABLES[1], rows_as_csv([("web", "file", "null", "q"), *values]))
    say(f"Wrote {' and '.join(_TABLES)} to {folder}")


def _show(items: list[_Item], as_json: bool) -> None:
    test = items[0].test if len(items) == 1 else None
    if as_json:
        rows = [
            row | {"null_q": item.test and item.test.null_q.tolist()}
            for item, row in zip(items, _rows(items), strict=True)
        ]
        show_json(without_nan(rows[0] if len(rows) == 1 else {"webs": rows}))
    elif test:
        say(*(notice for notice in test.notices if notice not in test.modules.web.notices))
        show(*test.summary().splitlines())
    else:
        show(*_summary(items).decode("utf-8-sig").removesuffix("\r\n").split("\r\n"))
