"""From whatever a user passes as `web` to a Web."""

import os
from typing import Any

from quabimo_gpu.reading import words
from quabimo_gpu.reading.margins import is_margin
from quabimo_gpu.reading.objects import is_frame, is_graph
from quabimo_gpu.reading.options import ReadOptions
from quabimo_gpu.reading.read import read_all
from quabimo_gpu.webs.cells import check_size
from quabimo_gpu.webs.web import Web


def _is_bare_matrix(frame: Any) -> bool:
    """Whether a DataFrame has nothing in it that the readers would have to sort out."""
    coded = frame.index.dtype.kind in "iu" and words.heads_labels(list(map(str, frame.columns[:1])))
    if coded or frame.index.nlevels > 1:
        return False
    if any(isinstance(cell, str) for cell in frame.iloc[:1].to_numpy().ravel()[:-1]):
        return False
    return not any(
        name == "All"
        or is_margin(name)
        or words.says(words.MAYBE_ABUNDANCE, name)
        or words.is_context(name)
        for name in (*frame.index, *frame.columns)
        if isinstance(name, str)
    )


def as_web(web: Any) -> Web:
    """A Web, a path, an array, nested lists, a DataFrame, a sparse matrix or a graph, as a Web."""
    if isinstance(web, Web):
        return web
    options = {}
    if is_frame(web):
        check_size(*web.shape)
        if _is_bare_matrix(web):
            return Web(web.to_numpy(), web.index, web.columns)
        options["na"] = "error"  # as in an array
    elif not (isinstance(web, str | os.PathLike) or is_graph(web)):
        return Web(web)
    (found,) = read_all(web, ReadOptions().updated(options), several=False).values()
    return found
