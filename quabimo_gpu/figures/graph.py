"""The two levels side by side, with their links coloured by module."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import to_rgba_array

from quabimo_gpu.figures import canvas as cv
from quabimo_gpu.figures.matrix import heading, heaviest_first
from quabimo_gpu.webs.partition import Partition

_PITCH, _TALLEST, _WIDTH = 0.12, 12.0, 4.0  # inches
_MOST_VECTOR_LINKS = 5000
_ENDS = (0.13, 0.97)  # of the links; the module numbers stand to their left


def plot_graph(result: Partition, canvas: cv.Canvas) -> Axes:
    """The areas of the dots follow the species' totals, and the widths of the lines the weights."""
    levels = (rows, row_names, _), (cols, col_names, _) = heaviest_first(result)
    height = min(max(_PITCH * max(len(rows), len(cols)), 2.5), _TALLEST)
    left, right = (0.45 + cv.longest(names, cv.LARGEST) for names in (row_names, col_names))
    right = max(right, cv.longest([heading(result)], cv.TEXT) - _WIDTH + 0.1)
    ax = canvas.axes(_WIDTH, height, cv.Margins(left, right, 0.2))
    ax.set(xlim=(0, 1), ylim=(len(rows), 0), xticks=[])
    ax.spines[:].set_visible(False)
    height, stretch = cv.inches(ax)[1], len(rows) / len(cols)
    heights = np.arange(len(rows)) + 0.5, (np.arange(len(cols)) + 0.5) * stretch
    modules = result.row_labels[rows], result.col_labels[cols]
    # Neighbouring modules never share a colour, and the numbers tell the others apart.
    palette = to_rgba_array(cv.PALETTE)[(np.arange(result.n_modules + 1) - 1) % len(cv.PALETTE)]

    matrix = result.web.matrix[np.ix_(rows, cols)]
    lower, higher = matrix.nonzero()
    within = modules[0][lower] == modules[1][higher]
    widths = 0.3 + 3 * np.sqrt(matrix[lower, higher] / matrix.max()) * (
        np.ptp(matrix[matrix > 0]) > 0
    )
    for inside, alpha in ((False, 0.35), (True, 0.75)):
        kept = within == inside
        ends = np.c_[heights[0][lower[kept]], heights[1][higher[kept]]]
        lines = LineCollection(
            list(np.dstack([np.broadcast_to(_ENDS, ends.shape), ends])),
            colors=palette[modules[0][lower[kept]]] if inside else cv.GREY,
            linewidths=widths[kept],
            alpha=alpha,
            rasterized=len(lower) > _MOST_VECTOR_LINKS,
        )
        ax.add_collection(lines)

    beside = ax.secondary_yaxis(
        "right", (lambda y: np.divide(y, stretch), lambda y: np.multiply(y, stretch))
    )
    beside.spines[:].set_visible(False)
    for level, axis in enumerate((ax.yaxis, beside.yaxis)):
        _, names, totals = levels[level]
        areas = 2 + 70 * np.array(totals) / max(totals) * min(1, 8 * height / len(names) + 0.3)
        ax.scatter(
            [_ENDS[level]] * len(names),
            heights[level],
            areas,
            palette[modules[level]],
            lw=0,
            zorder=3,
        ).set_clip_on(False)
        remark = cv.name_species(axis, names, totals, height)
        label = f"{('Lower', 'Higher')[level]} level" + f" ({remark})" * bool(remark)
        axis.set_label_text(label, size=cv.TEXT)

    sizes = np.bincount(modules[0])[1:]
    starts = sizes.cumsum() - sizes
    ax.vlines(
        [0.08] * len(sizes), starts + 0.15, starts + sizes - 0.15, palette[1:].tolist(), linewidth=2
    )
    middles = (starts + sizes / 2).tolist()
    for at in cv.spaced(
        middles, sizes.tolist(), cv.LARGEST * cv.LINE / cv.POINTS * len(rows) / height
    ):
        ax.text(
            0.07, middles[at], str(at + 1), ha="right", va="center", size=cv.LARGEST, weight="bold"
        )
    cv.title(ax, heading(result))
    return ax
