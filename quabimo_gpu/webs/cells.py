"""Checks of a web's size and cells."""

import numbers
import re
from collections.abc import Callable
from decimal import Decimal
from typing import Any

import numpy as np
from numpy.typing import NDArray

from quabimo_gpu.support.errors import InputError
from quabimo_gpu.support.memory import lazy_zeros
from quabimo_gpu.webs.links import Floats

MAX_CELLS = 50_000_000
MAX_SPECIES = 1_000_000  # in one level
_SPARSE = 512  # cells to a link, from which most pages of memory have none

NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)

Place = Callable[[int, int], str]


def check_size(rows: int, cols: int) -> None:
    """Refuse a web that is past the limit. Call this before allocating it."""
    if rows * cols > MAX_CELLS or max(rows, cols) > MAX_SPECIES:
        raise InputError(
            f"a web of {rows:,} x {cols:,} species is too large: the limit is {MAX_CELLS:,} cells "
            f"and {MAX_SPECIES:,} species in a level"
        )


def _as_number(cell: object) -> float | None:
    if isinstance(cell, str):
        return float(cell) if NUMBER.fullmatch(cell.strip()) else None
    try:
        return float(cell) if isinstance(cell, numbers.Real | Decimal | np.bool_) else None
    except OverflowError:
        return float("inf")


def as_weights(cells: NDArray[Any], place: Place) -> Floats:
    """A float64 copy of a table of cells. `place` describes the cell at a row and column."""
    if np.ma.is_masked(cells) if type(cells) is not np.ndarray else False:
        row, col = np.argwhere(np.ma.getmaskarray(cells))[0]
        raise InputError(f"{place(row, col)} is masked; use 0 for no interaction")
    if cells.dtype.kind in "biuf" and cells.size > _SPARSE * (np.count_nonzero(cells) + 100):
        weights, linked = lazy_zeros(cells.shape, np.float64), cells.nonzero()
        weights[linked] = np.asarray(cells)[linked]
    elif cells.dtype.kind in "biuf":
        weights = np.array(cells, np.float64, order="C")
    else:
        weights = np.empty(cells.shape)
        for row, values in enumerate(np.asarray(cells)):
            for col, cell in enumerate(values.tolist() if cells.dtype.kind not in "mM" else values):
                number = None if cells.dtype.kind in "mM" else _as_number(cell)
                if number is None:
                    hint = "; species names belong in the index" if col == 0 else ""
                    hint = hint if isinstance(cell, str) else ""
                    raise InputError(f"{place(row, col)} is {cell!r}, not a number{hint}")
                weights[row, col] = number
    check_weights(weights, place)
    return weights


def check_weights(weights: Floats, place: Place) -> None:
    """Refuse negative, infinite and missing weights, and a web of zeros."""
    highest = weights.max(initial=0.0)
    if not (weights.min(initial=0.0) >= 0 and highest < np.inf):
        row, col = divmod(int(np.argmin((weights >= 0) & (weights < np.inf))), weights.shape[1])
        value = weights[row, col]
        if np.isnan(value):
            raise InputError(f"{place(row, col)} is NaN; use 0 for no interaction")
        kind = "negative" if value < 0 else "infinite"
        raise InputError(
            f"{place(row, col)} is {kind} ({value:g}); weights must be finite and >= 0"
        )
    if highest == 0:
        cause = "every cell is 0" if weights.size else "it is {} x {}".format(*weights.shape)
        raise InputError(f"the web has no interactions: {cause}")
