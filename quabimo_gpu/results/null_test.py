"""A web's Q beside those of its nulls."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple, Self

import numpy as np

from quabimo_gpu.analysis.cz import LEVELS
from quabimo_gpu.analysis.measures import MEASURES, measure_name, values_from, values_record
from quabimo_gpu.results.module_web import ModuleWeb
from quabimo_gpu.search.settings import Settings
from quabimo_gpu.support import checks, records
from quabimo_gpu.support.files import PathLike
from quabimo_gpu.support.text import printable
from quabimo_gpu.webs.links import Floats
from quabimo_gpu.webs.web import Web

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

_TIE = 1e-12  # Q values closer than this differ by rounding


class Thresholds(NamedTuple):
    """The mean, over the nulls, of the 95% quantile of c and of z; and its standard deviation."""

    c: float
    z: float
    c_sd: float
    z_sd: float


def _mean_and_sd(values: Floats) -> tuple[float, float]:
    known = values[~np.isnan(values)]
    mean = float(known.mean()) if len(known) else math.nan
    return mean, float(known.std(ddof=1)) if len(known) > 1 else math.nan


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class NullTest:
    """The result of `null_test`. Missing values are NaN."""

    modules: ModuleWeb  # of the observed web
    model: str
    settings: Settings  # of every search; each null's seed follows from this seed
    values: Floats  # [null, measure]
    notices: list[str] = field(default_factory=list)

    @property
    def observed(self) -> float:
        """The Q of the observed web."""
        return self.modules.q

    @property
    def null_q(self) -> Floats:
        """The Q of each null, in order."""
        return self.values[:, 0].copy()

    @property
    def n(self) -> int:
        """The number of nulls."""
        return len(self.values)

    @property
    def seed(self) -> int:
        """The seed, whether given or drawn."""
        return self.modules.seed

    @property
    def null_mean(self) -> float:
        """The mean Q of the nulls."""
        return _mean_and_sd(self.null_q)[0]

    @property
    def null_sd(self) -> float:
        """The standard deviation of their Q, with n - 1."""
        return _mean_and_sd(self.null_q)[1]

    @property
    def z_reason(self) -> str | None:
        """Why `z` is missing, if it is."""
        if self.n < 2:
            return "one null has no standard deviation"
        if np.ptp(self.null_q) < _TIE:
            return f"the nulls do not vary: all {self.n} have Q = {self.null_mean:.6f}"
        return None

    @property
    def z(self) -> float:
        """How many standard deviations the observed Q lies above the nulls' mean."""
        return math.nan if self.z_reason else (self.observed - self.null_mean) / self.null_sd

    @property
    def p(self) -> float:
        """The share of webs, the observed one included, whose Q is at least the observed Q."""
        return (1 + int(np.count_nonzero(self.null_q >= self.observed - _TIE))) / (1 + self.n)

    def thresholds(self, level: str, weighted: bool = False) -> Thresholds:
        """The null-based critical c and z of Dormann & Strauss, for "lower" or "higher"."""
        level = checks.choice("level", level, LEVELS)
        (c, c_sd), (z, z_sd) = (
            _mean_and_sd(self.values[:, MEASURES.index(measure_name(i, level, bool(weighted)))])
            for i in "cz"
        )
        return Thresholds(c, z, c_sd, z_sd)

    def is_of(self, web: Web) -> bool:
        """Whether this is a test of that web."""
        return np.array_equal(self.modules.web.matrix, web.matrix)

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the distribution of the nulls' Q, with the observed Q."""
        from quabimo_gpu.figures.kinds import plot_test

        return plot_test(self, ax)

    def as_row(self) -> dict[str, Any]:
        """The figures by name, as in the table that `quabimo nulls` writes."""
        web = self.modules.web
        row: dict[str, Any] = {"rows": web.shape[0], "cols": web.shape[1], "links": web.links}
        row |= {"model": self.model, "n": self.n, "seed": self.seed}
        row |= {"modules": self.modules.n_modules, "q": self.observed}
        row |= {name: getattr(self, name) for name in ("null_mean", "null_sd", "z", "p")}
        for level in LEVELS:
            row |= {
                f"{level}_{k}_critical": v
                for k, v in zip("cz", self.thresholds(level), strict=False)
            }
        reason = [f"z is missing: {self.z_reason}"] if self.z_reason else []
        return row | {"notices": "; ".join(reason + self.notices)}

    def to_frame(self) -> pd.DataFrame:
        """A row for each null: its Q, and the 95% quantiles of c and z."""
        import pandas as pd

        return pd.DataFrame(self.values.copy(), columns=MEASURES).astype({"cut_short": bool})

    def summary(self) -> str:
        """The result, in a few lines."""
        z = f"z is missing ({self.z_reason})" if self.z_reason else f"z = {self.z:.2f}"
        lines = [
            self.modules.summary().splitlines()[0],
            f"Nulls: {self.n:,} {self.model}, seed {self.seed}, "
            f"mean Q = {self.null_mean:.6f}, sd = {self.null_sd:.6f}",
            f"{z}, p = {self.p:.4g}",
        ]
        for level in LEVELS:
            c, z_critical, c_sd, z_sd = self.thresholds(level)
            lines.append(
                f"Role thresholds, {level} level: c = {c:.3f} (sd {c_sd:.3f}), "
                f"z = {z_critical:.3f} (sd {z_sd:.3f})"
            )
        return "\n".join(lines)

    def save(self, path: PathLike) -> None:
        """Write the test, web and modules included, as JSON. `load` reads it back."""
        content: records.Record = {"model": self.model, "settings": self.settings.as_dict()}
        content |= {"notices": self.notices, "nulls": values_record(self.values)}
        records.write_record(
            path, records.NULL_TEST, content | {"modules": self.modules.as_record()}
        )

    @classmethod
    def from_record(cls, record: records.Record) -> Self:
        """The test in what `save` wrote."""
        return cls(
            modules=ModuleWeb.from_record(record["modules"]),
            model=records.typed(record["model"], str, "model"),
            settings=Settings().updated(record["settings"]),
            values=values_from(record["nulls"]),
            notices=records.texts(record["notices"], "notices"),
        )

    def __repr__(self) -> str:
        title = f"NullTest {self.modules.web.name}".strip()
        return "\n  ".join(map(printable, [title, *self.summary().splitlines(), *self.notices]))
