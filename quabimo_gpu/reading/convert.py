"""From whatever a user passes as `web` to a Web."""

import os
from typing import Any

from quabimo_gpu.reading.common.options import ReadOptions
from quabimo_gpu.reading.evidence import words
from quabimo_gpu.reading.formats import frames
from quabimo_gpu.reading.formats.graphs import is_graph
from quabimo_gpu.reading.read import read_source
from quabimo_gpu.reading.tables.non_species import hint
from quabimo_gpu.webs.cells import check_size
from quabimo_gpu.webs.partition import Partition
from quabimo_gpu.webs.web import Web


def _is_bare_matrix(frame: Any) -> bool:
    """Whether a DataFrame has nothing in it that the readers would have to sort out."""
    coded = frame.index.dtype.kind in "iu" and words.heads_labels(list(map(str, frame.columns[:1])))
    if coded or frame.index.nlevels > 1 or frames.is_unstacked(frame) or frames.may_be_pairs(frame):
        return False
    worded = frame.select_dtypes(exclude=["number", "bool"])
    if any(isinstance(cell, str) for _, cells in worded.items() for cell in cells.dropna()[:1]):
        return False
    names = (name for name in (*frame.index, *frame.columns) if isinstance(name, str))
    return not any(name == "All" or hint(name) or not name.isprintable() for name in names)


def as_web(web: Any) -> Web:
    """Anything that holds one web, as a Web."""
    if isinstance(web, Web):
        return web
    if isinstance(web, Partition):
        return web.web
    options = ReadOptions()
    if frames.is_frame(web):
        check_size(*web.shape)
        if _is_bare_matrix(web):
            return Web(web.to_numpy(), web.index, web.columns)
    if frames.is_labelled(web):
        options = ReadOptions(na="error")  # as in an array
    elif not (
        isinstance(web, str | os.PathLike)
        or is_graph(web)
        or frames.is_collection(web)
        or frames.pairs_of(web)
    ):
        return Web(web)
    (found,) = read_source(web, options, several=False).webs.values()
    return found
