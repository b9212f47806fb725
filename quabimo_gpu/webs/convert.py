"""From whatever a user passes as `web` to a Web."""

import os
import sys
from typing import Any

from quabimo_gpu.webs.cells import check_size
from quabimo_gpu.webs.web import Web


def as_web(web: Any) -> Web:
    """A Web, a path, an array, nested lists, a DataFrame or a sparse matrix, as a Web."""
    if isinstance(web, Web):
        return web
    if isinstance(web, str | os.PathLike):
        from quabimo_gpu.webs.read import read_web

        return read_web(web)
    # Whoever has a DataFrame has imported pandas already.
    pandas = sys.modules.get("pandas")
    if pandas is not None and isinstance(web, pandas.DataFrame):
        check_size(*web.shape)
        return Web(web.to_numpy(), web.index, web.columns)
    return Web(web)
