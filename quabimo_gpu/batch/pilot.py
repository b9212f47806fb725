"""Choosing how to search a web's nulls and how hard, and measuring what that loses.

The ways to search lightly race on the first nulls. The winner goes on, until three times the work
gains too little to matter for z. It all follows from the web and the seed.
"""

import contextlib
import math
import statistics
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from quabimo_gpu.analysis.measures import MEASURES, measure_all
from quabimo_gpu.backends.cpu import CpuBackend
from quabimo_gpu.batch.searches import STEP_COST, Found, light_searches, search_in_full
from quabimo_gpu.batch.subject import CalledOffError, Pilot, Subject, Watch
from quabimo_gpu.search.breeding import allows_volleys
from quabimo_gpu.search.light import WAYS, Kind, LightSearches
from quabimo_gpu.search.problem import pose
from quabimo_gpu.webs.links import Floats

CHECKED = 6  # the first nulls, which are always searched in full
PILOT_NULLS = 30  # that are searched lightly, and then for longer; those six are among them

# Shares of the work of a full search.
_RACE = 0.025  # that each way may spend on a null
_DIRECT = 0.3  # beyond which longer searches give way to full ones, as the measure
_WORTH_IT = 0.6  # beyond which a light search is not used

_CLEARLY = 2.0  # standard errors
_LONGER = 3  # times the generations
_TO_COME = 0.4  # what is left to gain after those, over what they gained; so it is on most webs
_SAFETY = 0.7  # of the shortfall that z would bear
_NO_SPREAD = 1e-9


class _Generation(NamedTuple):
    """Where the light searches of the pilot's nulls stood."""

    work: float  # proposals for a null
    q: Floats
    labels: NDArray[np.int64]


class _Course:
    """The pilot's nulls, searched in one way."""

    def __init__(self, light: LightSearches, backend: CpuBackend, watch: Watch) -> None:
        self._light, self._backend, self._watch = light, backend, watch
        self.kind = light.kind
        self._passed: list[_Generation] = []

    def after(self, generations: int) -> _Generation:
        """Searches on, if need be."""
        light = self._light
        while light.generations < generations:
            for anneals in light.breed():
                self._backend.advance([anneals], self._watch.goes_on)
                if self._watch.stopped:
                    raise CalledOffError
            work = light.proposals / PILOT_NULLS
            self._passed.append(_Generation(work, light.q(), light.labels()))
        return self._passed[generations - 1]

    def longer_than(self, generations: int) -> _Generation:
        """Several times as long, or as far as it has got."""
        return self.after(max(_LONGER * generations, len(self._passed)))

    def q_for(self, work: float) -> Floats:
        """Between the two generations that took less and more, if there are two."""
        count = 1
        while self.after(count).work < work:
            count += 1
        early, late = self.after(max(count - 1, 1)), self.after(count)
        share = (late.work - work) / (late.work - early.work) if count > 1 else 0.0
        return late.q - share * (late.q - early.q)


def _bearable(z: float) -> float:
    """The shortfall, in the nulls' standard deviations, that moves z by 3% or 0.1.

    One of d moves z by d, and by up to a quarter of d in proportion, as it widens their spread.
    """
    return max(0.1, 0.03 * abs(z)) / (1 + abs(z) / 4)


def _error_of_mean(values: Floats) -> float:
    return float(values.std(ddof=1)) / math.sqrt(len(values))


def _leading(courses: list[_Course], work: float) -> list[_Course]:
    """Those that are not clearly behind after so much work, the most promising first."""
    found = {course: course.q_for(work) for course in courses}
    best = max(found.values(), key=np.mean)
    close = [
        c for c, q in found.items() if (best - q).mean() <= _CLEARLY * _error_of_mean(best - q)
    ]
    # A way that reheats gains early and stalls later, so it must win clearly.
    return sorted(close, key=lambda c: (c.kind.line, -found[c].mean(), c.after(1).work))


def _to_come(gains: Floats, behind: Floats) -> float:
    """What the longer searches still lack. A few full searches cannot tell that, but bound it."""
    doubt = max(_error_of_mean(behind), float(gains.std()) / math.sqrt(len(behind)))
    return float(np.clip(_TO_COME * gains.mean(), behind.mean() - doubt, behind.mean() + doubt))


class _Flight:
    """One pilot, while it is under way."""

    def __init__(
        self, subject: Subject, observed: float, backend: CpuBackend, watch: Watch
    ) -> None:
        self._settings, self._observed = subject.settings, observed
        self._backend, self._watch = backend, watch
        self._stack = subject.nulls().stack(range(PILOT_NULLS))
        self._full: dict[int, Found] = {}
        self._search_in_full(range(CHECKED))
        checked = [self._full[number] for number in range(CHECKED)]
        self._full_work = sum(found.proposals for found in checked) // CHECKED
        first, modules = pose(self._stack.web(0)), [found.modules for found in checked]
        self._kind = Kind(first.leaders, first.width, first.is_large)
        self._modules = statistics.median_high(modules)

    def plan(self, n: int) -> tuple[Pilot, Floats]:
        """With the measures of the first nulls, at most n, as any task would find them."""
        cut_short = any(each.measures[MEASURES.index("cut_short")] for each in self._full.values())
        course = None if cut_short or not self._full_work else self._race()
        generations = self._enough(course) if course else 0
        if not (course and generations):
            pilot = Pilot(self._full_work, self._kind)
            values = np.empty((len(self._full), len(MEASURES)))
        else:
            pilot = self._light_plan(course, generations)
            values = measure_all(self._stack, course.after(generations).labels)[:n]
            again = pilot.needs_full(range(len(values)), values[:, 0]).nonzero()[0]
            self._search_in_full(again[again >= len(self._full)].tolist())
        for number in self._full.keys() & range(len(values)):
            values[number] = self._full[number].measures
        return pilot, values[:n]

    def _race(self) -> _Course | None:
        """The way that gets furthest for the same work."""
        kinds, seed = [self._kind], self._settings.seed
        assert seed is not None
        if allows_volleys(self._kind.leaders, self._kind.width, self._modules):
            kinds += [self._kind._replace(way=way, modules=self._modules) for way in WAYS[1:]]
        numbers, backend, watch = range(PILOT_NULLS), self._backend, self._watch
        first = light_searches(self._stack, numbers, seed, kinds[0], watch)
        courses = [_Course(first.afresh(kind), backend, watch) for kind in kinds]
        courses = [each for each in courses if each.after(1).work < _WORTH_IT * self._full_work]
        for share in (_RACE / 4, _RACE / 2, _RACE):
            if len(courses) > 1:
                work = max(share * self._full_work, *(each.after(1).work for each in courses))
                courses = _leading(courses, work)
        return courses[0] if courses else None

    def _enough(self, course: _Course) -> int:
        """The fewest generations that z can bear; 0 if none are worth it, or can be judged."""
        generations = 1
        while 0 < (light := course.after(generations)).work < _WORTH_IT * self._full_work:
            if _LONGER * light.work > _DIRECT * self._full_work:
                self._search_in_full(range(len(self._full), PILOT_NULLS))
            if len(self._full) == PILOT_NULLS:
                better, to_come = self._full_q(), 0.0
            else:
                better = course.longer_than(generations).q
                to_come = _to_come(better - light.q, self._full_q() - better[:CHECKED])
            gains, spread = better - light.q, float(better.std(ddof=1))
            if spread < _NO_SPREAD:
                break
            aim = _SAFETY * _bearable((self._observed - better.mean()) / spread) * spread
            if gains.mean() + _error_of_mean(gains) / 2 + to_come <= aim:
                return generations
            generations += 1 + generations // 8
        return 0

    def _light_plan(self, course: _Course, generations: int) -> Pilot:
        light, full = course.after(generations), self._full_q()
        q = better = measure_all(self._stack, light.labels)[:, 0]
        if len(full) < PILOT_NULLS:
            better = measure_all(self._stack, course.longer_than(generations).labels)[:, 0]
        # With the longer searches of all as a step between, the mean of a few is far steadier.
        loss = (better - q).mean() + (full - better[: len(full)]).mean()
        spread, behind = q.std(ddof=1), full - q[: len(full)]
        below = spread + 2 * max(behind.max(), (better - q).max(), 0.0)
        above = 0.25 * spread + 2 * max(-behind.min(), 0.0)
        near = float(self._observed - below), float(self._observed + above)
        work = light.work + self._full_work * np.mean((near[0] <= q) & (q <= near[1]))
        checked, loss = tuple(range(len(full))), round(float(loss), 13) + 0.0
        return Pilot(int(work), course.kind, generations, checked, near, loss)

    def _full_q(self) -> Floats:
        """Of the first nulls."""
        return np.array([self._full[number].measures[0] for number in range(len(self._full))])

    def _search_in_full(self, numbers: Sequence[int]) -> None:
        def search(number: int) -> None:
            null = number, self._stack.web(number)
            search_in_full(
                [null], self._settings, CpuBackend(1), self._watch, self._full.__setitem__
            )

        list(self._backend.each(search, numbers, STEP_COST))
        if self._watch.stopped:
            raise CalledOffError


def run_pilot(subject: Subject, observed: float, n: int, watch: Watch) -> tuple[Pilot, Floats]:
    """The plan for a web whose Q is `observed`, and the measures of its first nulls, at most n."""
    with contextlib.closing(CpuBackend(subject.settings.threads or 1)) as backend:
        return _Flight(subject, observed, backend, watch).plan(n)
