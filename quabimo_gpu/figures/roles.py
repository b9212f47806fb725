"""c against z, with the thresholds and the names of the hubs."""

import numpy as np
from matplotlib.axes import Axes

from quabimo_gpu.analysis.cz import LEVELS
from quabimo_gpu.analysis.roles import ROLES, Critical, critical_values, role_columns
from quabimo_gpu.analysis.tables import naming_columns
from quabimo_gpu.figures import canvas as cv
from quabimo_gpu.support.text import printable
from quabimo_gpu.webs.partition import Partition

_SIZE = (4.4, 3.6)  # inches
_TALLEST = 7.0
_NAME_SIZE = 7.0  # points
_NAME_ROOM = 1.1 * _NAME_SIZE * cv.LINE / cv.POINTS
_STYLES = {"lower": (cv.ORANGE, "s"), "higher": (cv.BLUE, "o")}


def plot_roles(
    result: Partition, canvas: cv.Canvas, *, weighted: bool = False, thresholds: Critical = None
) -> Axes:
    """A species alone of its level in its module has no z, and is counted in the legend."""
    columns = naming_columns(result) | role_columns(result, weighted, thresholds)
    c, z, levels = np.array(columns["c"]), np.array(columns["z"]), np.array(columns["level"])
    hubs = [at for at in np.argsort(-z).tolist() if columns["role"][at] in ROLES[2:]]
    right = 0.4 + cv.longest([columns["species"][at] for at in hubs], _NAME_SIZE)
    text = f"Species roles{' in ' * bool(result.web.name)}{result.web.name}"
    right = max(right, cv.longest([text], cv.TEXT) - _SIZE[0] + 0.1)
    height = min(max(_SIZE[1], (len(hubs) + 1) * _NAME_ROOM), _TALLEST)
    ax = canvas.axes(_SIZE[0], height, cv.Margins(right=right, bottom=1.0))

    limits = {level: critical_values(thresholds, level, weighted) for level in LEVELS}
    for level, (colour, marker) in _STYLES.items():
        own = levels == level
        alone = int((own & np.isnan(z) & ~np.isnan(c)).sum())
        label = f"{level.capitalize()} level" + f" ({alone} with no z)" * bool(alone)
        ax.scatter(c[own], z[own], 18, colour, marker=marker, alpha=0.75, lw=0, label=label)
        line = cv.GREY if limits["lower"] == limits["higher"] else colour
        for draw, limit in zip((ax.axvline, ax.axhline), limits[level], strict=True):
            if np.isfinite(limit):
                draw(limit, color=line, linewidth=0.8, dashes=(5, 3))
    known = [*z[~np.isnan(z)], *(z for _, z in limits.values() if np.isfinite(z)), -1.0, 1.0]
    room = 0.1 * (max(known) - min(known))
    ax.set(xlim=(-0.03, 1), ylim=(min(known) - room, max(known) + room))
    for role, (x, y) in zip(
        ROLES, ((0.01, 0.01), (0.99, 0.01), (0.01, 0.99), (0.99, 0.99)), strict=True
    ):
        sides = {"ha": "left" if x < 0.5 else "right", "va": "bottom" if y < 0.5 else "top"}
        ax.text(x, y, role, sides, transform=ax.transAxes, color="#666666", size=7, style="italic")

    kind = ", weighted" * bool(weighted)
    ax.set_xlabel(f"Participation c{kind}", size=cv.TEXT)
    ax.set_ylabel(f"Within-module degree z{kind}", size=cv.TEXT)
    fitting = int(cv.inches(ax)[1] / _NAME_ROOM)
    ax.legend(
        title=f"{fitting} of {len(hubs)} hubs named, by z" if len(hubs) > fitting else None,
        loc="upper center",
        bbox_to_anchor=(0.5, -0.45 / cv.inches(ax)[1]),
        ncols=2,
        frameon=False,
        fontsize=cv.TEXT - 1,
        title_fontsize=cv.TEXT - 1,
    )
    hubs = hubs[:fitting]
    _name_points(ax, [columns["species"][at] for at in hubs], c[hubs], z[hubs], 1 / max(fitting, 1))
    cv.title(ax, text)
    return ax


def _name_points(ax: Axes, names: list[str], x: np.ndarray, y: np.ndarray, gap: float) -> None:
    """Put the names in a column beside the Axes, each as level with its point as can be."""
    low, high = ax.get_ylim()
    ceiling = 1 + gap / 2
    for number, name in enumerate(names):
        floor = gap * (len(names) - number - 0.5)
        ceiling = max(min((y[number] - low) / (high - low), ceiling - gap), floor)
        ax.annotate(
            printable(name),
            (x[number], y[number]),
            (1.03, ceiling),
            textcoords="axes fraction",
            va="center",
            arrowprops={"arrowstyle": "-", "color": "#BBBBBB", "lw": 0.4, "relpos": (0, 0.5)},
            **cv.plain(_NAME_SIZE),
        )
