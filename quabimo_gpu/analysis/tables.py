"""The tables of a result, as plain columns, so that writing them needs no pandas."""

from typing import Any

import numpy as np

from quabimo_gpu.results.module_web import ModuleWeb

Columns = dict[str, list[Any]]


def species_columns(result: ModuleWeb) -> Columns:
    """A row for each species: the lower level, then the higher, each in input order."""
    web = result.web
    with np.errstate(over="ignore"):
        return {
            "species": web.row_names + web.col_names,
            "level": ["lower"] * web.shape[0] + ["higher"] * web.shape[1],
            "module": result.row_labels.tolist() + result.col_labels.tolist(),
            "links": [n for axis in (1, 0) for n in np.count_nonzero(web.matrix, axis).tolist()],
            "total": [total for axis in (1, 0) for total in web.matrix.sum(axis).tolist()],
        }
