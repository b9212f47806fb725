"""The calls of R's `bipartite`, under R's spellings. `docs/from-r.md` lists the differences."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from quabimo_gpu.analysis.cz import LEVELS
from quabimo_gpu.api.compute import compute_modules
from quabimo_gpu.api.nulls import null_webs
from quabimo_gpu.results.module_web import ModuleWeb
from quabimo_gpu.settings.config import Default
from quabimo_gpu.support import checks
from quabimo_gpu.support.errors import InputError
from quabimo_gpu.support.text import printable
from quabimo_gpu.webs.cells import as_weights
from quabimo_gpu.webs.links import Floats

if TYPE_CHECKING:
    from matplotlib.axes import Axes

__all__ = [
    "computeModules",
    "czvalues",
    "frame2webs",
    "listModuleInformation",
    "metaComputeModules",
    "moduleWeb",
    "nullmodel",
    "plotModuleWeb",
    "printoutModuleInformation",
]

_R_MODELS = ("r2dtable", "swap.web", "vaznull", "shuffle.web", "mgen")


class moduleWeb(ModuleWeb):
    """A ModuleWeb with R's slots. As in R, they leave out empty species and count from 1."""

    @classmethod
    def of(cls, result: ModuleWeb) -> Self:
        """Add the slots to any result, such as one from `load`."""
        return cls(**vars(result))

    @property
    def originalWeb(self) -> pd.DataFrame:
        """The web without its empty species."""
        return self.web.to_frame().loc[self.row_labels > 0, self.col_labels > 0]

    @property
    def moduleWeb(self) -> pd.DataFrame:
        """`originalWeb`, sorted by module."""
        return self.originalWeb.iloc[self.orderA - 1, self.orderB - 1]

    @property
    def orderA(self) -> NDArray[np.int64]:
        """The rows of `originalWeb` in that order."""
        return (self.row_labels > 0).cumsum()[self.order()[0]]

    @property
    def orderB(self) -> NDArray[np.int64]:
        """Its columns likewise."""
        return (self.col_labels > 0).cumsum()[self.order()[1]]

    @property
    def modules(self) -> NDArray[np.int64]:
        """The whole web, then each module: depth, 1 if last in its parent, its species' numbers."""
        numbers = (np.append(self.row_labels, self.col_labels) > 0).cumsum()
        tree = self.tree()
        table = np.zeros((1 + len(tree), 2 + numbers[-1]), np.int64)
        table[0] = 0, 1, *range(1, numbers[-1] + 1)
        paths = {module.path for module in tree}
        for row, (path, rows, cols) in zip(table[1:], tree, strict=True):
            row[:2] = len(path), (*path[:-1], path[-1] + 1) not in paths
            members = numbers[[*rows, *(len(self.row_labels) + at for at in cols)]]
            row[1 + members] = members
        return table


def computeModules(
    web: Any,
    method: str = Default.METHOD,
    deep: bool = Default.DEEP,
    deleteOriginalFiles: bool = True,
    steps: float | None = None,
    tolerance: float = Default.TOLERANCE,
    experimental: bool = False,
    forceLPA: bool = False,
    **options: Any,
) -> moduleWeb:
    """`compute_modules`, with R's arguments.

    Args:
        web, deep, steps, tolerance, **options: as for `compute_modules`.
        method: likewise, so the default is tempering, and not Beckett.
        deleteOriginalFiles: does nothing, since no files are written.
        experimental: must be False.
        forceLPA: run Beckett's LPAwb+ without restarts.

    Returns:
        A moduleWeb: a ModuleWeb with R's slots.
    """
    if experimental:
        raise InputError("experimental=True is not supported: R does not document what it does")
    if forceLPA:
        if method is not Default.METHOD and str(method).lower() != "beckett":
            raise InputError(f"forceLPA goes with the method Beckett, not {method}")
        method, options = "Beckett", options | {"restarts": 0}
    found = compute_modules(web, method, deep, steps=steps, tolerance=tolerance, **options)
    return moduleWeb.of(found)


def metaComputeModules(
    web: Any, N: int = 5, method: str = Default.METHOD, **options: Any
) -> moduleWeb:
    """The best of several runs.

    Args:
        web, method, **options: as for `computeModules`.
        N: the number of runs, whose seeds count up from `seed`.

    Returns:
        The first moduleWeb with the highest Q.
    """
    run = functools.partial(computeModules, web, method, **options)
    N, first = checks.whole("N", N, 1), run()
    others = (run(seed=(first.seed + number) % 2**63) for number in range(1, N))
    return functools.reduce(lambda a, b: b if b.q > a.q else a, others, first)


def listModuleInformation(mod: ModuleWeb) -> list[list[list[list[str]]]]:
    """The species of each module.

    Args:
        mod: a result.

    Returns:
        By depth, then by module: [row names, column names]. Depth 0 is the whole web.
    """
    web, whole = mod.web, moduleWeb.of(mod).originalWeb
    depths = [[[list(whole.index), list(whole.columns)]]]
    for module in mod.tree():
        if module.depth == len(depths):
            depths.append([])
        rows = [web.row_names[at] for at in module.rows]
        depths[-1].append([rows, [web.col_names[at] for at in module.cols]])
    return depths


def printoutModuleInformation(mod: ModuleWeb) -> None:
    """Print `listModuleInformation`.

    Args:
        mod: a result.
    """
    for depth, modules in enumerate(listModuleInformation(mod)):
        print(f"Depth: {depth}")
        for number, members in enumerate(modules, 1):
            print(f"  Module {number}")
            for level, names in zip(("Rows", "Columns"), members, strict=True):
                print(f"    {level}:", *(f"      {printable(name)}" for name in names), sep="\n")


def czvalues(mod: ModuleWeb, weighted: bool = False, level: str = "higher") -> dict[str, pd.Series]:
    """The participation c and the within-module degree z of one level.

    Args:
        mod: a result.
        weighted: count a link as its share of the partner's total.
        level: "higher" or "lower".

    Returns:
        A dict of two Series by name, "c" and "z". z is NaN for a species alone of its level in its
        module.
    """
    roles = mod.roles(weighted=weighted).set_index("species").rename_axis(None)
    roles = roles[(roles["level"] == checks.choice("level", level, LEVELS)) & (roles["module"] > 0)]
    return {"c": roles["c"], "z": roles["z"]}


def nullmodel(
    web: Any, N: int = 1000, method: str | int = "r2d", *, seed: int | None = None
) -> list[Floats]:
    """Randomised versions of a web.

    Args:
        web, seed: as for `null_webs`.
        N: the number of nulls.
        method: a unique prefix of "r2dtable", "swap.web", "vaznull", "shuffle.web" or "mgen", or
            its number among these; or of "curveball".

    Returns:
        A list of matrices.
    """
    if isinstance(method, str):
        matches = [name for name in (*_R_MODELS, "curveball") if name.startswith(method)]
        if len(matches) != 1:
            raise InputError(f"method {method!r} must start exactly one of {', '.join(_R_MODELS)}")
    else:
        matches = [_R_MODELS[checks.whole("method", method, 1, len(_R_MODELS)) - 1]]
    return list(null_webs(web, checks.whole("N", N, 0), matches[0], seed))


def plotModuleWeb(
    mod: ModuleWeb,
    plotModules: bool = True,
    rank: bool = False,
    weighted: bool = True,
    displayAlabels: bool = True,
    displayBlabels: bool = True,
    labsize: float = 1,
    xlabel: str = "",
    ylabel: str = "",
    square_border: str | None = "white",
    fromDepth: int = 0,
    upToDepth: int = -1,
    *,
    ax: Axes | None = None,
) -> Axes:
    """Draw the matrix, sorted by module.

    Args:
        mod: a result.
        plotModules: draw a box round each module.
        rank: colour each cell by its share of its row's maximum.
        weighted: False gives all links one colour.
        displayAlabels, displayBlabels: name the rows; the columns.
        labsize: a factor for the size of the names.
        xlabel, ylabel: the titles of the axes.
        square_border: the colour between cells, or None.
        fromDepth, upToDepth: the depths to box; all, if the second is below the first.
        ax: matplotlib Axes to draw on, in place of a new figure.

    Returns:
        The Axes.
    """
    depths = None if upToDepth < fromDepth else range(fromDepth, upToDepth + 1)
    return mod.plot(
        ax=ax,
        depths=depths if plotModules else (),
        scale="binary" if not weighted else "row" if rank else "log",
        names=(displayAlabels, displayBlabels),
        label_size=labsize,
        xlabel=xlabel,
        ylabel=ylabel,
        border=square_border,
    )


def frame2webs(
    frame: pd.DataFrame, varnames: Sequence[str] = ("lower", "higher", "webID", "freq")
) -> dict[Any, pd.DataFrame]:
    """A matrix for each web of a long table.

    Args:
        frame: a DataFrame with a row for each observation.
        varnames: its columns of the lower level, the higher level, the web and the counts. With no
            counts, each row counts 1.

    Returns:
        A dict of DataFrames by web, all sorted by name.
    """
    names = list(varnames)
    if len(names) == 4 and names[3] == "freq" and "freq" not in frame:
        names.pop()
    if len(names) not in (3, 4):
        raise InputError("varnames must name the lower, higher and web columns, and may add counts")
    for name in names:
        if name not in frame:
            raise InputError(f"no column {name!r}; {checks.suggestion(name, map(str, frame))}")
        if frame[name].isna().any():
            raise InputError(f"{name!r} is missing in row {frame[name].isna().argmax() + 1}")
    cells = frame[names[3:]].to_numpy() if names[3:] else np.ones((len(frame), 1))
    counts = as_weights(cells, lambda row, _: f"{names[-1]!r} in row {row + 1}")
    table = frame[names[:3]].set_axis(["lower", "higher", "web"], axis=1).assign(n=counts[:, 0])
    return {
        name: rows.pivot_table("n", "lower", "higher", "sum", 0.0, observed=True).rename_axis(
            index=None, columns=None
        )
        for name, rows in table[table["n"] > 0].groupby("web", observed=True)
    }
