"""The result of a search."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from quabimo_gpu.files import PathLike
from quabimo_gpu.results.bound import Bound, Proof
from quabimo_gpu.results.course import Course
from quabimo_gpu.results.nesting import Module
from quabimo_gpu.search.settings import Settings
from quabimo_gpu.text import counted, printable
from quabimo_gpu.version import __version__
from quabimo_gpu.webs.links import links_of, within_and_expected
from quabimo_gpu.webs.web import Web

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

    from quabimo_gpu.analysis.roles import Critical

STOP_REASONS = {
    "solved": "the web is simple enough to need no search",
    "agreed": "the ladders agreed, and Q rose no further",
    "stalled": "Q rose no further",
    "steps": "`steps` proposals brought no better Q",
    "finished": "the method has made all its runs",
    "target": "Q reached `target_q`",
    "time_limit": "the time limit was reached, so Q may be short of the best",
    "device_error": "the GPU failed, so Q may be short of the best",
    "interrupted": "it was interrupted, so Q may be short of the best",
}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ModuleWeb:
    """A web with its modules, and the record of the search that found them.

    Labels are in input order. Modules count from 1, in the order of their first rows, so equal
    partitions have equal labels. 0 marks a species with no interactions.
    """

    web: Web
    row_labels: NDArray[np.int64]
    col_labels: NDArray[np.int64]
    q: float  # Barber's Q, in float64, from the labels
    settings: Settings  # all resolved: pass them as `config=` to repeat the search
    backend: str  # the back end that ran
    backend_reason: str  # why that one
    stop_reason: str  # a key of STOP_REASONS
    ladders_agreeing: int  # independent ladders that reached `q`, out of `settings.ladders`
    proposals: int
    seconds: float
    nested: tuple[Module, ...] = ()  # the modules below the top level, by depth
    bound: Bound | None = None  # set by `certify`
    course: Course = field(default_factory=Course)
    notices: list[str] = field(default_factory=list)  # of the web, and of the search
    version: str = __version__  # of the package that ran the search

    def __post_init__(self) -> None:
        # `q` belongs to these labels, and would silently go wrong if they changed.
        self.row_labels.flags.writeable = self.col_labels.flags.writeable = False

    @property
    def likelihood(self) -> float:
        """`q`, under R's name."""
        return self.q

    @property
    def normalised_q(self) -> float:
        """Q over 1 less the share expected within modules (Beckett 2016). NaN for one module."""
        return self.q / (1 - self._shares()[1]) if self.n_modules > 1 else float("nan")

    @property
    def realised_q(self) -> float:
        """Twice the share of the weight that lies within modules, less 1."""
        return 2 * self._shares()[0] - 1

    @property
    def n_modules(self) -> int:
        """The number of modules."""
        return int(self.row_labels.max())

    @property
    def seed(self) -> int:
        """The seed, whether given or drawn."""
        assert self.settings.seed is not None
        return self.settings.seed

    @property
    def proof(self) -> Proof | None:
        """What `certify` has shown of this partition, if it has run."""
        return Proof(self.q, self, *self.bound) if self.bound else None

    @property
    def ties(self) -> int:
        """The number of species that could move to another module at no loss of Q."""
        from quabimo_gpu.analysis.margins import species_margins

        return int((species_margins(self).margin == 0).sum())

    def tree(self) -> list[Module]:
        """Every module, nested ones included, by depth and then by path."""
        found: list[tuple[list[int], list[int]]] = [([], []) for _ in range(self.n_modules + 1)]
        for level, labels in enumerate((self.row_labels, self.col_labels)):
            for at, label in enumerate(labels.tolist()):
                found[label][level].append(at)
        top = [Module((n,), tuple(rows), tuple(cols)) for n, (rows, cols) in enumerate(found)]
        return [*top[1:], *self.nested]

    def members(self) -> dict[int, tuple[list[str], list[str]]]:
        """For each top-level module, the names of its rows and of its columns."""
        row_names, col_names = self.web.row_names, self.web.col_names
        return {
            path[0]: ([row_names[at] for at in rows], [col_names[at] for at in cols])
            for path, rows, cols in self.tree()[: self.n_modules]
        }

    def order(self) -> tuple[list[int], list[int]]:
        """The rows and columns that have links, sorted so that every module is a block."""
        rows, cols = ({at: m.path for m in self.tree() for at in m[level]} for level in (1, 2))
        return sorted(rows, key=rows.__getitem__), sorted(cols, key=cols.__getitem__)

    def species_table(self) -> pd.DataFrame:
        """A row for each species: its module (and path, if `deep`), links, role and margin."""
        from quabimo_gpu.analysis.tables import species_columns

        return _frame(species_columns(self))

    def module_table(self) -> pd.DataFrame:
        """A row for each module: its size, its share of the web's weight, and its part of Q."""
        from quabimo_gpu.analysis.tables import module_columns

        return _frame(module_columns(self))

    def roles(self, weighted: bool = False, thresholds: Critical = None) -> pd.DataFrame:
        """Each species' c, z and role, and a `note` where a value is missing.

        `thresholds` is a NullTest of this web, or a pair (c, z); by default 0.625 and 2.5.
        """
        from quabimo_gpu.analysis.roles import role_columns
        from quabimo_gpu.analysis.tables import naming_columns

        return _frame(naming_columns(self) | role_columns(self, weighted, thresholds))

    def plot(self, kind: str = "matrix", ax: Axes | None = None, **options: Any) -> Axes:
        """Draw the "matrix", "graph", "roles", "search" or "exchanges". See docs/plots.md."""
        from quabimo_gpu.plots.kinds import plot_result

        return plot_result(self, kind, ax, **options)

    def summary(self) -> str:
        """The result and how it came about, in a few lines."""
        search = f"{self.settings.method} on {self.backend}, seed {self.seed}, {self.seconds:.3g} s"
        lines = [
            f"Barber's Q = {self.q:.6f} with {counted(self.n_modules, 'module')}",
            f"Search: {search}",
            f"Stopped: {STOP_REASONS[self.stop_reason]}",
        ]
        if self.nested:
            deepest = self.nested[-1].depth
            lines.append(f"Nested: {counted(len(self.nested), 'more module')}, to depth {deepest}")
        if self.ladders_agreeing:
            lines.append(f"Ladders at this Q: {self.ladders_agreeing} of {self.settings.ladders}")
        lines.append(f"Ties: {self.ties:,} species could change module at no loss of Q")
        if self.proof:
            lines.append(repr(self.proof))
        return "\n".join(lines)

    def save(self, path: PathLike) -> None:
        """Write the result, web included, as JSON. `load` reads it back."""
        from quabimo_gpu import records
        from quabimo_gpu.results.storage import full_record

        records.write_record(path, records.RESULT, full_record(self))

    def _shares(self) -> tuple[float, float]:
        return within_and_expected(links_of(self.web.matrix), self.row_labels, self.col_labels)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self.__post_init__()

    def __repr__(self) -> str:
        title = printable(f"ModuleWeb {self.web.name}".strip())
        return "\n  ".join(
            [
                f"{title}: {self.web.describe()}",
                *self.summary().splitlines(),
                *map(printable, self.notices),
            ]
        )


def _frame(columns: dict[str, list[Any]]) -> pd.DataFrame:
    import pandas as pd

    return pd.DataFrame(columns)
