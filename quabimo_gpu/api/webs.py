"""Reading webs, and Barber's Q of a partition that the user gives."""

from collections.abc import Iterable
from typing import Any

from quabimo_gpu.api.door import as_web, is_saved, saved_results
from quabimo_gpu.api.labels import numbered_labels
from quabimo_gpu.reading.common.options import ReadOptions
from quabimo_gpu.reading.read import read_source
from quabimo_gpu.webs.links import barber_q, links_of
from quabimo_gpu.webs.web import Web


def modularity(web: Any, row_labels: Iterable[Any], col_labels: Iterable[Any]) -> float:
    """Barber's Q (Phys. Rev. E 76: 066102, 2007) of a partition. The arguments are `from_labels`'.

    >>> modularity([[1, 0], [0, 1]], [1, 2], [1, 2])
    0.5
    """
    web = as_web(web)
    return barber_q(links_of(web.matrix), *numbered_labels(web, row_labels, col_labels))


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
    if is_saved(source) and not options:
        return as_web(source)
    (web,) = read_source(source, ReadOptions().updated(options), several=False).webs.values()
    return web


def read_webs(source: Any, **options: Any) -> dict[str, Web]:
    """Read every web in a source, by the name of its site, sheet or R object. See `read_web`.

    It also takes a list or a dict of webs, and a 3-D array whose last dimension is the sites.
    """
    if is_saved(source) and not options:
        return {name: result.web for name, result in saved_results(source).items()}
    return read_source(source, ReadOptions().updated(options), several=True).webs
