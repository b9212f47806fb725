"""What is measured on each null."""

import math

import numpy as np

from quabimo_gpu.analysis.cz import LEVELS, cz_values
from quabimo_gpu.support import records
from quabimo_gpu.webs.links import Floats, Labelling, Links

_QUANTILE = 0.95


def measure_name(index: str, level: str, weighted: bool) -> str:
    """Such as "c_weighted_lower"."""
    return f"{index}{'_weighted' * weighted}_{level}"


# What is kept of each null: its Q, whether a limit cut its search short, and quantiles of c and z.
MEASURES = (
    "q",
    "cut_short",
    *(measure_name(i, level, w) for level in LEVELS for w in (False, True) for i in "cz"),
)


def measure(links: Links, labelling: Labelling, cut_short: bool) -> list[float]:
    """The MEASURES of one null."""
    row = [labelling.q, float(cut_short)]
    for level in LEVELS:
        for weighted in (False, True):
            for values in cz_values(links, *labelling[:2], level, weighted):
                known = np.sort(values[~np.isnan(values)])
                at = _QUANTILE * (len(known) - 1)
                row.append(
                    float(np.interp(at, range(len(known)), known)) if len(known) else math.nan
                )
    return row


def values_record(values: Floats) -> records.Record:
    """The measures of some nulls, a list for each."""
    return records.without_nan(dict(zip(MEASURES, values.T.tolist(), strict=True)))


def values_from(record: records.Record) -> Floats:
    """The inverse of `values_record`."""
    values = np.array([record[name] for name in MEASURES], float).T
    if values.ndim != 2 or not len(values) or not (abs(values[:, 0]) <= 1).all():
        raise ValueError("the nulls' Q values are missing or out of range")
    return values
