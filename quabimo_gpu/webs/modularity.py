"""Barber's Q of a partition that the user gives."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from quabimo_gpu.errors import InputError
from quabimo_gpu.text import counted
from quabimo_gpu.webs.convert import as_web
from quabimo_gpu.webs.links import barber_q, links_of


def modularity(web: Any, row_labels: Iterable[Any], col_labels: Iterable[Any]) -> float:
    """Barber's Q (Phys. Rev. E 76: 066102, 2007) of a partition.

    Labels are in input order, and may be any numbers or strings; species with equal labels share
    a module. 0 is a label like any other, which is harmless for species without interactions.

    >>> modularity([[1, 0], [0, 1]], [1, 2], [1, 2])
    0.5
    """
    web = as_web(web)
    numbers: dict[Any, int] = {}

    def numbered(labels: Iterable[Any], count: int, level: str) -> Any:
        if isinstance(labels, Mapping | set) or not isinstance(labels, Iterable):
            raise InputError(f"the {level} labels must be a sequence, in the order of the {level}s")
        found = []
        for at, label in enumerate(labels, 1):
            try:
                usable = label is not None and bool(label == label)
                found.append(numbers.setdefault(label, len(numbers)))
            except (TypeError, ValueError):
                usable = False
            if not usable:
                raise InputError(f"the label of {level} {at} is {label!r}, not a number or a name")
        if len(found) != count:
            raise InputError(f"{counted(len(found), level + ' label')} for {counted(count, level)}")
        return np.array(found, np.int64)

    rows = numbered(row_labels, web.shape[0], "row")
    cols = numbered(col_labels, web.shape[1], "column")
    return barber_q(links_of(web.matrix), rows, cols)
