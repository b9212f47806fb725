"""`quabimo modules` and `quabimo demo`."""

from __future__ import annotations

import argparse
import re
from pathlib import Path
from typing import NamedTuple

import quabimo_gpu as qb
from quabimo_gpu.cli.many import Item, read_items, status_of, summary_rows
from quabimo_gpu.cli.module_files import claimed_names, write_result
from quabimo_gpu.cli.options import (
    Commands,
    add_command,
    add_output_options,
    add_search_options,
    search_arguments,
)
from quabimo_gpu.cli.outputs import REPORT, claim, write_overview
from quabimo_gpu.cli.plot import add_format_option, add_italic_option
from quabimo_gpu.cli.reading import add_read_options, read_arguments
from quabimo_gpu.cli.terminal import (
    FAILED,
    INTERRUPTED,
    OK,
    say,
    show,
    show_json,
    show_table,
    tell_read,
)
from quabimo_gpu.reading.options import ReadOptions
from quabimo_gpu.search.config import resolve_settings
from quabimo_gpu.support import checks
from quabimo_gpu.support.csv_out import dicts_as_csv
from quabimo_gpu.support.files import write_atomically
from quabimo_gpu.support.records import without_nan
from quabimo_gpu.support.text import counted

_NAMES_SHOWN = 3


class _Outcome(NamedTuple):
    result: qb.ModuleWeb
    stability: qb.Stability | None
    status: int


def add_commands(commands: Commands) -> None:
    """Register the two commands."""
    demo = add_command(commands, "demo", "find the modules of a built-in simulated web")
    demo.set_defaults(command=_demo)
    modules = add_command(commands, "modules", "find the modules of one web or of several")
    modules.set_defaults(command=_modules)
    modules.add_argument(
        "files", metavar="FILE", nargs="+", help="webs, folders, or - for standard input"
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
    return _one(Item(web.name, "", shown), options, _settings(options, default_seed=1))


def _modules(options: argparse.Namespace) -> int:
    settings, reading = _settings(options), ReadOptions().updated(read_arguments(options))
    items = read_items(options.files, reading, options.binary)
    if len(items) > 1 or len(options.files) > 1 or Path(options.files[0]).expanduser().is_dir():
        return _several(items, options, settings)
    return _one(items[0], options, settings) if items[0].web else status_of(items)


def _settings(options: argparse.Namespace, default_seed: int | None = None) -> qb.Settings:
    """Checks the other numbers too. All webs get one seed."""
    checks.positive("--certify-time", options.certify_time or 60)
    checks.whole("--resample", 1 if options.resample is None else options.resample, 1, 10**7)
    settings = resolve_settings(options.config, **search_arguments(options))
    return settings.updated(
        {"seed": checks.seed_or_drawn(default_seed if settings.seed is None else settings.seed)}
    )


def _search(item: Item, options: argparse.Namespace, settings: qb.Settings) -> _Outcome:
    if options.resample:
        from quabimo_gpu.batch.resampling import counts_of

        assert item.web is not None
        counts_of(item.web)
    try:
        result = qb.compute_modules(item.web, config=settings, progress=options.progress)
        if options.certify or options.certify_time:
            result = _certified(result, float(options.certify_time or 60), options.progress)
    except qb.Interrupted as interruption:
        return _Outcome(interruption.result, None, INTERRUPTED)
    except qb.DeviceError as error:
        if error.result is None:
            raise
        say(f"quabimo: {error}")
        return _Outcome(error.result, None, FAILED)
    try:
        stability = (
            qb.resample(result, options.resample, progress=options.progress)
            if options.resample
            else None
        )
    except KeyboardInterrupt:
        say("quabimo: interrupted while resampling")
        return _Outcome(result, None, INTERRUPTED)
    return _Outcome(result, stability, OK)


def _write(item: Item, outcome: _Outcome, folder: Path, options: argparse.Namespace) -> list[str]:
    # Plots take seconds, which someone who pressed Ctrl-C does not want to wait.
    form = options.format if outcome.status == OK and not options.no_plots else None
    return write_result(item, outcome.result, outcome.stability, folder, form, options.italic)


def _one(item: Item, options: argparse.Namespace, settings: qb.Settings) -> int:
    folder = None if options.out is None else Path(options.out).expanduser()
    if folder:
        claim([folder / name for name in claimed_names()], options.force)
    outcome = _search(item, options, settings)
    try:
        if folder:
            say(f"Wrote {', '.join(_write(item, outcome, folder, options))} to {folder}")
    finally:
        _show(outcome, options.json)
    return outcome.status


def _several(items: list[Item], options: argparse.Namespace, settings: qb.Settings) -> int:
    from quabimo_gpu.pages.sheet import Sheet

    folder = None if options.out is None else Path(options.out).expanduser()
    # The number keeps apart names that differ only in case or in what a file name cannot hold.
    digits, stems = len(str(len(items))), (re.sub(r"\W+", "_", item.name)[:80] for item in items)
    homes = {
        item: f"{at:0{digits}}_{stem}"
        for at, (item, stem) in enumerate(zip(items, stems, strict=True), 1)
    }
    if folder:
        inner = [f"{homes[item]}/{name}" for item in items if item.web for name in claimed_names()]
        own = "summary.csv", REPORT, f"study.{options.format}"
        claim([folder / name for name in (*own, *inner)], options.force)
    sheets, status = {}, OK
    for item in (item for item in items if item.web):
        try:
            if status == INTERRUPTED:
                raise KeyboardInterrupt
            outcome = _search(item, options, settings)
        except KeyboardInterrupt:
            item.error, status = RuntimeError("not searched: interrupted"), INTERRUPTED
        except qb.InputError as error:
            item.fail(error)
        else:
            status = max(status, outcome.status)
            sheets[item] = Sheet(item.name, outcome.result, None, outcome.stability, item.source)
            if folder:
                _write(item, outcome, folder / homes[item], options)

    rows = summary_rows(items, [sheets[item].as_row() if item in sheets else {} for item in items])
    try:
        if folder:
            write_atomically(folder / "summary.csv", dicts_as_csv(rows))
            form = options.format if status == OK and not options.no_plots else None
            names = ["summary.csv", *write_overview(list(sheets.values()), items, folder, form)]
            say(f"Wrote {', '.join(names)} and a folder for each web to {folder}")
    finally:
        if options.json:
            for item, row in zip(items, rows, strict=True):
                row["result"] = (
                    sheets[item].modules.as_record(whole=False) if item in sheets else None
                )
            show_json(without_nan({"webs": rows}))
        else:
            show_table(rows)
    return status or status_of(items)


def _certified(result: qb.ModuleWeb, seconds: float, progress: bool | None) -> qb.ModuleWeb:
    told = len(result.notices)
    try:
        best = qb.certify(result, seconds, progress=progress).best
    except KeyboardInterrupt as interruption:
        raise qb.Interrupted(getattr(interruption, "result", result)) from None
    say(*best.notices[told:])
    return best


def _show(outcome: _Outcome, as_json: bool) -> None:
    result, stability, _ = outcome
    if as_json:
        record = result.as_record(whole=False)
        if stability:
            record |= {
                "agreement": stability.agreement,
                "stability": without_nan(stability.stability.tolist()),
            }
        show_json(record)
        return
    show(*result.summary().splitlines())
    if stability:
        say(*stability.notices)
        show(*stability.summary().splitlines())
    web = result.web
    levels = (
        ("row", web.row_names, web.matrix.max(1)),
        ("column", web.col_names, web.matrix.max(0)),
    )
    for module in sorted(result.tree()):
        indent = "    " * (module.depth - 1)
        show(*[""] * (module.depth == 1), f"{indent}Module {module.name}")
        for members, (level, names, weights) in zip(
            (module.rows, module.cols), levels, strict=True
        ):
            heaviest = sorted(members, key=weights.__getitem__, reverse=True)[:_NAMES_SHOWN]
            listed = ", ".join(
                [names[at] for at in heaviest] + ["..."] * (len(members) > _NAMES_SHOWN)
            )
            show(f"{indent}  {counted(len(members), level)}: {listed}")
