"""Columns as whole numbers, which are quick to compare and to combine."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

Codes = NDArray[Any]  # equal cells have equal codes


def joined(columns: Sequence[Codes]) -> Codes:
    """Codes from 0 for the distinct combinations."""
    codes = np.zeros(len(columns[0]), np.int64)
    for column in columns:
        codes = np.unique(codes * (int(column.max()) + 1) + column, return_inverse=True)[1]
    return codes


def coded(cells: Sequence[Any]) -> Codes:
    """Codes from 0, in the order of first mention."""
    numbers: dict[Any, int] = {}
    return np.array([numbers.setdefault(cell, len(numbers)) for cell in cells], np.int64)


def distinct(*columns: Codes) -> int:
    """The number of distinct combinations."""
    return int(joined(columns).max()) + 1


def determines(first: Codes, second: Codes) -> bool:
    """Whether each value of the first always has the same value of the second."""
    return distinct(first) == distinct(first, second)
