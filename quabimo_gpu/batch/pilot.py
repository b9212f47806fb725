"""Choosing how hard to search a web's nulls, and measuring what that loses.

Some nulls choose the effort, by how much their Q still rises. Others are then searched both lightly
and in full. It all follows from the web and the seed.
"""

import contextlib
import dataclasses
import itertools
from collections.abc import Sequence

import numpy as np

from quabimo_gpu.analysis.measures import MEASURES, measure_all
from quabimo_gpu.backends.cpu import CpuBackend
from quabimo_gpu.batch.searches import ALONE, STEP_COST, Found, light_searches, search_in_full
from quabimo_gpu.batch.subject import CalledOffError, Pilot, Subject, Watch
from quabimo_gpu.search.light import Kind, LightSearches
from quabimo_gpu.search.problem import pose
from quabimo_gpu.webs.links import Floats

CHECKED = 6  # nulls in a check; the first are always searched in full
CHOOSING = 24
_MOST_CHECKS = 3
PILOT_NULLS = CHOOSING + _MOST_CHECKS * CHECKED  # that a pilot may draw

# Shortfalls, in standard deviations of the nulls' Q. One of d moves z by d, and by up to a quarter
# of d in proportion, because it also widens the nulls' spread.
_AIM, _AIM_IF_WEAK = 0.07, 0.04
_WEAK = 8.0  # |z| below which the first of those errors matters
_TOO_LARGE = 2.5  # times the aim; a check is a mean of few
_DECAY = 0.65  # the shortfall falls with this power of the work
_WORTH_IT = 0.6  # the share of a full search's work beyond which a light one is not used
_NO_SPREAD = 1e-9


class _NotWorthItError(Exception):
    """Light searches would be no faster, or cannot be judged."""


class _Flight:
    """One pilot, while it is under way."""

    def __init__(
        self, subject: Subject, observed: float, backend: CpuBackend, watch: Watch
    ) -> None:
        self._settings, self._nulls = subject.settings, subject.nulls()
        self._observed, self._backend, self._watch = observed, backend, watch
        first = pose(self._nulls.stack([0]).web(0))
        self.kind = Kind(first.leaders, first.width, first.is_large)
        self.full: dict[int, Found] = {}
        self.failed: float | None = None  # the shortfall of the first check, if it was too large
        self._numbers = range(CHECKED, CHECKED + CHOOSING)
        self._stack = self._nulls.stack(self._numbers)
        self._choosing = self._start(self._numbers)
        self._course: list[tuple[float, Floats]] = []  # by generation: work for a null, and Q

    @property
    def full_work(self) -> int:
        """The proposals of a full search."""
        return int(np.mean([self.full[number].proposals for number in range(CHECKED)]))

    def plan(self) -> Pilot:
        """Or _NotWorthItError."""
        checked, fresh = range(CHECKED), self._numbers.stop
        self.search_in_full(checked)
        while len(self._course) < 2 or self._expected() > self._aim():
            self._go_on()
        if len(self._course) == 2 and self._expected() + self._gains().mean() <= self._aim() / 2:
            # The second generation has shown that the first is enough.
            self._choosing, self._course = self._start(self._numbers), []
            self._go_on()
        for checks in itertools.count(1):
            light = self._start(checked)
            losses = self._losses(light, checked)
            if abs(losses.mean()) <= _TOO_LARGE * self._aim():
                break
            self.failed = self.failed or losses.mean() / self._spread()
            if checks == _MOST_CHECKS or losses.mean() < 0:
                raise _NotWorthItError
            while self._losses(light, checked).mean() > self._aim():
                self._go_on()
            # These nulls have now had a say in the effort, so others must judge it.
            checked, fresh = range(fresh, fresh + CHECKED), fresh + CHECKED
            self.search_in_full(checked)

        spread, worst = self._spread(), max(abs(losses).max(), self._gains().max())
        near = self._observed - spread - 2 * worst, self._observed + 0.25 * spread
        work, q = self._course[-1]
        work += self.full_work * np.mean((near[0] <= q) & (q <= near[1]))
        band = float(near[0]), float(near[1])
        return Pilot(
            int(work),
            self.kind,
            len(self._course),
            (*sorted(self.full),),
            band,
            round(float(losses.mean()), 13) + 0.0,
        )

    def values(self, pilot: Pilot, n: int) -> Floats:
        """The measures of the first nulls, as any task would find them."""
        rows = {}
        if pilot.generations:
            light = measure_all(self._stack, self._choosing.labels())
            rows = dict(zip(self._numbers, light, strict=True))
            again = np.array(self._numbers)[pilot.needs_full(self._numbers, light[:, 0])]
            self.search_in_full(again[again < n].tolist())
        rows |= {number: found.measures for number, found in self.full.items()}
        return np.array(
            [rows[number] for number in itertools.takewhile(rows.__contains__, range(n))]
        )

    def search_in_full(self, numbers: Sequence[int]) -> None:
        def search(number: int) -> None:
            null = number, self._nulls.stack([number]).web(0)
            search_in_full(
                [null], self._settings, CpuBackend(1), self._watch, self.full.__setitem__
            )

        list(self._backend.each(search, numbers, STEP_COST))
        if self._watch.stopped:
            raise CalledOffError

    def _start(self, numbers: range) -> LightSearches:
        assert self._settings.seed is not None
        return light_searches(self._nulls.stack(numbers), numbers, self._settings.seed, self.kind)

    def _breed(self, light: LightSearches) -> None:
        for anneals in light.breed(ALONE, self._watch.goes_on):
            self._backend.advance([anneals], self._watch.goes_on)
            if self._watch.stopped:
                raise CalledOffError

    def _go_on(self) -> None:
        """One more generation, if there is hope."""
        work = self._course[-1][0] if self._course else 0.0
        if len(self._course) >= 8:
            work *= max(1.0, self._expected() / self._aim() / 2) ** (1 / _DECAY)
        cut_short = any(found.measures[MEASURES.index("cut_short")] for found in self.full.values())
        if cut_short or work >= _WORTH_IT * self.full_work:
            raise _NotWorthItError
        self._breed(self._choosing)
        self._course.append((self._choosing.proposals / CHOOSING, self._choosing.q()))
        if self._spread() < _NO_SPREAD or self._course[-1][0] >= _WORTH_IT * self.full_work:
            raise _NotWorthItError

    def _losses(self, light: LightSearches, numbers: range) -> Floats:
        while light.generations < len(self._course):
            self._breed(light)
        found = measure_all(self._nulls.stack(numbers), light.labels())[:, 0]
        return np.array([self.full[number].measures[0] for number in numbers]) - found

    def _spread(self) -> float:
        return float(self._course[-1][1].std(ddof=1))

    def _aim(self) -> float:
        """The shortfall to aim for, in units of Q."""
        weak = abs(self._observed - self._course[-1][1].mean()) < _WEAK * self._spread()
        return (_AIM_IF_WEAK if weak else _AIM) * self._spread()

    def _earlier(self) -> tuple[float, Floats]:
        """The last generation by which at most a quarter of the work was done, or the first."""
        early = [each for each in self._course if 4 * each[0] <= self._course[-1][0]]
        return (early or self._course[:1])[-1]

    def _gains(self) -> Floats:
        return self._course[-1][1] - self._earlier()[1]

    def _expected(self) -> float:
        """The shortfall that is left, if it goes on falling as it does on other webs."""
        growth = (self._course[-1][0] + 2) / (self._earlier()[0] + 1)
        return float(self._gains().mean() / (growth**_DECAY - 1))


def run_pilot(subject: Subject, observed: float, n: int, watch: Watch) -> tuple[Pilot, Floats]:
    """The plan for a web whose Q is `observed`, and the measures of its first nulls, at most n."""
    with contextlib.closing(CpuBackend(subject.settings.threads or 1)) as backend:
        flight = _Flight(subject, observed, backend, watch)
        try:
            pilot = flight.plan()
        except _NotWorthItError:
            pilot = Pilot(flight.full_work, flight.kind)
        if flight.failed is not None:
            outcome = "made longer" if pilot.generations else "replaced by full ones"
            notice = f"the nulls' light searches were off by {abs(flight.failed):.2f} sd at first"
            pilot = dataclasses.replace(pilot, notice=f"{notice}, so they were {outcome}")
        return pilot, flight.values(pilot, n)
