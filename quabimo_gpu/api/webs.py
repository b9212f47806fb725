"""Reading webs, and Barber's Q of a partition that the user gives."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from quabimo_gpu.reading.convert import as_web
from quabimo_gpu.reading.options import ReadOptions
from quabimo_gpu.reading.read import read_all
from quabimo_gpu.support.errors import InputError
from quabimo_gpu.support.text import counted
from quabimo_gpu.webs.links import barber_q, links_of
from quabimo_gpu.webs.web import Web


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


def read_web(source: Any, **options: Any) -> Web:
    r"""Read a web from a file, "-" for standard input, an open file, a DataFrame or a graph.

    The format and layout are told from the content. Each guess leaves a line in the web's
    `notices`, and a real doubt is an InputError that names the option to settle it. `docs/files.md`
    lists the options, such as `sheet`, `range`, `layout`, `lower`, `higher` and `transpose`.

    >>> import io
    >>> read_web(io.StringIO("plant,visitor,visits\nivy,bee,3\nivy,fly,1\noak,fly,2")).matrix
    array([[3., 1.],
           [0., 2.]])
    """
    (web,) = read_all(source, ReadOptions().updated(options), several=False).values()
    return web


def read_webs(source: Any, **options: Any) -> dict[str, Web]:
    """Read every web in a source, by the name of its site, sheet or R object. See `read_web`."""
    return read_all(source, ReadOptions().updated(options), several=True)
