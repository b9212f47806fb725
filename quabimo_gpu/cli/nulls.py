"""`quabimo nulls`."""

from __future__ import annotations

import argparse
from typing import TYPE_CHECKING

import quabimo_gpu as qb
from quabimo_gpu.cli.many import Item, read_items, status_of, summary_rows
from quabimo_gpu.cli.null_tables import FILES, write_tables
from quabimo_gpu.cli.options import Commands, add_command, add_search_options, search_arguments
from quabimo_gpu.cli.outputs import claim
from quabimo_gpu.cli.plot import add_format_option
from quabimo_gpu.cli.reading import add_read_options, read_arguments
from quabimo_gpu.cli.signals import exit_status, orderly_ending
from quabimo_gpu.cli.terminal import BAD_INPUT, FAILED, say, show, show_json, show_table
from quabimo_gpu.support.records import without_nan

if TYPE_CHECKING:
    from quabimo_gpu.batch.case import Case
    from quabimo_gpu.batch.job import NullJob
    from quabimo_gpu.batch.store import Store

_JOB_SUFFIXES = (".yaml", ".yml")
_JOB_FLAGS = ("n", "model", "binary", "indices", "null_search", "out", "scheduler")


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
        "curveball (the default for binary webs), restricted",
    )
    parser.add_argument(
        "--indices",
        action="store_true",
        default=None,
        help="also test connectance, H2' and nestedness, on the same nulls",
    )
    parser.add_argument(
        "--index", action="append", metavar="NAME", help="test just this one; may be repeated"
    )
    parser.add_argument(
        "--null-search", metavar="X", help="auto (default): as hard as z needs; full: as the web"
    )
    parser.add_argument(
        "--binary", action="store_true", default=None, help="give every link the weight 1"
    )
    parser.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")
    parser.add_argument(
        "--out", metavar="DIR", help="write the tables here, and keep finished work to resume from"
    )
    parser.add_argument(
        "--part", metavar="K/N", help="do share K of N, for a job array; needs --out and --seed"
    )
    add_format_option(parser)
    parser.add_argument("--no-plots", action="store_true", help="write no plot to --out")
    parser.add_argument("--json", action="store_true", help="print one JSON object")
    add_search_options(parser)
    add_read_options(parser)


def _job(options: argparse.Namespace) -> NullJob:
    from quabimo_gpu.batch.job import NullJob

    job = NullJob()
    job_files = [name for name in options.files if name.lower().endswith(_JOB_SUFFIXES)]
    for path in job_files + ([options.config] if options.config else []):
        job = job.with_file(path)
    flags = {name: getattr(options, name) for name in _JOB_FLAGS}
    flags["indices"] = options.indices or options.index
    flags["webs"] = [name for name in options.files if name not in job_files] or None
    job = job.updated(flags | search_arguments(options) | read_arguments(options))
    if not job.webs:
        raise qb.InputError("no webs: name files or folders, or a YAML job with a `webs:` list")
    return job


def _part(options: argparse.Namespace, job: NullJob) -> tuple[int, int] | None:
    from quabimo_gpu.batch.parts import parse_part

    if options.part is None:
        return None
    if job.settings.seed is None or not job.out:
        raise qb.InputError("--part needs --seed and --out, the same for every part")
    if options.scheduler:
        raise qb.InputError("--part runs on this machine, and takes no --scheduler")
    return parse_part(options.part)


def _cases(items: list[Item], job: NullJob) -> dict[Item, Case]:
    from quabimo_gpu.batch.case import Case

    cases: dict[Item, Case] = {}
    for item in items:
        try:
            cases |= {item: Case(item.web, job.n, job.model, job.indices)} if item.web else {}
        except qb.InputError as error:
            item.fail(error)
    return cases


def _open_store(folder: str) -> Store:
    from quabimo_gpu.batch.store import Store

    store = Store(folder)
    try:
        claim([store.folder / name for name in FILES] * (not store.manifest.settings), force=None)
    except qb.InputError:
        store.manifest.refresh()  # another run may have just made them
        if not store.manifest.settings:
            raise
    return store


def _nulls(options: argparse.Namespace) -> int:
    from quabimo_gpu.batch.cluster import open_client
    from quabimo_gpu.batch.parts import take_share
    from quabimo_gpu.batch.runner import has_work, prepare, run_cases

    part = _part(options, job := _job(options))
    items = read_items(job.webs, job.reading, job.binary)
    if not (by_item := _cases(items, job)):
        return BAD_INPUT
    cases, store = list(by_item.values()), _open_store(job.out) if job.out else None
    unread = [item.name for item in items if item.error]
    settings = prepare(cases, job.settings, job.null_search, store, unread)

    def count() -> str:
        return f"{sum(case.done for case in cases):,} of {job.n * len(cases):,} nulls"

    if any(case.done for case in cases):
        say(f"{count()} are in {job.out} already.")
    if part:
        take_share(cases, *part)
    remote = (job.scheduler, job.slurm) if any(map(has_work, cases)) and not part else (None, None)
    kept = "run the same command to go on" if store else "with --out, a run can be resumed"
    try:
        with orderly_ending(), open_client(*remote) as (client, jobs):
            run_cases(cases, settings, store, options.progress, client, jobs)
    except KeyboardInterrupt as interruption:
        say(f"quabimo: interrupted after {sum(case.done for case in cases):,} nulls; {kept}")
        return exit_status(interruption)
    except ConnectionError as error:
        say(f"quabimo: {error}. {count()} are done; {kept}")
        return FAILED

    for item, case in by_item.items():
        if store and not case.is_whole:
            store.restore(case)  # other runs may have done the rest
        if case.error and not case.is_whole:
            item.fail(case.error)
    if part and not all(case.is_whole or case.error for case in cases):
        say(f"Part {part[0]} of {part[1]} is done, and {count()} are in {job.out}.")
        say("The last part writes the tables. The same command without --part fills any gap.")
        if options.json:
            show_json({"part": part[0], "parts": part[1], "complete": False})
        return status_of(items)
    tests = {item: case.result(settings) for item, case in by_item.items() if case.is_whole}
    try:
        if store:
            write_tables(items, tests, store, None if options.no_plots else options.format)
    finally:
        _show(items, tests, options.json)
    return status_of(items)


def _show(items: list[Item], tests: dict[Item, qb.NullTest], as_json: bool) -> None:
    rows = summary_rows(items, [tests[item].as_row() if item in tests else {} for item in items])
    if as_json:
        for item, row in zip(items, rows, strict=True):
            row["null_q"] = tests[item].null_q.tolist() if item in tests else None
        show_json(without_nan(rows[0] if len(rows) == 1 else {"webs": rows}))
    elif len(items) == 1 and (test := tests.get(items[0])):
        say(*(notice for notice in test.notices if notice not in test.modules.web.notices))
        show(*test.summary().splitlines())
    else:
        show_table(rows)
