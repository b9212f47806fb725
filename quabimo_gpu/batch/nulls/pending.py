"""One web's null test, while it is under way."""

import dataclasses
import functools
import hashlib
import itertools
from collections import Counter
from collections.abc import Iterable, Iterator

import numpy as np

from quabimo_gpu.analysis.indices import INDICES
from quabimo_gpu.analysis.measures import MEASURES
from quabimo_gpu.backends.select import core_seconds
from quabimo_gpu.batch.nulls.pilot import CHECKED, RACING
from quabimo_gpu.batch.nulls.task_input import NullPlan, TaskInput
from quabimo_gpu.batch.nulls.tasks import MissingNulls, search_seconds
from quabimo_gpu.null_models.models import keeps_modules
from quabimo_gpu.null_models.null_webs import (
    GIVEN,
    GivenNulls,
    few_distinct,
)
from quabimo_gpu.null_models.within_sites import (
    POOLED_NOTICE,
    SiteNulls,
    Sites,
    fixed_notices,
    model_of,
)
from quabimo_gpu.results.makers import STORED
from quabimo_gpu.results.module_web import ModuleWeb
from quabimo_gpu.results.null_test import NullTest
from quabimo_gpu.settings.values import Settings
from quabimo_gpu.support.errors import InputError
from quabimo_gpu.support.text import counted
from quabimo_gpu.version import __version__
from quabimo_gpu.webs.links import Floats
from quabimo_gpu.webs.web import Web

NULL_SEARCHES = ("auto", "full")
COLUMNS = {"nulls": MEASURES, "indices": INDICES}  # the two things that are kept of a null
WITHIN = " within sites "  # in a source, between the model and the sites' digest

_FEW = 20  # distinct matrices; the repeats of a model that has more do no harm


def _digest(*parts: np.ndarray) -> str:
    portable = (part.astype("<f8" if part.dtype.kind == "f" else "<i8") for part in parts)
    return hashlib.sha256(b"".join(part.tobytes() for part in portable)).hexdigest()


def _short(digests: Iterable[str]) -> str:
    return hashlib.sha256("".join(digests).encode()).hexdigest()[:12]


class PendingTest:
    """Collects the observed modules, the pilot's plan and the nulls' values."""

    def __init__(
        self,
        web: Web | ModuleWeb,
        n: int,
        model: str | None,
        indices: tuple[str, ...] = (),
        given: GivenNulls | None = None,
        within_sites: bool = False,
    ) -> None:
        self.web = web if isinstance(web, Web) else web.web
        self.supplied = None if isinstance(web, Web) else web  # in place of a search
        self.model = GIVEN if given is not None else model_of(self.web, model, within_sites)
        self.sites = Sites.of(self.web) if within_sites else None
        self.n, self.given = n, given
        self.searches_nulls = not keeps_modules(self.model)
        self.indices = indices if indices or self.searches_nulls else INDICES
        self.share = [range(n)]  # the nulls that this run is to do
        self.light = False  # whether its nulls may be searched lightly
        self.observed: ModuleWeb | None = None
        self.plan: NullPlan | None = None
        self.error: Exception | None = None
        self.notices: list[str] = []
        self.versions: set[str] = set()  # of the package, behind the values
        self.made_by: Counter[str] = Counter()  # the nulls that each maker gave
        self.values = {
            kind: np.empty((n, len(names)))
            for kind, names in COLUMNS.items()
            if kind == "nulls" or self.indices
        }
        self.known = {kind: np.zeros(n, np.bool_) for kind in self.values}
        self._cells = self.web.matrix.ravel().nonzero()[0]

    @functools.cached_property
    def digest(self) -> str:
        """Tells this web's numbers from any other's. Names do not count."""
        return _digest(np.array(self.web.shape), self._cells, self.web.matrix.flat[self._cells])

    @functools.cached_property
    def source(self) -> str:
        """The model; and for sites or the user's own nulls, what tells them from any others."""
        if self.sites:
            matrices, places, presence = self.sites
            sites = (_digest(m, *own) for m, own in zip(matrices, places, strict=True))
            return f"{self.model}{WITHIN}{_short([str(presence), *sites])}"
        if not self.given:
            return self.model
        return f"{GIVEN} {_short(_digest(*links[1:]) for links in self.given.values())}"

    @property
    def done(self) -> int:
        """The number of nulls that are finished."""
        return int(np.logical_and.reduce(list(self.known.values())).sum())

    @property
    def is_whole(self) -> bool:
        """Whether the test has all that it needs."""
        return self.observed is not None and self.done == self.n and not self.awaits_pilot

    @property
    def awaits_pilot(self) -> bool:
        """The first few nulls need none."""
        return self.light and self.plan is None and self.n > CHECKED

    def allow_light(self, settings: Settings) -> None:
        """Unless there is nothing to search, or no full search to measure a light one by."""
        enough = not self.given or len(self.given) >= RACING
        converging = settings.method == "tempering" and settings.target_q is None
        self.light = enough and converging and self.searches_nulls

    def basis(self, kind: str, start: int) -> list[object] | None:
        """What values rest on, beside the web and the settings. None while that is not known."""
        if kind == "indices" or not self.searches_nulls:
            return [_digest(self.observed.labels())] if self.observed else None
        if self.light and start >= CHECKED:
            return [self.plan.as_record()] if self.plan else None
        return []

    def task_input(self, settings: Settings, numbers: range = range(0)) -> TaskInput:
        """What a task needs to know about these nulls."""
        weights = self.web.matrix.flat[self._cells]
        given = self.given and GivenNulls(
            {number: self.given[number] for number in numbers if number in self.given}
        )
        labels = self.observed.labels() if self.observed else None
        return TaskInput(
            self.web.shape,
            self._cells,
            weights,
            self.model,
            settings,
            labels,
            self.plan,
            given,
            sites=self.sites,
        )

    def seconds(self) -> float:
        """Modelled, to search a null on a core. Without a pilot, the web's own search stands in."""
        assert self.observed is not None
        if self.plan:
            return core_seconds(self.plan.proposals, self.plan.setup.width)
        return search_seconds(self.observed)

    def named(self, modules: ModuleWeb) -> ModuleWeb:
        """Modules that may have been found without the web's names, with them."""
        notices = self.web.notices + [n for n in modules.notices if n not in modules.web.notices]
        return dataclasses.replace(modules, web=self.web, notices=notices)

    def add_observed(self, modules: ModuleWeb) -> None:
        """Take the observed modules. Those of a store beat those that were supplied."""
        if self.supplied and np.array_equal(self.supplied.labels(), modules.labels()):
            self.observed = self.supplied
            return
        if self.supplied:
            other = f"the store has other modules of this web, with Q = {modules.q:.6f}"
            if self.indices:
                raise InputError(f"{other}; use another folder, or pass the web and not a result")
            self.notices.append(f"{other}, and they were tested in place of those given")
        self.observed = self.named(modules)
        self.versions.add(modules.version)

    def add(
        self, kind: str, start: int, values: Floats, version: str = __version__, maker: str = STORED
    ) -> None:
        """Take the values of the nulls from number `start` on, where they are still wanted."""
        own = slice(start, start + len(values))
        if (new := ~self.known[kind][own]).any():
            self.values[kind][own][new], self.known[kind][own] = values[: len(new)][new], True
            if kind == "nulls":
                self.versions.add(version)
                self.made_by[maker] += int(new.sum())

    def missing(self) -> Iterator[MissingNulls]:
        """What this run's share lacks, in runs of nulls that lack the same."""
        measured = self.known["nulls"]
        indexed = self.known.get("indices", np.ones_like(measured))
        changes = (np.diff(measured) | np.diff(indexed)).nonzero()[0] + 1
        for share in filter(None, self.share):
            inside = changes[(share.start < changes) & (changes < share.stop)].tolist()
            for start, stop in itertools.pairwise([share.start, *inside, share.stop]):
                if not (measured[start] and indexed[start]):
                    yield MissingNulls(range(start, stop), not measured[start], not indexed[start])

    def result(self, settings: Settings) -> NullTest:
        """The finished test."""
        assert self.observed is not None
        assert self.is_whole
        plan, values = self.plan if self.n > CHECKED else None, self.values["nulls"]
        chosen = [INDICES.index(name) for name in self.indices]
        test = NullTest(
            modules=self.observed,
            model=self.model,
            within_sites=bool(self.sites),
            settings=settings,
            values=values,
            notices=[*self.observed.notices, *self.notices],
            generations=plan.generations if plan else 0,
            loss=plan.loss if plan else 0.0,
            made_by=dict(self.made_by),
            index_names=self.indices,
            index_values=self.values["indices"][:, chosen] if chosen else None,
        )
        test.notices.extend(self._cautions(test))
        return test

    def _cautions(self, test: NullTest) -> Iterator[str]:
        if self.plan and self.plan.notice and self.n > CHECKED:
            yield self.plan.notice
        if test.tests_q and test.modules.is_given:
            yield (
                "these modules were given, and the nulls may have been searched harder than they "
                "were, which makes z too low; for a fair test, give the web and not its modules"
            )
        elif test.tests_q and test.unlike:
            yield (
                f"the web and its nulls were searched with another {test.unlike[0]}, "
                "so z may be wrong"
            )
        if self.given is not None:
            yield from self.given.notices
        elif distinct := self._few_distinct(test):
            yield few_distinct(self.n, distinct)
        if self.sites and isinstance(nulls := self.task_input(test.settings).nulls(), SiteNulls):
            yield from fixed_notices(self.web.sites, nulls.parts, "site")
        elif len(self.web.sites) > 1 and self.given is None:
            yield POOLED_NOTICE.format(counted(len(self.web.sites), "site"))
        if cut_short := test.cut_short + (1 if test.modules.is_cut_short else 0):
            yield f"a limit cut short {cut_short:,} of the searches, so z may be wrong"
        if self.model == "mgen" and self.web.is_binary and not (self.sites and self.sites.presence):
            yield "the mgen nulls of a binary web are not binary"
        if len(self.versions) > 1:
            listed = ", ".join(sorted(self.versions))
            yield f"the values come from {counted(len(self.versions), 'version')}: {listed}"

    def _few_distinct(self, test: NullTest) -> int:
        """The number of matrices that the model drew, if it is small beside n. Else 0."""
        most = min(self.n // 2, _FEW)
        if len(np.unique(test.null_q.round(9))) > most:
            return 0
        nulls, seen = self.task_input(test.settings).nulls(), set()
        for number in range(min(self.n, 50 * _FEW)):
            seen.add(_digest(*nulls.stack([number]).web(0)[1:]))
            if len(seen) > most:
                return 0
        return len(seen)
