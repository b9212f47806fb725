"""`quabimo plot`."""

from __future__ import annotations

import argparse
import re
from pathlib import Path
from typing import Any

import quabimo_gpu as qb
from quabimo_gpu.cli.options import Commands, add_command
from quabimo_gpu.cli.outputs import claim
from quabimo_gpu.cli.terminal import OK, say
from quabimo_gpu.support.text import counted

KINDS = ("matrix", "graph", "roles", "search")
FORMATS = ("png", "svg", "pdf")


def add_format_option(parser: argparse.ArgumentParser) -> None:
    """--format."""
    parser.add_argument(
        "--format", choices=FORMATS, default="png", type=str.lower, help="of plots (default: png)"
    )


def add_commands(commands: Commands) -> None:
    """Register the command."""
    parser = add_command(commands, "plot", "draw the plots of a saved result")
    parser.set_defaults(command=_plot)
    parser.add_argument(
        "result",
        metavar="RESULT",
        help="a saved result or null test, or a folder that --out filled",
    )
    parser.add_argument(
        "--kind", action="append", choices=(*KINDS, "nulls"), help="only this plot; may be repeated"
    )
    add_format_option(parser)
    parser.add_argument(
        "--all-names", action="store_true", help="enlarge the matrix until every name fits"
    )
    parser.add_argument("--out", metavar="DIR", default=".", help="default: the current folder")
    parser.add_argument("--force", action="store_true", help="overwrite existing files")


def _subjects(path: Path) -> list[Any]:
    if (path / "result.json").exists() or not path.is_dir():
        return [qb.load(path / "result.json" if path.is_dir() else path)]
    if tests := qb.load_store(path):
        return tests
    raise qb.InputError(f"{path} holds no finished nulls yet")


def _plot(options: argparse.Namespace) -> int:
    subjects, folder = _subjects(Path(options.result).expanduser()), Path(options.out).expanduser()
    plans: dict[Path, tuple[Any, str, dict[str, Any]]] = {}
    for number, subject in enumerate(subjects, 1):
        test = subject if isinstance(subject, qb.NullTest) else None
        result = test.modules if test else subject
        name = re.sub(r"\W+", "_", result.web.name)[:80]
        prefix = f"{number}_{name}_" if len(subjects) > 1 else ""
        settings = {"matrix": {"names": "all" if options.all_names else True}}
        for kind in options.kind or (["nulls"] if prefix else [*KINDS, *["nulls"] * bool(test)]):
            if kind == "nulls" and not test:
                raise qb.InputError(f"{options.result} has no nulls; `quabimo nulls` makes them")
            plans[folder / f"{prefix}{kind}.{options.format}"] = (
                test if kind == "nulls" else result,
                kind,
                {"thresholds": test} if kind == "roles" else settings.get(kind, {}),
            )
    claim(plans, options.force)

    from quabimo_gpu.figures.kinds import save_plot

    for path, (subject, kind, plot_options) in plans.items():
        save_plot(subject, kind, path, **plot_options)
    say(f"Wrote {counted(len(plans), 'plot')} to {folder}")
    return OK
