"""What all plots share: colours, figures sized to their labels, and names drawn as plain text."""

import bisect
import functools
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib import font_manager, rcParams
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.textpath import text_to_path

from quabimo_gpu.support.text import printable

# Okabe and Ito's colours and an indigo, which colour-blind readers can tell apart.
BLUE, VERMILION, GREEN, ORANGE = "#0072B2", "#D55E00", "#009E73", "#E69F00"
PALETTE = (BLUE, ORANGE, GREEN, VERMILION, "#56B4E9", "#CC79A7", "#332288")
GREY = "#8C8C8C"

POINTS = 72  # in an inch
LINE = 1.25  # the room that a line of text needs, over its size
SMALLEST, LARGEST = 5.0, 8.0  # of names, in points
TEXT = 9.0  # of all else

_FALLBACK_FONTS = ("Noto Sans CJK SC", "Noto Sans CJK JP", "Microsoft YaHei", "PingFang SC")


class Margins(NamedTuple):
    """In inches."""

    left: float = 0.7
    right: float = 0.2
    bottom: float = 0.55
    top: float = 0.4


class Canvas:
    """The user's Axes, or else new ones. Files avoid pyplot, which keeps figures open."""

    def __init__(self, ax: Axes | None = None, *, pyplot: bool = True) -> None:
        self.given = ax
        self._pyplot = pyplot

    def axes(self, width: float, height: float, margins: Margins) -> Axes:
        """New Axes have this size in inches, on a figure that adds the margins."""
        if self.given is not None:
            return self.given
        size = margins.left + width + margins.right, margins.bottom + height + margins.top
        if self._pyplot:
            from matplotlib import pyplot

            figure = pyplot.figure(figsize=size)
        else:
            figure = Figure(size)
        figure.set_layout_engine("none")
        corner = margins.left / size[0], margins.bottom / size[1]
        ax = figure.add_axes((*corner, width / size[0], height / size[1]))
        ax.tick_params(labelsize=TEXT - 1)
        return ax


def inches(ax: Axes) -> tuple[float, float]:
    """The width and height of some Axes."""
    return ax.bbox.width / ax.figure.dpi, ax.bbox.height / ax.figure.dpi


@functools.cache
def _fallback_fonts() -> list[str]:
    installed = {font.name for font in font_manager.fontManager.ttflist}
    return [name for name in _FALLBACK_FONTS if name in installed]


def plain(size: float) -> dict[str, Any]:
    """Text properties under which `$x_1$` is just those characters."""
    family = [*rcParams["font.family"], *_fallback_fonts()]
    return {"fontsize": size, "fontfamily": family, "parse_math": False, "usetex": False}


def longest(names: Sequence[str], size: float) -> float:
    """The inches that the widest of some names needs."""
    font = font_manager.FontProperties(family=plain(size)["fontfamily"], size=size)
    widths = [
        text_to_path.get_text_width_height_descent(printable(name), font, ismath=False)[0]
        for name in sorted(names, key=len)[-40:]
    ]
    return 1.08 * max(widths, default=0.0) / POINTS  # hinting widens text on coarse screens


def title(ax: Axes, text: str) -> None:
    """A title that may hold a user's text."""
    ax.set_title(printable(text), loc="left", **plain(TEXT))


def spaced(places: Sequence[float], weights: Sequence[float], gap: float) -> list[int]:
    """Which of some labels to show so that none is within `gap` of another: the heaviest first."""
    taken: list[float] = []
    chosen = []
    for at in np.argsort(np.negative(weights), kind="stable").tolist():
        spot = bisect.bisect(taken, places[at])
        if all(
            abs(places[at] - near) >= gap * 0.999 for near in taken[max(spot - 1, 0) : spot + 1]
        ):
            taken.insert(spot, places[at])
            chosen.append(at)
    return sorted(chosen)


def name_species(
    axis: Axis, names: Sequence[str], totals: Sequence[float], length: float, scale: float = 1.0
) -> str:
    """Name the species at 0.5, 1.5, ... on an axis of `length` inches, as far as names fit.

    Returns a remark for the axis label if some did not.
    """
    pitch = length * POINTS / len(names)
    size = scale * min(max(pitch / LINE, SMALLEST), LARGEST)
    shown = spaced(range(len(names)), totals, size * LINE / pitch)
    turn: Any = {"rotation": 90} if axis.axis_name == "x" else {}  # type: ignore[attr-defined]
    labels = [printable(names[at]) for at in shown]
    axis.set_ticks([at + 0.5 for at in shown], labels, **plain(size), **turn)
    axis.set_tick_params(length=2 * (len(shown) < len(names)), width=0.4, pad=2)
    return f"{len(shown):,} of {len(names):,} named" * (len(shown) < len(names))
