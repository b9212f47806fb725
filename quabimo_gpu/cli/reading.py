"""The flags of reading a file, and the question that may take their place."""

import argparse
import sys
from typing import Any

from quabimo_gpu.cli.terminal import say
from quabimo_gpu.reading.common.advice import as_flags
from quabimo_gpu.reading.common.options import READ_NAMES
from quabimo_gpu.support.errors import InputError

_VALUES = {
    "encoding": ("NAME", "such as utf-8, cp1252 or mac-roman"),
    "sep": ("X", "comma, semicolon, tab, space, or any one character"),
    "decimal": ("X", "point or comma"),
    "range": ("A1:K20", "read only these cells; a single cell means from there on"),
    "layout": ("X", "matrix or long"),
    "header_rows": ("N", "rows of names above the data"),
    "label_cols": ("N", "columns of names before a matrix's numbers"),
    "count": ("COLUMN", "the counts of a long table, A+B to add up, or 'none' to count its rows"),
    "by": ("COLUMN", "split into webs by this column, or 'none'"),
    "margins": ("X", "drop (default) or keep what looks like totals and abundances"),
    "na": ("X", "zero or error: what blank and NA cells are"),
    "repeated": ("X", "apart (default) or sum: rows or columns of one name"),
    "first_mode": ("N", "the size of a Pajek file's first mode"),
}
_LISTS = {
    "sheet": ("NAME", "a spreadsheet's sheet, by name or number"),
    "lower": ("COLUMN", "the species of a long table that become the rows"),
    "higher": ("COLUMN", "those that become the columns"),
    "web": ("NAME", "one of the webs in the file"),
    "drop": ("NAME", "leave out this row or column"),
    "keep": ("NAME", "read this row or column as a species, whatever it looks like"),
    "fill_down": ("COLUMN", "a blank in this column of a long table means 'as above'"),
}
_SWITCHES = {"pool": "add up the webs in the file", "transpose": "exchange rows and columns"}
_ASKED_AT_FIRST = 3  # readings


def add_read_options(parser: argparse.ArgumentParser) -> None:
    """A flag for each option of `read_web`."""
    group = parser.add_argument_group(
        "reading", "Each overrides a guess. Those marked * may be repeated."
    )
    for name in READ_NAMES:
        flag = f"--{name.replace('_', '-')}"
        if name in _SWITCHES:
            group.add_argument(flag, action="store_true", default=None, help=_SWITCHES[name])
        elif name in _LISTS:
            group.add_argument(
                flag, action="append", metavar=_LISTS[name][0], help=f"* {_LISTS[name][1]}"
            )
        else:
            group.add_argument(flag, metavar=_VALUES[name][0], help=_VALUES[name][1])


def read_arguments(options: argparse.Namespace) -> dict[str, Any]:
    """The reading options that were given as flags."""
    return {name: value for name in READ_NAMES if (value := getattr(options, name)) is not None}


def ask_for_reading(error: InputError) -> dict[str, Any] | None:
    """The options of the reading that the user picks. None if they pick none, or are not there."""
    if not (error.readings and sys.stdin and sys.stdin.isatty() and sys.stderr.isatty()):
        return None
    shown, count = _ASKED_AT_FIRST, len(error.offers)
    say(f"quabimo: {error.args[0]}")
    while True:
        say(*(f"{at:>3}.{offer[1:]}" for at, offer in enumerate(error.offers[:shown], 1)))
        more = f", a for all {count}" if shown < count else ""
        print(
            f"Which one? Its number{more}, or Enter to stop: ", end="", file=sys.stderr, flush=True
        )
        answer = sys.stdin.readline().strip().lower()
        if answer in map(str, range(1, count + 1)):
            chosen = error.readings[int(answer) - 1]
            say(f"To repeat this choice, pass: {as_flags(chosen)}")
            return chosen
        if not answer:
            return None
        shown = count if answer == "a" else shown
