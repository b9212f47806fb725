"""What a report says of one web."""

import base64
import dataclasses
import json
import math
import zlib
from typing import Any

import numpy as np

from quabimo_gpu.analysis.cz import LEVELS
from quabimo_gpu.analysis.indices import missing_reasons, observed_indices
from quabimo_gpu.analysis.roles import critical_values
from quabimo_gpu.analysis.tables import species_columns
from quabimo_gpu.results.module_web import ModuleWeb
from quabimo_gpu.results.null_test import NullTest
from quabimo_gpu.results.stability import Stability
from quabimo_gpu.support.text import printable

_SHOWN = (
    "species",
    "level",
    "module",
    "path",
    "links",
    "total",
    "c",
    "z",
    "role",
    "d_prime",
    "margin",
)
_MANY_LINKS = 500_000  # beyond which rates keep three digits


def _rounded(value: Any) -> Any:
    if isinstance(value, float):
        whole = value.is_integer() and abs(value) < 1e15
        return int(value) if whole else float(f"{value:.6g}") if math.isfinite(value) else None
    return printable(value) if isinstance(value, str) else value


@dataclasses.dataclass
class WebPage:
    """A result, and what else is known of its web."""

    name: str
    modules: ModuleWeb
    test: NullTest | None = None
    stability: Stability | None = None

    def __post_init__(self) -> None:
        self.indices = observed_indices(self.modules)
        self.missing = missing_reasons(self.modules.web, self.indices)
        self.tests_q = self.test is not None and self.test.tests_q

    @property
    def notices(self) -> list[str]:
        """Those of the searches and tests, without those of reading."""
        every = (
            notice
            for each in (self.modules, self.test, self.stability)
            if each
            for notice in each.notices
        )
        return [notice for notice in dict.fromkeys(every) if notice not in self.modules.web.notices]

    def as_row(self) -> dict[str, Any]:
        """The figures by name, as in the table that `quabimo modules` writes of several webs."""
        result, web = self.modules, self.modules.web
        row: dict[str, Any] = {"rows": web.shape[0], "cols": web.shape[1], "links": web.links}
        row |= {"seed": result.seed, "modules": result.n_modules, "q": result.q} | self.indices
        row |= {"stop_reason": result.stop_reason, "ladders_agreeing": result.ladders_agreeing}
        row |= {"optimal": result.proof.optimal} if result.proof else {}
        row |= {"agreement": self.stability.agreement} if self.stability else {}
        return row | {"notices": "; ".join([*web.notices, *self.notices])}

    def data(self) -> dict[str, Any]:
        """For the scripts. Species are numbered rows first, in input order."""
        result, critical = self.modules, self.test if self.tests_q else None
        every = species_columns(result, result.settings.deep, critical)
        columns = {name: every[name] for name in _SHOWN if name in every}
        if self.stability:
            columns["stability"] = self.stability.stability.tolist()
            columns |= self.stability.regroupings()
        rows, totals = result.web.shape[0], every["total"]
        paths = {
            at + level * rows: m.path
            for m in result.tree()
            for level in (0, 1)
            for at in m[1 + level]
        }
        order = sorted(paths, key=lambda at: (paths[at], -totals[at], at))
        down, across = [at for at in order if at < rows], [at for at in order if at >= rows]
        boxes = [
            [m.depth, *corner, len(m.rows), len(m.cols)]
            for m, corner in zip(result.tree(), result.corners(), strict=True)
        ]
        return {
            "name": printable(self.name),
            "columns": {name: list(map(_rounded, values)) for name, values in columns.items()},
            "rows": down,
            "cols": across,
            "boxes": boxes,
            "thresholds": {
                level: list(map(_rounded, critical_values(critical, level, False)))
                for level in LEVELS
            },
            "cells": _packed(result.web.matrix[np.ix_(np.array(down), np.subtract(across, rows))]),
        }


def _packed(matrix: np.ndarray) -> str:
    """Deflated, in base64: the distinct weights, each link's step from the last, and its weight."""
    cells = matrix.ravel().nonzero()[0]
    weights = matrix.ravel()[cells]
    if len(cells) > _MANY_LINKS and (weights != weights.round()).any():
        unit = 10.0 ** np.maximum(np.floor(np.log10(weights)) - 2, -300)
        weights = (weights / unit).round() * unit
    distinct, kinds = np.unique(weights, return_inverse=True)
    head = json.dumps(
        [_rounded(each) for each in distinct.tolist()], separators=(",", ":")
    ).encode()
    head += b" " * (-len(head) % 4)
    numbers = np.concatenate([np.diff(cells, prepend=0), kinds]).astype("<u4")
    return base64.b64encode(
        zlib.compress(len(head).to_bytes(4, "little") + head + numbers.tobytes(), 2)
    ).decode()
