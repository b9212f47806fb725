"""Reading webs, and Barber's Q of a partition that the user gives."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from quabimo_gpu.reading.convert import as_web
from quabimo_gpu.reading.frames import as_label, is_series
from quabimo_gpu.reading.options import ReadOptions
from quabimo_gpu.reading.read import read_source
from quabimo_gpu.support.errors import InputError
from quabimo_gpu.support.text import counted, some
from quabimo_gpu.webs.links import barber_q, links_of
from quabimo_gpu.webs.web import Web


def _in_order(labels: Any, names: list[str], level: str) -> Any:
    """Labels that carry names, put in the order of the web's."""
    if not (isinstance(labels, Mapping) or is_series(labels)):
        return labels
    keyed = [(as_label(key), label) for key, label in labels.items()]
    by_name = dict(keyed)
    missing = [name for name in names if name not in by_name]
    if not missing and len(by_name) == len(keyed):
        return [by_name[name] for name in names]
    if is_series(labels):
        unnamed = all(name == f"{level[0].upper()}{n}" for n, name in enumerate(names, 1))
        same = all(name.startswith(key) for name, (key, _) in zip(names, keyed, strict=False))
        if labels.index.dtype.kind in "iu" or (unnamed and missing == names) or same:
            return labels
    fault = f"lack {some(missing)}" if missing else "name a species twice"
    raise InputError(f"the {level} labels {fault}; pass a list to go by their order instead")


def modularity(web: Any, row_labels: Iterable[Any], col_labels: Iterable[Any]) -> float:
    """Barber's Q (Phys. Rev. E 76: 066102, 2007) of a partition.

    Labels are in input order, and may be any numbers or strings; species with equal labels share
    a module. 0 is a label like any other, which is harmless for species without interactions.
    A dict or a Series is matched by the species' names.

    >>> modularity([[1, 0], [0, 1]], [1, 2], [1, 2])
    0.5
    """
    web = as_web(web)
    numbers: dict[Any, int] = {}

    def numbered(labels: Iterable[Any], names: list[str], level: str) -> Any:
        labels, count = _in_order(labels, names, level), len(names)
        if isinstance(labels, set) or not isinstance(labels, Iterable):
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

    rows = numbered(row_labels, web.row_names, "row")
    cols = numbered(col_labels, web.col_names, "column")
    return barber_q(links_of(web.matrix), rows, cols)


def read_web(source: Any, **options: Any) -> Web:
    r"""Read a web from a file, "-" for standard input, an open file, a table or a graph.

    The format and layout are told from the content. Each guess leaves a line in the web's
    `notices`, and a real doubt is an InputError that lists the options that work. `docs/files.md`
    lists the options, such as `sheet`, `range`, `layout`, `lower`, `higher` and `transpose`.

    >>> import io
    >>> read_web(io.StringIO("plant,visitor,visits\nivy,bee,3\nivy,fly,1\noak,fly,2")).matrix
    array([[3., 1.],
           [0., 2.]])
    """
    (web,) = read_source(source, ReadOptions().updated(options), several=False).webs.values()
    return web


def read_webs(source: Any, **options: Any) -> dict[str, Web]:
    """Read every web in a source, by the name of its site, sheet or R object. See `read_web`.

    It also takes a list or a dict of webs, and a 3-D array whose last dimension is the sites.
    """
    return read_source(source, ReadOptions().updated(options), several=True).webs
