"""Binning the nulls' values on an axis that takes in the observed one, however far out it lies."""

import numpy as np
from numpy.typing import NDArray

from quabimo_gpu.webs.links import Floats


def bin_nulls(
    nulls: Floats, observed: float
) -> tuple[NDArray[np.intp], Floats, tuple[float, float]]:
    """The counts, the edges of their bins, and the limits of the axis. NaN is left out."""
    values = nulls[~np.isnan(nulls)]
    every = np.append(values, observed if observed == observed else values[:1])
    low, high = (every.min(), every.max()) if len(every) else (0.0, 0.0)
    span, start = max(high - low, 0.01), values.min() if len(values) else low
    reach = np.ptp(values) if len(values) else 0.0
    # Bars must stay wide enough to see when the nulls huddle far from the observed value.
    step = max(reach / min(40, 1 + np.sqrt(len(values))), span / 150)
    edges = start + step * (np.arange(reach / step + 2) - 0.5)
    limits = float(low - 0.06 * span - step), float(high + 0.06 * span + step)
    return np.histogram(values, edges)[0], edges, limits
