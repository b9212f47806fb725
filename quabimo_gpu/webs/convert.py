"""From whatever a user passes as `web` to a Web."""

import os
import sys
from typing import Any

from quabimo_gpu.webs.cells import check_size
from quabimo_gpu.webs.reading.margins import is_margin
from quabimo_gpu.webs.web import Web


def is_frame(source: Any) -> bool:
    """Whoever has a DataFrame has imported pandas already."""
    return "pandas" in sys.modules and isinstance(source, sys.modules["pandas"].DataFrame)


def is_graph(source: Any) -> bool:
    """Whether it is a graph of networkx or igraph."""
    return hasattr(source, "is_directed")


def as_web(web: Any) -> Web:
    """A Web, a path, an array, nested lists, a DataFrame, a sparse matrix or a graph, as a Web."""
    if isinstance(web, Web):
        return web
    options = {}
    if is_frame(web):
        check_size(*web.shape)
        labels = [name for name in (*web.index, *web.columns) if isinstance(name, str)]
        has_names = any(isinstance(cell, str) for cell in web.iloc[:1].to_numpy().ravel()[:-1])
        if not (has_names or "All" in labels or any(map(is_margin, labels))):
            return Web(web.to_numpy(), web.index, web.columns)
        options["na"] = "error"  # as in an array
    elif not (isinstance(web, str | os.PathLike) or is_graph(web)):
        return Web(web)
    from quabimo_gpu.webs.read import read_web

    return read_web(web, **options)
