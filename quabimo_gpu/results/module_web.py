"""The result of a search."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from quabimo_gpu.files import PathLike
from quabimo_gpu.results.course import Course
from quabimo_gpu.search.settings import Settings
from quabimo_gpu.text import counted, printable
from quabimo_gpu.version import __version__
from quabimo_gpu.webs.web import Web

if TYPE_CHECKING:
    import pandas as pd

STOP_REASONS = {
    "solved": "the web is simple enough to need no search",
    "agreed": "the ladders agreed, and Q rose no further",
    "stalled": "Q rose no further",
    "steps": "`steps` proposals brought no better Q",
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
    def n_modules(self) -> int:
        """The number of modules."""
        return int(self.row_labels.max())

    @property
    def seed(self) -> int:
        """The seed, whether given or drawn."""
        assert self.settings.seed is not None
        return self.settings.seed

    def members(self) -> dict[int, tuple[list[str], list[str]]]:
        """For each module, the names of its rows and of its columns."""
        found: dict[int, tuple[list[str], list[str]]]
        found = {module: ([], []) for module in range(1, self.n_modules + 1)}
        levels = ((self.web.row_names, self.row_labels), (self.web.col_names, self.col_labels))
        for level, (names, labels) in enumerate(levels):
            for name, module in zip(names, labels.tolist(), strict=True):
                if module:
                    found[module][level].append(name)
        return found

    def species_table(self) -> pd.DataFrame:
        """A row for each species: its name, level, module, number of links and total weight."""
        import pandas as pd

        from quabimo_gpu.results.tables import species_columns

        return pd.DataFrame(species_columns(self))

    def summary(self) -> str:
        """The result and how it came about, in a few lines."""
        search = f"{self.settings.method} on {self.backend}, seed {self.seed}, {self.seconds:.3g} s"
        lines = [
            f"Barber's Q = {self.q:.6f} with {counted(self.n_modules, 'module')}",
            f"Search: {search}",
            f"Stopped: {STOP_REASONS[self.stop_reason]}",
        ]
        if self.ladders_agreeing:
            lines.append(f"Ladders at this Q: {self.ladders_agreeing} of {self.settings.ladders}")
        return "\n".join(lines)

    def save(self, path: PathLike) -> None:
        """Write the result, web included, as JSON. `load` reads it back."""
        from quabimo_gpu import records
        from quabimo_gpu.results.storage import full_record

        records.write_record(path, records.RESULT, full_record(self))

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self.__post_init__()

    def __repr__(self) -> str:
        title = printable(f"ModuleWeb {self.web.name}".strip())
        return "\n  ".join([f"{title}: {self.web.describe()}", *self.summary().splitlines()])
