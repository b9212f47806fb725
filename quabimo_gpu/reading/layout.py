"""Telling a matrix from a long table, and reading a grid as the one that it is."""

import contextlib

import numpy as np

from quabimo_gpu.reading import margins, words
from quabimo_gpu.reading.corner import check_marks, is_running, text_corner, wordy
from quabimo_gpu.reading.draft import Drafts
from quabimo_gpu.reading.grid import BLANK, NUMBER, TEXT, Grid
from quabimo_gpu.reading.long import read_long
from quabimo_gpu.reading.matrix import read_matrix
from quabimo_gpu.reading.options import ReadOptions, advice
from quabimo_gpu.reading.tidy import first_block, tidy
from quabimo_gpu.support.errors import InputError
from quabimo_gpu.webs.links import Floats

_FEW = 4  # columns of numbers that a long table may plausibly have without naming them
_SURE_EDGE_LIST = 10  # rows


class ClutterError(InputError):
    """A grid does not read, but its first block does. `span` is that block's range."""

    span: str


def _in_doubt(what: str) -> InputError:
    return InputError(
        f"{what} may be a matrix or a list of pairs; "
        f"pass {advice(layout='matrix')} or {advice(layout='long')}"
    )


def _are_ids(values: Floats) -> bool:
    """Whether each column uses most of the whole numbers in its range."""
    return all(len(np.unique(col)) >= max(2, 0.8 * (np.ptp(col) + 1)) for col in values.T)


def _numbers_are_pairs(body: Grid) -> bool:
    """For a table with no names in it."""
    rows, cols = body.shape
    if not 2 <= cols <= _FEW or rows < 2 or (body.kinds[:, :2] != NUMBER).any():
        return False
    values = body.rough_values()
    pairs = values[:, :2]
    if not np.isfinite(values).all() or (pairs % 1).any() or pairs.max() <= 1:
        return False
    if cols == 2 and rows > 3:
        if rows >= _SURE_EDGE_LIST and _are_ids(pairs) and len(np.unique(pairs, axis=0)) == rows:
            return True
        raise _in_doubt("two columns of whole numbers")
    if cols == 3 and (values[:, 2].all() or pairs.all()):
        raise _in_doubt("three columns that start with whole numbers")
    if cols == 4 and rows >= _SURE_EDGE_LIST and _are_ids(pairs) and values[:, 2].all():
        raise _in_doubt("four columns that start with whole numbers")
    return False


def _heads_numbered_pairs(headings: list[str], has_text: bool) -> bool:
    """As "from, to, weight" does."""
    ends = [text for text in headings[:2] if words.heads_party(text)]
    if len(ends) != 2 or len(headings) > 3:
        return False
    return not has_text or len(headings) == 2 or words.says(words.COUNT, headings[2])


def _is_long(grid: Grid) -> bool:
    top, left = text_corner(grid)
    if top > 1 and grid.shape[1] - left <= 1:
        top = 1  # text in a lone column of counts is a fault, not a further header
    headings, below = grid.row(max(top - 1, 0)), grid.part(slice(max(top, 1), None))
    if not below.shape[0]:
        return grid.shape[1] in (2, 3) and bool((grid.kinds[0, :2] == TEXT).all())
    is_text, ends_in_text = wordy(below.kinds.T), left == grid.shape[1]
    texts = is_text.nonzero()[0].tolist()
    numeric = (~is_text & (below.kinds == NUMBER).any(0)).nonzero()[0].tolist()
    if grid.shape[1] > 2 and numeric[:1] == [0] and (top or ends_in_text):
        first = below.part(cols=[0]).rough_values().ravel()
        if not headings[0] or (words.heads_row_numbers(headings[0]) and is_running(first)):
            numeric = numeric[1:]  # row numbers
    few = len(numeric) <= _FEW

    levels = words.names_both_levels(grid.row(0))
    if levels and all(set(level) & set(texts) for level in levels):
        return True
    if levels and top == 1 and len(levels[0] + levels[1]) == 2:
        # Numbered species; but "Plant, Bee, Fly" heads a matrix.
        codes = below.part(cols=[at for at in levels[0] + levels[1] if at in numeric])
        if all(map(words.is_plain_heading, filter(None, headings))) and BLANK not in codes.kinds:
            return True
    if len(texts) > 1:
        described = [at for at in numeric if words.is_plain_heading(headings[at])]
        if top > 1:
            return not numeric
        if len(numeric) <= 1 or described == numeric:
            return True
        counts = [at for at in described if not words.says(words.TOTAL, headings[at])]
        kinds = (words.TAXONOMY, words.RANK, words.SITE)
        one_name = any(words.says(kind, headings[at]) for at in texts for kind in kinds)
        two_names = all(headings[at] for at in texts) and not one_name
        if few and (counts or (two_names and top) or not (top or ends_in_text)):
            raise _in_doubt(f"{len(texts)} columns of names and {len(numeric)} of numbers")
        return False
    shown = [headings[at] for at in sorted(numeric + texts)]
    if top == 1 and _heads_numbered_pairs(shown, bool(texts)):
        return True
    if texts:
        names = below.column(texts[0])
        if 0 < len(numeric) <= 2 and (len(set(names)) < len(names) or numeric[0] < texts[0]):
            raise _in_doubt("a column of names with so few of numbers")
        return False
    return not (top and not headings[0]) and _numbers_are_pairs(grid.part(slice(top, None)))


def _header_is_padded(grid: Grid) -> bool:
    """A spreadsheet pads a short header with a blank, but a column of totals may lack a name."""
    below = grid.part(slice(1, None))
    blanks = below.kinds == BLANK
    if (grid.kinds[0, :-1] != TEXT).any() or (blanks[:, -1].any() and not blanks[:, 1:-1].any()):
        return False
    first, last = grid.text(0, 0), grid.text(0, -2)
    if TEXT in below.kinds[:, -1] and wordy(below.kinds.T).sum() == 2 and blanks[:, -1].any():
        return False  # remarks beside a matrix
    if grid.shape[1] > 4 and wordy(below.kinds[:1, 1:]).all():
        return False  # a second header row
    if words.is_heading(first) and not margins.is_margin(first):
        return False  # the corner is there
    columns = below.part(cols=slice(1, None)).rough_values().T
    return margins.is_margin(last) or not margins.sums_the_rest(columns, -1, "")


def _header_is_short(grid: Grid) -> bool:
    """R's `write.table` leaves the corner out, so that its header is one cell short."""
    header, below = grid.kinds[0], grid.part(slice(1, None))
    if min(grid.shape) < 2 or header[-1] != BLANK or (header[:-1] == BLANK).any():
        return False
    short = grid.unit == "line" and grid.lengths[0] + 1 == below.lengths.min() == grid.cols[-1] + 1
    if not (short or _header_is_padded(grid)):
        return False
    labels, is_text = below.column(0), wordy(below.kinds.T)
    if len(set(labels)) < len(labels) and (is_text[1:].any() or not is_text[0]):
        return False
    numbered = is_running(below.part(cols=[0]).rough_values().ravel())
    return bool((header[:-1] == TEXT).any() or is_text[0] or numbered)


def _read(grid: Grid, options: ReadOptions, notices: list[str]) -> Drafts:
    layout = options.layout
    if layout is None and (options.lower or options.higher or options.count):
        layout = "long"
    if layout is None and options.label_cols is not None:
        layout = "matrix"
    if options.label_cols != 0 and _header_is_short(grid):
        notices.append("the header is one cell short, so the first column holds names (--range)")
        grid = grid.with_first_row_shifted()
    check_marks(grid)
    is_long = layout == "long" if layout else _is_long(grid)
    return (read_long if is_long else read_matrix)(grid, options, notices)


def read_grid(grid: Grid, options: ReadOptions, notices: list[str]) -> Drafts:
    """The webs in a grid. If it fails but its first block reads, the error offers that range."""
    grid = tidy(grid.within(options.range) if options.range else grid, notices)
    try:
        return _read(grid, options, notices)
    except InputError as error:
        unexplained = "in Python)" not in str(error) or (np.diff(grid.lines) > 1).any()
        if not options.range and unexplained and (block := first_block(grid)):
            with contextlib.suppress(InputError):
                (draft,) = _read(tidy(block, []), options, []).values()
                rows, cols = draft.matrix.shape
                error = ClutterError(
                    f"{error}. If the web is just the first block of {rows} x {cols} species, "
                    f"pass {advice(range=block.span())}"
                )
                error.span = block.span()
        raise error from None
