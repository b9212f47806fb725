"""Q against H2' over many webs, as in Dormann & Strauss."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes

from quabimo_gpu.analysis.indices import TITLES
from quabimo_gpu.analysis.specialisation import h2
from quabimo_gpu.figures import canvas as cv
from quabimo_gpu.figures.names import label_points
from quabimo_gpu.support.text import counted
from quabimo_gpu.webs.links import counted_links, stack_of
from quabimo_gpu.webs.partition import Partition

_SIZE = (5.2, 4.4)  # inches


def plot_study(results: Mapping[str, Partition], canvas: cv.Canvas) -> Axes:
    """Webs are named where there is room. Those with no H2', such as binary ones, are counted."""
    every = np.array(
        [(h2(stack_of(counted_links(r.web.matrix)))[0], r.q) for r in results.values()]
    )
    known = ~np.isnan(every.reshape(-1, 2)[:, 0])
    points, names = (
        every.reshape(-1, 2)[known],
        [n for n, kept in zip(results, known, strict=True) if kept],
    )
    ax = canvas.axes(*_SIZE, cv.Borders())
    ax.scatter(points[:, 0], points[:, 1], 16, cv.BLUE, lw=0)
    ax.set(xlim=(-0.02, 1.02), ylim=(-0.02, min(1.0, points[:, 1].max(initial=0.1) + 0.08)))
    cv.frame(ax, f"Specialisation {TITLES['h2']}", "Modularity Q")
    labels = {at: cv.shortened(name, cv.SMALLEST + 0.5, 1.2) for at, name in enumerate(names)}
    named = len(label_points(ax, points, labels, cv.SMALLEST + 0.5))
    text = counted(len(points), "web")
    if named < len(points):
        text += f" ({named} named)"
    if len(points) > 2 and np.ptp(points, axis=0).min() > 1e-9:
        text += f", r = {np.corrcoef(points.T)[0, 1]:.2f}"
    if not known.all():
        text += f"; {(~known).sum()} more with no {TITLES['h2']}"
    cv.title(ax, text)
    return ax
