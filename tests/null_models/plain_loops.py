"""The loops of the plain null models that NumPy cannot vectorise."""

from typing import Any

import numba
import numpy as np
from numpy.typing import NDArray

from quabimo_gpu.compiled.draws import below, draw
from quabimo_gpu.compiled.jit import inner

Counts = NDArray[np.int64]


@numba.njit
def trade(
    start: Counts, partners: Counts, key: int, trades: int, held: Counts, free: Counts
) -> None:
    """Curveball trades: two rows deal out afresh the partners that they do not share.

    Row r has partners[start[r]:start[r + 1]]. `held` and `free` are zeros, one for each column.
    """
    rows = len(start) - 1
    for number in range(trades):
        bits = draw(key, number)
        a = below(bits, rows)
        b = (a + 1 + below(bits >> 32, rows - 1)) % rows
        for row in (a, b):
            for at in range(start[row], start[row + 1]):
                held[partners[at]] += 1
        count = 0
        for row in (a, b):
            for at in range(start[row], start[row + 1]):
                if held[partners[at]] == 1:
                    free[count] = at
                    count += 1
                held[partners[at]] = 0 if row == b or held[partners[at]] == 1 else 2
        for place in range(1, count):
            here, there = free[place], free[below(draw(bits, place), place + 1)]
            partners[here], partners[there] = partners[there], partners[here]


@numba.njit
def cover(order: Counts, links: int, chosen: Any, row_linked: Any, col_linked: Any) -> None:
    """Go through the cells in order, and choose each that adds a species not yet linked.

    A cell is passed over if the rest of the species could then not be linked within `links`.
    """
    rows, cols = chosen.shape
    rows_left, cols_left = rows, cols
    for cell in order:
        row, col = cell // cols, cell % cols
        new_row, new_col = 1 - row_linked[row], 1 - col_linked[col]
        fits = rows_left - new_row < links and cols_left - new_col < links
        if new_row + new_col and fits:
            chosen[row, col], row_linked[row], col_linked[col] = True, 1, 1
            rows_left, cols_left, links = rows_left - new_row, cols_left - new_col, links - 1
            if rows_left + cols_left == 0:
                return


@inner
def _pick_linked(table: Counts, a: int, b: int, skipped: int, bits: int) -> int:
    """A random column, other than `skipped`, in which rows a and b are both non-zero; else -1."""
    count = 0
    for col in range(table.shape[1]):
        count += (table[a, col] > 0) & (table[b, col] > 0) & (col != skipped)
    if count:
        count = below(bits, count)
        for col in range(table.shape[1]):
            count -= (table[a, col] > 0) & (table[b, col] > 0) & (col != skipped)
            if count < 0:
                return col
    return -1


@numba.njit
def shift_counts(table: Counts, links: int, wanted: int, key: int, patience: int) -> bool:
    """Shift counts between the diagonals of 2x2s until the table has `wanted` links, or is stuck.

    Each 2x2 comes from a random pair of rows.
    """
    idle, counter = 0, 0
    while links != wanted and idle <= 2 * patience:
        idle, counter = idle + 1, counter + 3
        bits, more = draw(key, counter), draw(key, counter + 1)
        a = below(bits, len(table))
        b = (a + 1 + below(bits >> 32, len(table) - 1)) % len(table)
        # Once no regular shift turns up, any that does not lead away may open a new path.
        loose = idle > patience
        full = links > wanted and not loose
        i = _pick_linked(table, a, b if full else a, -1, more)
        j = _pick_linked(table, b, a if full else b, i, more >> 32) if i >= 0 else -1
        if j < 0:
            continue
        amount = table[a, i] if table[a, i] < table[b, j] else table[b, j]
        if links < wanted:
            amount = 1 + below(draw(key, counter + 2), amount)
        after = links + (table[a, j] == 0) + (table[b, i] == 0)
        after -= (table[a, i] == amount) + (table[b, j] == amount)
        if links < after <= wanted or wanted <= after < links:
            idle, links = 0, after
        elif not (loose and after == links):
            continue
        table[a, i] -= amount
        table[b, j] -= amount
        table[a, j] += amount
        table[b, i] += amount
    return links == wanted
