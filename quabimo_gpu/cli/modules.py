"""`quabimo modules` and `quabimo demo`."""

from __future__ import annotations

import argparse
from pathlib import Path

import quabimo_gpu as qb
from quabimo_gpu.cli.options import (
    Commands,
    add_command,
    add_output_options,
    add_search_options,
    search_arguments,
)
from quabimo_gpu.cli.outputs import claim
from quabimo_gpu.cli.plot import FORMATS, KINDS, add_format_option
from quabimo_gpu.cli.reading import add_read_options, read_arguments
from quabimo_gpu.cli.terminal import FAILED, INTERRUPTED, OK, say, show, show_json, tell_read
from quabimo_gpu.search.config import resolve_settings
from quabimo_gpu.support import checks
from quabimo_gpu.support.text import counted

_FILES = ("result.json", "species.csv", "modules.csv")
_PLOTS = [f"{kind}.{form}" for kind in KINDS for form in FORMATS]
_NAMES_SHOWN = 3


def add_commands(commands: Commands) -> None:
    """Register the two commands."""
    demo = add_command(commands, "demo", "find the modules of a built-in simulated web")
    demo.set_defaults(command=_demo)
    modules = add_command(commands, "modules", "find the modules of a web")
    modules.set_defaults(command=_modules)
    modules.add_argument("file", metavar="FILE", help="the web, or - for standard input")
    add_read_options(modules)
    for parser in (demo, modules):
        parser.add_argument("--binary", action="store_true", help="give every link the weight 1")
        parser.add_argument(
            "--certify", action="store_true", help="bound Q, and prove it optimal if possible"
        )
        parser.add_argument(
            "--certify-time", metavar="SECONDS", help="certify, for so long at most (default 60)"
        )
        add_search_options(parser)
        add_output_options(parser, "the result, its tables and its plots")
        add_format_option(parser)
        parser.add_argument("--no-plots", action="store_true", help="write no plots to --out")


def _demo(options: argparse.Namespace) -> int:
    web = qb.simulate_web(100, 400, modules=6, noise=0.2, seed=1)
    planted = qb.modularity(web.binary() if options.binary else web, web.row_labels, web.col_labels)
    say(f"A simulated web with noise. Its 6 planted modules have Q = {planted:.6f}.")
    return _search(web, options, default_seed=1)


def _modules(options: argparse.Namespace) -> int:
    return _search(qb.read_web(options.file, **read_arguments(options)), options)


def _search(web: qb.Web, options: argparse.Namespace, default_seed: int | None = None) -> int:
    settings = resolve_settings(options.config, **search_arguments(options))
    if settings.seed is None:
        settings = settings.updated({"seed": default_seed})
    proving_time = checks.positive("--certify-time", options.certify_time or 60)
    web = web.binary() if options.binary else web
    tell_read(web)
    folder = None if options.out is None else Path(options.out).expanduser()
    if folder:
        claim([folder / name for name in (*_FILES, *_PLOTS)], options.force)

    try:
        result, status = qb.compute_modules(web, config=settings, progress=options.progress), OK
        if options.certify or options.certify_time:
            result = _certified(result, proving_time, options.progress)
    except qb.Interrupted as interruption:
        result, status = interruption.result, INTERRUPTED
    except qb.DeviceError as error:
        if error.result is None:
            raise
        say(f"quabimo: {error}")
        result, status = error.result, FAILED
    try:
        if folder:
            _write(result, folder)
            # Plots take seconds, which someone who pressed Ctrl-C does not want to wait.
            wanted = status == OK and not options.no_plots
            plots = _draw(result, folder, options.format) if wanted else []
            say(f"Wrote {', '.join([*_FILES, *plots])} to {folder}")
    finally:
        _show(result, options.json)
    return status


def _certified(result: qb.ModuleWeb, seconds: float, progress: bool | None) -> qb.ModuleWeb:
    told = len(result.notices)
    try:
        best = qb.certify(result, seconds, progress=progress).best
    except KeyboardInterrupt as interruption:
        raise qb.Interrupted(getattr(interruption, "result", result)) from None
    say(*best.notices[told:])
    return best


def _write(result: qb.ModuleWeb, folder: Path) -> None:
    from quabimo_gpu.analysis.tables import module_columns, species_columns
    from quabimo_gpu.support.csv_out import columns_as_csv
    from quabimo_gpu.support.files import write_atomically

    deep = result.settings.deep
    result.save(folder / "result.json")
    write_atomically(folder / "species.csv", columns_as_csv(species_columns(result, deep)))
    write_atomically(folder / "modules.csv", columns_as_csv(module_columns(result, deep)))
    for name in _PLOTS:
        (folder / name).unlink(missing_ok=True)  # they show the result that --force replaced


def _draw(result: qb.ModuleWeb, folder: Path, form: str) -> list[str]:
    from quabimo_gpu.figures.kinds import save_plot

    for kind in KINDS:
        save_plot(result, kind, folder / f"{kind}.{form}")
    return [f"{kind}.{form}" for kind in KINDS]


def _show(result: qb.ModuleWeb, as_json: bool) -> None:
    if as_json:
        show_json(result.as_record(whole=False))
        return
    show(*result.summary().splitlines())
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
