"""Reading a grid as a matrix."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from quabimo_gpu.reading import margins, words
from quabimo_gpu.reading.columns import find_column
from quabimo_gpu.reading.corner import find_corner, wordy
from quabimo_gpu.reading.draft import Draft, Drafts
from quabimo_gpu.reading.grid import BLANK, NUMBER, TEXT, Grid
from quabimo_gpu.reading.options import ReadOptions
from quabimo_gpu.support.errors import InputError
from quabimo_gpu.support.text import counted, some
from quabimo_gpu.webs.cells import check_size

_LEVELS = ("row", "column")


def _names(lines: list[list[str]], are_text: Iterable[Any]) -> list[str] | None:
    """One name from several lines of labels: the last two of text, or more if that parts twins."""
    usable = [line for line, is_text in zip(lines, are_text, strict=True) if is_text]
    usable = usable or [line for line in lines if any(line)][-1:]
    if not usable:
        return None
    joined = [
        [
            " ".join(" ".join(parts).split()) if len(usable) > 1 else parts[0]
            for parts in zip(*usable[-count:], strict=True)
        ]
        for count in range(2, max(len(usable), 2) + 1)
    ]
    return max(joined, key=lambda names: len(set(names)))


def _check_lengths(body: Grid) -> None:
    """A short line is damage, except where blanks stand for 0 and their separators were trimmed."""
    short = (body.lengths <= body.cols[-1]) & (body.kinds != BLANK).any(1)
    if body.unit == "line" and short.any():
        lengths = np.minimum(body.lengths, body.cols[-1] + 1)
        inner_blanks = ((body.kinds == BLANK) & (body.cols < lengths[:, None])).any()
        if not inner_blanks or ((body.kinds == NUMBER) & (body.rough_values() == 0)).any():
            usual = int(lengths.max() - np.bincount(lengths.max() - lengths).argmax())
            odd = int((lengths != usual).argmax())
            others = usual if lengths[odd] != usual else body.cols[-1] + 1
            raise InputError(
                f"line {body.lines[odd]} has {counted(int(lengths[odd]), 'cell')}, "
                f"where others have {others}"
            )


def _site_column(labels: Grid, headings: list[str], options: ReadOptions) -> int | None:
    if options.by:
        return None if options.by == "none" else find_column(options.by, headings)
    for at, text in enumerate(headings):
        has_other_names = np.delete(wordy(labels.kinds.T), at).any()
        if words.is_plain_heading(text) and words.says(words.SITE, text) and has_other_names:
            return at
    return None


def read_matrix(grid: Grid, options: ReadOptions, notices: list[str]) -> Drafts:
    """The web in a tidy grid; or one for each site, if a label column names sites."""
    top, left = find_corner(grid, options)
    check_size(grid.shape[0] - top, grid.shape[1] - left)
    body = grid.part(slice(top, None), slice(left, None))
    header, labels = (
        grid.part(slice(top), slice(left, None)),
        grid.part(slice(top, None), slice(left)),
    )
    if (top, left) != (1, 1) or not (wordy(header.kinds).all() and wordy(labels.kinds.T).all()):
        notices.append(
            f"read as a matrix with {counted(top, 'header row')} and "
            f"{counted(left, 'label column')} (--header-rows, --label-cols)"
        )

    headings = grid.row(top - 1)[:left] if top else [""] * left
    site = _site_column(labels, headings, options)
    sites = labels.column(site) if site is not None else [""] * body.shape[0]
    labels = labels.part(cols=[at for at in range(left) if at != site])
    lines = [labels.column(at) for at in range(labels.shape[1])], list(map(header.row, range(top)))
    names = [_names(lines[0], wordy(labels.kinds.T)), _names(lines[1], wordy(header.kinds))]
    # What says "Total" may stand in any of the label lines.
    said = [
        [" ".join(line[at] for line in lines[axis]) for at in range(body.shape[axis])]
        for axis in (0, 1)
    ]
    dropped = {name for listed in names for name in listed or () if name in options.drop}
    rows, cols = _species(body, names, said, options, notices)
    body = body.part(rows, cols)
    row_names, col_names = (
        listed and [listed[at] for at in kept]
        for listed, kept in zip(names, (rows, cols), strict=True)
    )

    def place(row: int, col: int) -> str:
        return body.place(row, col) + (f" (under {col_names[col]!r})" if col_names else "")

    if not min(body.shape):
        raise InputError("no species are left once totals and abundances are set aside")
    _check_lengths(body)
    matrix = body.weights(options, notices, place)
    for axis, listed in enumerate((row_names, col_names)):
        if listed and "" in listed:
            where = body.place(*(listed.index(""), 0)[:: 1 - 2 * axis])
            raise InputError(f"the {_LEVELS[axis]} of numbers that starts at {where} has no name")
        if listed and options.margins != "keep":
            margins.check_ends(matrix.T if axis else matrix, listed, _LEVELS[axis], notices)

    if site is None or not row_names:
        return {"": Draft(matrix, row_names, col_names, notices, dropped)}
    notices.append(f"split into webs by the column {headings[site]!r} (--by)")
    members: dict[str, list[int]] = {}
    for at, row in enumerate(rows):
        if not sites[row]:
            raise InputError(f"{grid.place(top + row, site)} names no web")
        members.setdefault(sites[row], []).append(at)
    return {
        name: Draft(matrix[kept], [row_names[at] for at in kept], col_names, notices, dropped)
        for name, kept in members.items()
    }


def _species(
    body: Grid,
    names: list[list[str] | None],
    said: list[list[str]],
    options: ReadOptions,
    notices: list[str],
) -> list[list[int]]:
    """The rows and the columns that are species."""
    guessing = options.margins != "keep"
    # The Web of Life marks the crossing of its two abundances, whatever it calls them.
    crossed = guessing and body.kinds[0, 0] == TEXT and body.text(0, 0) == "#" and all(names)
    values = body.rough_values() if guessing else np.zeros(body.shape)
    kept, aside = [], []
    for axis, listed in enumerate(names):
        used = (body.kinds != BLANK).any(1 - axis).nonzero()[0].tolist()
        wanted = [at for at, name in enumerate(listed or ()) if name and name not in options.drop]
        unnamed = [at for at in used if not listed[at]] if listed else range(body.shape[axis])
        species = sorted([*wanted, *unnamed])
        labelled = margins.find_labelled(values.T if axis else values, said[axis])
        marked = [at for at in species if at in labelled or (crossed and not at)]
        aside.append(marked if guessing else [])
        kept.append(sorted(set(species) - set(aside[axis])))

    for axis, listed in enumerate(names):
        lines = values[np.ix_(*kept)]
        kept_names = listed and [listed[at] for at in kept[axis]]
        totals = margins.find_totals(lines.T if axis else lines, kept_names)
        aside[axis] += [kept[axis].pop(at) for at in reversed(totals)][::-1]
        if aside[axis]:
            shown = [said[axis][at].strip() or f"number {at + 1}" for at in aside[axis]]
            notices.append(
                f"set aside {counted(len(shown), _LEVELS[axis])} of totals or abundances: "
                f"{some(shown)} (--margins)"
            )
    return kept
