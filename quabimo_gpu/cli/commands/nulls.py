"""`quabimo nulls`."""

from __future__ import annotations

import argparse
from typing import TYPE_CHECKING

import quabimo_gpu as qb
from quabimo_gpu.cli.many import Item, read_items, status_of
from quabimo_gpu.cli.options import (
    Commands,
    add_command,
    add_format_option,
    add_search_options,
    search_arguments,
)
from quabimo_gpu.cli.output.files import REPORT, claim
from quabimo_gpu.cli.output.folder import Folder
from quabimo_gpu.cli.output.null_lines import show_tests
from quabimo_gpu.cli.output.null_tables import FILES, write_tables
from quabimo_gpu.cli.reading import add_read_options, read_arguments
from quabimo_gpu.cli.signals import exit_status, orderly_ending
from quabimo_gpu.cli.terminal import BAD_INPUT, FAILED, OK, say, show_json

if TYPE_CHECKING:
    from quabimo_gpu.batch.job import NullJob
    from quabimo_gpu.batch.nulls.pending import PendingTest
    from quabimo_gpu.batch.store.folder import Store

_JOB_SUFFIXES = (".yaml", ".yml")
_JOB_FLAGS = ("n", "model", "binary", "indices", "within_sites", "null_search", "out", "scheduler")


def add_commands(commands: Commands) -> None:
    """Register the command."""
    parser = add_command(commands, "nulls", "compare the Q of webs with null models")
    parser.set_defaults(command=_nulls)
    parser.add_argument(
        "files", metavar="FILE", nargs="*", help="webs, folders, saved results, or a YAML job"
    )
    parser.add_argument("-n", "--n", metavar="N", help="nulls for each web (default: 1000)")
    add_test_options(parser)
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
    parser.add_argument(
        "--force", action="store_true", help="replace the modules of another web or search in --out"
    )
    add_format_option(parser)
    parser.add_argument("--no-plots", action="store_true", help="write no plot to --out")
    parser.add_argument("--json", action="store_true", help="print one JSON object")
    add_search_options(parser)
    add_read_options(parser)


def add_test_options(parser: argparse.ArgumentParser) -> None:
    """--model, --within-sites and --indices."""
    parser.add_argument(
        "--model",
        metavar="NAME",
        help="r2dtable (the default for counts), swap.web, vaznull, shuffle.web, mgen, "
        "curveball (the default for binary webs), restricted",
    )
    parser.add_argument(
        "--within-sites",
        action="store_true",
        default=None,
        help="with --pool: randomise each site alone, and add the draws up",
    )
    parser.add_argument(
        "--indices",
        action="store_true",
        default=None,
        help="also test connectance, H2' and nestedness, on the same nulls",
    )


def _job(options: argparse.Namespace, base: qb.Settings) -> NullJob:
    from quabimo_gpu.batch.job import NullJob

    job = NullJob(settings=base)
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
    from quabimo_gpu.batch.cluster.parts import parse_part

    if options.part is None:
        return None
    if job.settings.seed is None or not job.out:
        raise qb.InputError("--part needs --seed and --out, the same for every part")
    if options.scheduler:
        raise qb.InputError("--part runs on this machine, and takes no --scheduler")
    return parse_part(options.part)


def _pending_tests(items: list[Item], job: NullJob) -> dict[Item, PendingTest]:
    from quabimo_gpu.batch.nulls.pending import PendingTest

    pending_tests: dict[Item, PendingTest] = {}
    for item in items:
        try:
            if item.web and not item.error:
                subject = item.result or item.web
                pending_tests[item] = PendingTest(
                    subject, job.n, job.model, job.indices, None, job.within_sites
                )
        except qb.InputError as error:
            item.fail(error)
    return pending_tests


def _open_store(folder: str, may_replace: bool) -> Store:
    from quabimo_gpu.batch.store.folder import Store

    store = Store(folder)
    try:
        claim(
            [store.folder / name for name in (*FILES, REPORT)],
            may_replace or bool(store.manifest.settings),
        )
    except qb.InputError:
        store.manifest.refresh()  # another run may have just made them
        if not store.manifest.settings:
            raise
    return store


def _join_folder(items: list[Item], options: argparse.Namespace, out: str) -> Folder:
    """Test the results that the folder has, and refuse it if they are others."""

    def fits(result: qb.ModuleWeb) -> bool:
        asked = result.asked
        free = {"seed": asked.seed, "deep": asked.deep}  # the nulls may have their own
        return _job(options, asked).settings.updated(free).deciding() == asked.deciding()

    folder = Folder(out, with_tests=False)
    if folder.has_results and not folder.adopt(items, fits):
        if not options.force:
            raise qb.InputError(
                f"{out} holds the modules of another web or search; choose another --out, or "
                "replace them with --force"
            )
        folder.clear()
    return folder


def _going_on(
    job: NullJob, items: list[Item], store: Store | None, options: argparse.Namespace
) -> NullJob:
    """What is not given is as the results were asked for, or as their store has it."""
    from quabimo_gpu.batch.nulls.pending import WITHIN

    results = [item.result for item in items if item.result]
    stored = store.manifest.settings if store else None
    if results:
        job = _job(options, stored or results[0].asked)
    sources = store.manifest.entries if results and store else {}
    if len(models := {source.partition(WITHIN)[:2] for _, source in sources}) == 1:
        model, within = models.pop()
        job = job.updated({"model": job.model or model, "within_sites": bool(within) or None})
    if store and not job.indices and store.has_indices():
        job = job.updated({"indices": True})
    return job


def _nulls(options: argparse.Namespace) -> int:
    job = _job(options, qb.Settings())
    part = _part(options, job)
    items = read_items(job.webs, job.reading, job.binary)
    if not any(item.web for item in items) or not _pending_tests(items, job):
        return BAD_INPUT
    folder = _join_folder(items, options, job.out) if job.out else None
    may_replace = options.force or bool(folder and folder.has_results)
    store = _open_store(job.out, may_replace) if job.out else None
    job = _going_on(job, items, store, options)
    form = None if options.no_plots else options.format
    status = run_tests(items, job, store, options.progress, part)
    if status is None:
        if options.json and part:
            show_json({"part": part[0], "parts": part[1], "complete": False})
        return status_of(items)
    if status == OK:
        try:
            if store and folder:
                write_tables([*items, *folder.others()], store, form)
        finally:
            show_tests(items, options.json)
    return status or status_of(items)


def run_tests(
    items: list[Item],
    job: NullJob,
    store: Store | None,
    progress: bool | None,
    part: tuple[int, int] | None = None,
) -> int | None:
    """Give each item its test. Returns the exit status so far; None if other parts are to come."""
    from quabimo_gpu.batch.cluster.clients import open_client
    from quabimo_gpu.batch.cluster.parts import take_share
    from quabimo_gpu.batch.runner import finish_tests, has_work, prepare

    by_item = _pending_tests(items, job)
    tests, unread = list(by_item.values()), [item.name for item in items if item.error]
    settings = prepare(tests, job.settings, job.null_search, store, unread)

    def done() -> int:
        return sum(pending.done for pending in tests)

    def count() -> str:
        return f"{done():,} of {job.n * len(tests):,} nulls"

    if done():
        say(f"{count()} are in {job.out} already.")
    if part:
        take_share(tests, *part)
    remote = (job.scheduler, job.slurm) if any(map(has_work, tests)) and not part else (None, None)
    kept = "run the same command to go on" if store else "with --out, a run can be resumed"
    try:
        with orderly_ending(), open_client(*remote) as (client, slurm_jobs):
            finish_tests(tests, settings, store, progress, client, slurm_jobs)
    except KeyboardInterrupt as interruption:
        say(f"quabimo: interrupted after {done():,} nulls; {kept}")
        return exit_status(interruption)
    except ConnectionError as error:
        say(f"quabimo: {error}. {count()} are done; {kept}")
        return FAILED

    for item, pending in by_item.items():
        if store and not pending.is_whole:
            store.restore(pending)  # other runs may have done the rest
        if pending.error and not pending.is_whole:
            item.fail(pending.error)
    if part and not all(pending.is_whole or pending.error for pending in tests):
        say(f"Part {part[0]} of {part[1]} is done, and {count()} are in {job.out}.")
        say("The last part writes the tables. The same command without --part fills any gap.")
        return None
    for item, pending in by_item.items():
        if pending.is_whole:
            item.test = pending.result(settings)
            item.keep(item.test.modules)
    return OK
