"""The sorted matrix, with a box round each module."""

from collections.abc import Container
from typing import Literal

import numpy as np
from matplotlib import colormaps, colors, ticker
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.patches import Rectangle

from quabimo_gpu.analysis.margins import species_margins
from quabimo_gpu.figures import canvas as cv
from quabimo_gpu.support import checks
from quabimo_gpu.support.text import counted, printable
from quabimo_gpu.webs.partition import Partition

_PITCH = 0.15  # inches for a species, where there is room
_LARGEST = (15.0, 10.0)
_MOST_VECTOR_CELLS = 20_000
_TIE = "#fbeaa0"
# No white end, so that the lightest link still shows.
_BLUES = colors.ListedColormap(colormaps["Blues"](np.linspace(0.3, 1, 256)))


def heading(result: Partition) -> str:
    """The title of a plot of the modules."""
    found = f"Q = {result.q:.4f}, {counted(result.n_modules, 'module')}"
    return f"{result.web.name}: {found}" if result.web.name else found


def heaviest_first(result: Partition) -> list[tuple[list[int], list[str], list[float]]]:
    """For each level, in blocks by module: the species' indices, names and relative totals."""
    web, levels = result.web, []
    for level, (names, axis) in enumerate(((web.row_names, 1), (web.col_names, 0)), 1):
        totals = (web.matrix / web.matrix.max()).sum(axis)
        paths = {at: module.path for module in result.tree() for at in module[level]}
        order = [at for _, _, at in sorted((path, -totals[at], at) for at, path in paths.items())]
        levels.append((order, [names[at] for at in order], totals[order].tolist()))
    return levels


def plot_matrix(
    result: Partition,
    canvas: cv.Canvas,
    *,
    scale: str = "log",
    depths: Container[int] | None = None,
    names: bool | Literal["all"] | tuple[bool, bool] = True,
    label_size: float = 1.0,
    xlabel: str = "",
    ylabel: str = "",
    border: str | None = "white",
    ties: bool = True,
) -> Axes:
    """See docs/plots.md."""
    scale = checks.choice("scale", scale, ("log", "linear", "row", "binary"))
    label_size = checks.positive("label_size", label_size)
    named = names if isinstance(names, tuple) else (bool(names),) * 2
    (rows, row_names, row_totals), (cols, col_names, col_totals) = heaviest_first(result)

    tightest = cv.SMALLEST * cv.LINE * label_size / cv.POINTS
    width, height = (
        max(min(count * _PITCH * label_size, most), count * tightest * (names == "all"), 1.5)
        for count, most in zip((len(cols), len(rows)), _LARGEST, strict=True)
    )
    left, bottom = (
        0.45 + shown * cv.longest(each, min(cv.LARGEST * label_size, size))
        for shown, each, size in (
            (named[0], row_names, max(height * cv.POINTS / len(rows), cv.SMALLEST) * label_size),
            (named[1], col_names, max(width * cv.POINTS / len(cols), cv.SMALLEST) * label_size),
        )
    )
    tied = np.split((species_margins(result).margin == 0) & ties, [result.web.shape[0]])
    count = sum(map(np.count_nonzero, tied))
    title = heading(result) + (f", {count:,} tied species in yellow" if count else "")
    right = max(1.3, cv.longest([title], cv.TEXT) - width + 0.1)
    ax = canvas.axes(width, height, cv.Margins(left, right, bottom))
    ax.set(xlim=(0, len(cols)), ylim=(len(rows), 0), xticks=[], yticks=[])
    width, height = cv.inches(ax)

    roomy = min(width / len(cols), height / len(rows)) > 0.06
    _draw_cells(ax, result.web.matrix[np.ix_(rows, cols)], scale, border if roomy else None)
    _draw_boxes(ax, result, rows, cols, depths)
    _shade_ties(ax, tied[0][rows], tied[1][cols])
    for axis, shown, label, species in (
        (ax.yaxis, named[0], ylabel, (row_names, row_totals, height)),
        (ax.xaxis, named[1], xlabel, (col_names, col_totals, width)),
    ):
        remark = cv.name_species(axis, *species, label_size) if shown else ""
        text = f"{label} ({remark})" if label and remark else label or remark
        axis.set_label_text(printable(text), **cv.plain(cv.TEXT))
    ax.spines[:].set(color=cv.GREY, linewidth=0.5)
    cv.title(ax, title)
    return ax


def _draw_cells(ax: Axes, matrix: np.ndarray, scale: str, border: str | None) -> None:
    rows, cols = matrix.nonzero()
    values = (matrix / matrix.max(1, keepdims=True) if scale == "row" else matrix)[rows, cols]
    squares = np.c_[cols, rows][:, None] + np.array([(0, 0), (1, 0), (1, 1), (0, 1)])
    cells = PolyCollection(
        squares,
        edgecolors=border or "none",
        linewidths=0.4,
        rasterized=len(values) > _MOST_VECTOR_CELLS,
    )
    ax.add_collection(cells)
    low, high = float(values.min()), float(values.max())
    if scale == "binary" or low == high:
        cells.set_facecolor(_BLUES(0.7))
        return
    norm = colors.LogNorm(low, high) if scale == "log" else colors.Normalize(0, high)
    cells.set(array=values, cmap=_BLUES, norm=norm)
    width, height = cv.inches(ax)
    tall = min(1.0, 1.6 / height)
    bar = ax.figure.colorbar(cells, ax.inset_axes((1 + 0.4 / width, 1 - tall, 0.11 / width, tall)))
    if scale == "log" and high < 2000 * low:
        few = ticker.LogLocator(subs=(1, 2, 5) if high < 200 * low else (1, 3))
        bar.locator = few if high > 4 * low else ticker.MaxNLocator(4)
        bar.formatter = ticker.FormatStrFormatter("%g")
    bar.minorticks_off()
    bar.ax.tick_params(labelsize=cv.TEXT - 2)
    bar.set_label("Share of row maximum" if scale == "row" else "Weight", size=cv.TEXT - 1)


def _shade_ties(ax: Axes, rows: np.ndarray, cols: np.ndarray) -> None:
    corners = np.array([(0, 0), (1, 0), (1, 1), (0, 1)])
    bands = [corners * (len(cols), 1) + (0, at) for at in rows.nonzero()[0]]
    bands += [corners * (1, len(rows)) + (at, 0) for at in cols.nonzero()[0]]
    if bands:
        ax.add_collection(
            PolyCollection(bands, color=_TIE, linewidths=0, zorder=0.5, label="_ties")
        )


def _draw_boxes(
    ax: Axes, result: Partition, rows: list[int], cols: list[int], depths: Container[int] | None
) -> None:
    row_place, col_place = ({at: place for place, at in enumerate(each)} for each in (rows, cols))
    middles, sizes = [], []
    width, height = cv.inches(ax)
    # A line must not hide the first row or column of its box, which is the heaviest.
    thick = min(max(0.35 * cv.POINTS * min(width / len(cols), height / len(rows)), 0.5), 1.6)
    for module in result.tree():
        if depths is None or module.depth in depths:
            x, y = (
                min(map(col_place.__getitem__, module.cols)),
                min(map(row_place.__getitem__, module.rows)),
            )
            box = Rectangle((x, y), len(module.cols), len(module.rows), fill=False, clip_on=False)
            colour = (cv.VERMILION, "black", cv.ORANGE)[min(module.depth, 3) - 1]
            box.set(
                edgecolor=colour, linewidth=thick / module.depth**0.8, zorder=3 + 1 / module.depth
            )
            ax.add_patch(box)
            if module.depth == 1:
                middles.append(y + len(module.rows) / 2)
                sizes.append(len(module.rows))
    gap = cv.LARGEST * cv.LINE / cv.POINTS * len(rows) / height
    for at in cv.spaced(middles, sizes, gap):
        ax.annotate(
            str(at + 1),
            (len(cols), middles[at]),
            (4, 0),
            textcoords="offset points",
            va="center",
            color=cv.VERMILION,
            size=cv.LARGEST,
        )
