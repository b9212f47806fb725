"""`quabimo modules` and `quabimo demo`."""

from __future__ import annotations

import argparse
import copy
import re
from pathlib import Path

import quabimo_gpu as qb
from quabimo_gpu.cli.commands.nulls import add_test_options, run_tests
from quabimo_gpu.cli.many import Item, read_items, status_of, summary_rows
from quabimo_gpu.cli.options import (
    Commands,
    add_command,
    add_format_option,
    add_italic_option,
    add_output_options,
    add_search_options,
    search_arguments,
)
from quabimo_gpu.cli.output.files import REPORT, claim, write_overview
from quabimo_gpu.cli.output.folder import Folder
from quabimo_gpu.cli.output.module_files import claimed_names, remove_result, write_result
from quabimo_gpu.cli.output.module_lines import show_all, show_one
from quabimo_gpu.cli.output.null_tables import write_tables
from quabimo_gpu.cli.reading import add_read_options, read_arguments
from quabimo_gpu.cli.terminal import (
    FAILED,
    INTERRUPTED,
    OK,
    say,
    tell_read,
)
from quabimo_gpu.reading.common.options import ReadOptions
from quabimo_gpu.settings.config import read_config, resolve_settings
from quabimo_gpu.support import checks
from quabimo_gpu.support.csv_out import dicts_as_csv
from quabimo_gpu.support.files import write_atomically


def add_commands(commands: Commands) -> None:
    """Register the two commands."""
    demo = add_command(commands, "demo", "find the modules of a built-in simulated web")
    demo.set_defaults(command=_demo)
    modules = add_command(commands, "modules", "find the modules of one web or of several")
    modules.set_defaults(command=_modules)
    modules.add_argument(
        "files",
        metavar="FILE",
        nargs="+",
        help="webs, folders, saved results, or - for standard input",
    )
    add_read_options(modules)
    for parser in (demo, modules):
        parser.add_argument("--binary", action="store_true", help="give every link the weight 1")
        parser.add_argument(
            "--certify", action="store_true", help="bound Q, and prove it optimal if possible"
        )
        parser.add_argument(
            "--certify-time", metavar="SECONDS", help="certify, for so long at most (default 60)"
        )
        parser.add_argument(
            "--resample", metavar="N", help="redraw the counts N times, for each species' stability"
        )
        parser.add_argument("--nulls", metavar="N", help="test Q against N null models")
        add_test_options(parser)
        add_search_options(parser)
        add_output_options(parser, "the result, its tables, its plots and a report")
        add_format_option(parser)
        add_italic_option(parser)
        parser.add_argument("--no-plots", action="store_true", help="write no plots to --out")


def _demo(options: argparse.Namespace) -> int:
    web = qb.simulate_web(100, 400, modules=6, noise=0.2, seed=1)
    planted = qb.modularity(web.binary() if options.binary else web, web.row_labels, web.col_labels)
    say(f"A simulated web with noise. Its 6 planted modules have Q = {planted:.6f}.")
    tell_read(shown := web.binary() if options.binary else web)
    options.seed = _settings(options, qb.Settings(seed=1)).seed
    return _Analysis([Item(web.name, "", shown)], options, is_single=True).run()


def _modules(options: argparse.Namespace) -> int:
    _settings(options, qb.Settings())
    items = read_items(
        options.files, ReadOptions().updated(read_arguments(options)), options.binary
    )
    of_webs = Path(options.files[0]).expanduser().is_dir() and items[0].file != options.files[0]
    is_single = len(items) == len(options.files) == 1 and not of_webs
    if is_single and items[0].error:
        return status_of(items)
    return _Analysis(items, options, is_single).run()


def _settings(options: argparse.Namespace, base: qb.Settings) -> qb.Settings:
    """With the config and the flags laid over them. Checks the other numbers too."""
    checks.positive("--certify-time", options.certify_time or 60)
    for name in ("resample", "nulls"):
        if getattr(options, name) is not None:
            checks.whole(f"--{name}", getattr(options, name), 1, 10**7)
    for flag, given in (("--model", options.model), ("--within-sites", options.within_sites)):
        if given and not options.nulls:
            raise qb.InputError(f"{flag} goes with --nulls N")
    resolve_settings(options.config)
    configured = base.updated(read_config(options.config) if options.config else {})
    return configured.updated(search_arguments(options))


class _Analysis:
    """The steps that were asked for, on each web, and the files of them all."""

    def __init__(self, items: list[Item], options: argparse.Namespace, is_single: bool) -> None:
        self._items, self._options, self._is_single = items, options, is_single
        self._webs = [item for item in items if item.web]
        settings = _settings(options, qb.Settings())
        self._settings = settings.updated({"seed": checks.seed_or_drawn(settings.seed)})
        for item in self._webs:
            if item.result and not self._fits(item.result):
                item.result = item.stability = None  # it is asked to be searched otherwise
        self._folder = None if options.out is None else Folder(options.out, with_tests=True)
        self._grows = False
        if self._folder:
            self._join(self._folder)

    def run(self) -> int:
        """Returns the exit status."""
        status, options = OK, self._options
        for item in self._webs:
            try:
                if status == INTERRUPTED:
                    raise KeyboardInterrupt
                status = max(status, self._analyse(item))
            except (KeyboardInterrupt, qb.InputError) as error:
                if self._is_single:
                    raise
                if isinstance(error, qb.InputError):
                    item.fail(error)
                else:
                    item.error, status = RuntimeError("not searched: interrupted"), INTERRUPTED
        try:
            if self._folder:
                self._write(self._folder, status)
            if options.nulls and status == OK:
                status = self._test()
        finally:
            if self._is_single:
                show_one(self._items[0], options)
            else:
                show_all(self._items, options.json)
        return status or status_of(self._items)

    def _fits(self, result: qb.ModuleWeb) -> bool:
        return _settings(self._options, result.asked).deciding() == result.asked.deciding()

    def _join(self, folder: Folder) -> None:
        """Take the folder's results, if there is something to add to them; or else claim it."""
        options, fresh = self._options, [copy.copy(item) for item in self._webs]
        adds = options.certify or options.certify_time or options.resample or options.nulls
        found = not options.force and folder.adopt(fresh, self._fits)
        self._grows = found and bool(adds or not folder.has_results)
        homes = _homes(self._items, folder.path, self._is_single)
        for item, adopted in zip(self._webs, fresh, strict=True):
            if self._grows:
                vars(item).update(vars(adopted))
            item.home = item.home or homes[item]
            redrawn = item.stability.n if item.stability and self._grows else None
            if options.resample and redrawn not in (None, checks.whole("", options.resample, 1)):
                raise qb.InputError(
                    f"{item.home} has a stability from {redrawn:,} draws; replace it with --force"
                )
        names = [item.home / name for item in self._webs if item.home for name in claimed_names()]
        if not self._is_single:
            names += (
                folder.path / name for name in ("summary.csv", REPORT, f"study.{options.format}")
            )
        claim(names, options.force or self._grows)

    def _analyse(self, item: Item) -> int:
        from quabimo_gpu.batch.resampling import counts_of
        from quabimo_gpu.null_models.within_sites import model_of

        options, status = self._options, OK
        assert item.web is not None
        if options.resample:
            counts_of(item.web)
        if options.nulls:
            model_of(item.web, options.model, bool(options.within_sites))
        try:
            result = item.result or qb.compute_modules(
                item.web, config=self._settings, progress=options.progress
            )
            if options.certify or options.certify_time:
                result = _certified(result, float(options.certify_time or 60), options.progress)
        except qb.Interrupted as interruption:
            result, status = interruption.result, INTERRUPTED
        except qb.DeviceError as error:
            if error.result is None:
                raise
            say(f"quabimo: {error}")
            result, status = error.result, FAILED
        is_other = not (self._grows and item.result and item.result.is_same(result))
        if is_other and self._grows and (item.test or item.stability):
            raise qb.InputError(
                f"the solver found better modules (Q = {result.q:.6f}) than those of the other "
                f"parts in {item.home}; choose another --out"
            )
        item.keep(result)
        try:
            if options.resample and status == OK and not (self._grows and item.stability):
                item.stability = qb.resample(result, options.resample, progress=options.progress)
        except KeyboardInterrupt:
            say("quabimo: interrupted while resampling")
            status = INTERRUPTED
        if item.home:
            if is_other:
                remove_result(item.home)
            names = write_result(item, item.home, self._form(status), options.italic)
            if self._is_single:
                say(f"Wrote {', '.join(names)} to {item.home}")
        return status

    def _form(self, status: int) -> str | None:
        """Plots take seconds, which someone who pressed Ctrl-C does not want to wait."""
        return self._options.format if status == OK and not self._options.no_plots else None

    def _write(self, folder: Folder, status: int) -> None:
        every = [*self._items, *(folder.others() if self._grows else ())]
        if len(every) > 1 or not self._is_single:
            rows = summary_rows(every, [item.figures() for item in every])
            write_atomically(folder.path / "summary.csv", dicts_as_csv(rows))
            names = ["summary.csv", *write_overview(every, folder.path, self._form(status))]
            say(f"Wrote {', '.join(names)} and a folder for each web to {folder.path}")

    def _test(self) -> int:
        from quabimo_gpu.batch.job import NullJob
        from quabimo_gpu.batch.store.folder import Store

        options, folder = self._options, self._folder
        results = [item.result for item in self._webs if item.result and not item.error]
        if not results:
            return OK
        store = Store(folder.path) if folder else None
        indices = options.indices or (store and store.has_indices()) or None
        asked = {"n": options.nulls, "model": options.model, "indices": indices, "out": options.out}
        asked["within_sites"] = options.within_sites
        job = NullJob(settings=_settings(options, results[0].asked)).updated(asked)
        status = run_tests(self._items, job, store, options.progress)
        if store and folder and status == OK:
            others = folder.others() if self._grows else []
            write_tables([*self._items, *others], store, self._form(OK))
        return status or OK


def _homes(items: list[Item], folder: Path, is_single: bool) -> dict[Item, Path]:
    """The number keeps apart names that differ only in case or in what a file name cannot hold."""
    digits, stems = len(str(len(items))), (re.sub(r"\W+", "_", item.name)[:80] for item in items)
    return {
        item: folder if is_single else folder / f"{at:0{digits}}_{stem}"
        for at, (item, stem) in enumerate(zip(items, stems, strict=True), 1)
    }


def _certified(result: qb.ModuleWeb, seconds: float, progress: bool | None) -> qb.ModuleWeb:
    told = len(result.notices)
    try:
        best = qb.certify(result, seconds, progress=progress).best
    except KeyboardInterrupt as interruption:
        raise qb.Interrupted(getattr(interruption, "result", result)) from None
    say(*best.notices[told:])
    return best
