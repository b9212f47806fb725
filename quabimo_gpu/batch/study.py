"""One web's null test, while it is under way."""

import dataclasses
import functools
import hashlib
from collections.abc import Iterator

import numpy as np

from quabimo_gpu.analysis.measures import MEASURES
from quabimo_gpu.batch.tasks import Subject
from quabimo_gpu.null_models.null_webs import choose_model
from quabimo_gpu.results.module_web import ModuleWeb
from quabimo_gpu.results.null_test import NullTest
from quabimo_gpu.search.settings import Settings
from quabimo_gpu.support.text import counted
from quabimo_gpu.version import __version__
from quabimo_gpu.webs.links import Floats
from quabimo_gpu.webs.web import Web


class Study:
    """Collects the observed modules and the nulls' measures, in any order."""

    def __init__(self, web: Web, n: int, model: str | None) -> None:
        self.web = web
        self.model = choose_model(web, model)
        self.observed: ModuleWeb | None = None
        self.error: Exception | None = None
        self.versions: set[str] = set()  # of the package, behind the values
        self.values = np.full((n, len(MEASURES)), np.nan)
        self._cells = web.matrix.ravel().nonzero()[0]

    @functools.cached_property
    def digest(self) -> str:
        """Tells this web's numbers from any other's. Names do not count."""
        weights = self.web.matrix.flat[self._cells]
        parts = np.array(self.web.shape, "<i8"), self._cells.astype("<i8"), weights.astype("<f8")
        return hashlib.sha256(b"".join(part.tobytes() for part in parts)).hexdigest()

    @property
    def done(self) -> int:
        """The number of nulls that are finished."""
        return int(np.count_nonzero(~np.isnan(self.values[:, 0])))

    def subject(self, settings: Settings) -> Subject:
        """What a task needs to know."""
        weights = self.web.matrix.flat[self._cells]
        return Subject(self.web.shape, self._cells, weights, self.model, settings)

    def add_observed(self, modules: ModuleWeb) -> None:
        """Take the observed modules, which were found without the web's names."""
        notices = self.web.notices + [n for n in modules.notices if n not in modules.web.notices]
        self.observed = dataclasses.replace(modules, web=self.web, notices=notices)
        self.versions.add(modules.version)

    def add_nulls(self, start: int, values: Floats, version: str = __version__) -> None:
        """Take the measures of the nulls from number `start` on, as far as they are wanted."""
        room = self.values[start : start + len(values)]
        room[:] = values[: len(room)]
        self.versions.add(version)

    def missing(self, most: int) -> Iterator[range]:
        """The unfinished nulls, in runs of at most so many."""
        edges = np.diff(np.isnan(self.values[:, 0]), prepend=False, append=False).nonzero()[0]
        for start, stop in edges.reshape(-1, 2).tolist():
            yield from (range(at, min(at + most, stop)) for at in range(start, stop, most))

    def result(self, settings: Settings) -> NullTest:
        """The finished test."""
        assert self.observed is not None
        assert self.done == len(self.values)
        notices = list(self.observed.notices)
        cut_short = int(self.values[:, MEASURES.index("cut_short")].sum())
        cut_short += self.observed.stop_reason in ("time_limit", "target", "device_error")
        if cut_short:
            notices.append(f"a limit cut short {cut_short:,} of the searches, so z may be wrong")
        if self.model == "mgen" and self.web.total == self.web.links:
            notices.append("the mgen nulls of a binary web are not binary")
        if len(self.versions) > 1:
            listed = ", ".join(sorted(self.versions))
            notices.append(
                f"the values come from {counted(len(self.versions), 'version')}: {listed}"
            )
        return NullTest(
            modules=self.observed,
            model=self.model,
            settings=settings,
            values=self.values,
            notices=notices,
        )
