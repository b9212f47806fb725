"""The distribution of the nulls' Q, with the observed Q."""

from typing import Protocol

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes

from quabimo_gpu.figures import canvas as cv
from quabimo_gpu.webs.links import Floats
from quabimo_gpu.webs.partition import Partition

_SIZE = (4.8, 2.8)  # inches


class Tested(Protocol):
    """What this plot needs of a null test."""

    modules: Partition
    model: str
    n: int
    null_q: Floats
    observed: float
    z: float
    z_reason: str | None
    p: float


def plot_nulls(test: Tested, canvas: cv.Canvas) -> Axes:
    """A histogram on an axis that takes in the observed Q, however far out it lies."""
    name = test.modules.web.name
    z = "no z" if test.z_reason else f"z = {test.z:.1f}"
    text = f"{name}{': ' * bool(name)}{z}, p = {test.p:.3g}"
    right = max(0.3, cv.longest([text], cv.TEXT) - _SIZE[0] + 0.1)
    ax = canvas.axes(*_SIZE, cv.Margins(right=right, bottom=0.85))
    values = test.null_q
    low, high = min(values.min(), test.observed), max(values.max(), test.observed)
    span = max(high - low, 0.01)
    # Bars must stay wide enough to see when the nulls huddle far from the observed Q.
    step = max(np.ptp(values) / min(40, 1 + np.sqrt(test.n)), span / 150)
    edges = values.min() + step * (np.arange(np.ptp(values) / step + 2) - 0.5)
    ax.hist(values, edges.tolist(), color=cv.BLUE, label=f"{test.n:,} {test.model} nulls")
    ax.axvline(test.observed, color=cv.VERMILION, label=f"Observed Q = {test.observed:.4f}")
    ax.set_xlim(low - 0.06 * span - step, high + 0.06 * span + step)
    ax.xaxis.set_major_locator(ticker.MaxNLocator(7))
    ax.yaxis.set_major_locator(ticker.MaxNLocator(6, integer=True))
    ax.set_xlabel("Barber's Q", size=cv.TEXT)
    ax.set_ylabel("Nulls", size=cv.TEXT)
    ax.spines[["top", "right"]].set_visible(False)
    below = (0.5, -0.45 / cv.inches(ax)[1])
    ax.legend(
        loc="upper center", bbox_to_anchor=below, ncols=2, frameon=False, fontsize=cv.TEXT - 1
    )
    cv.title(ax, text)
    return ax
