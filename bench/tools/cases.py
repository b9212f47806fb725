"""The webs to measure on, and the table that results are printed in."""

import argparse
import csv
import platform
import re
import time
from pathlib import Path
from typing import NamedTuple

import quabimo_gpu as qb

REACHED = 1e-9  # best Q values are listed to nine decimals
HARD = "^(kato1990( binary)?|M_PL_0(15|57|62)|malaria|farms_asv|sim_100x400_(dense|null))$"


class Case(NamedTuple):
    name: str
    web: qb.Web
    group: str
    best_q: float | None  # None if nobody has listed one
    listed: dict[str, str]  # the rest of its row in the table of best values


def add_case_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("webs", nargs="?", type=Path, help="a folder of webs; else simulated ones")
    parser.add_argument("--best", type=Path, help="best Q values (default: WEBS/../best/q.csv)")
    parser.add_argument("--only", default="", help="a regular expression for names or groups")


def load_cases(options: argparse.Namespace) -> list[Case]:
    cases = _simulated() if options.webs is None else _from_folder(options.webs, options.best)
    cases = [c for c in cases if any(re.search(options.only, s) for s in (c.name, c.group))]
    if not cases:
        raise SystemExit("no webs to measure")
    return cases


def _simulated() -> list[Case]:
    return [
        Case(
            f"sim {rows}x{cols} noise {noise}",
            qb.simulate_web(rows, cols, modules, noise=noise, filling="low", seed=1),
            "simulated",
            None,
            {},
        )
        for rows, cols, modules in ((30, 50, 3), (100, 400, 10))
        for noise in (0.1, 0.5)
    ]


def _from_folder(folder: Path, best: Path | None) -> list[Case]:
    folder = Path(folder)
    table = Path(best or folder / ".." / "best" / "q.csv")
    rows = list(csv.DictReader(table.read_text().splitlines())) if best or table.exists() else []
    cases = []
    for path in sorted(folder.glob("*.[ct]sv"), key=lambda path: path.name.lower()):
        web = qb.read_web(path)
        listed = [row for row in rows if row["web"] == path.stem]
        for row in listed:
            name, form = (
                (f"{path.stem} binary", web.binary()) if int(row["binary"]) else (path.stem, web)
            )
            cases.append(Case(name, form, row["set"], float(row["best_q"]), row))
        if not listed:
            cases.append(Case(path.stem, web, "unlisted", None, {}))
    return cases


def timed(function, *args, **kwargs):
    """What the call returns, and its seconds."""
    start = time.perf_counter()
    value = function(*args, **kwargs)
    return value, time.perf_counter() - start


def start_table(*headings: str) -> None:
    """Name the machine, load the compiled code, and begin a Markdown table."""
    info = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    warm = qb.compute_modules(qb.simulate_web(seed=1), backend="cpu")
    cpu = model[1] if model else platform.processor()
    print(f"quabimo-gpu {qb.__version__} on {cpu}, {warm.settings.threads} cores\n")
    print_row(*headings)
    print_row(*["---"] * len(headings))


def print_row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)
