"""Light searches of a pilot's nulls, generation by generation, and the race between their ways."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from quabimo_gpu.batch.subject import CalledOffError, Watch
from quabimo_gpu.search.light import LightSearches
from quabimo_gpu.search.protocol import Backend
from quabimo_gpu.webs.links import Floats

_CLEARLY = 2.0  # standard errors


class Generation(NamedTuple):
    """Where the searches stood."""

    work: float  # proposals for a null
    q: Floats
    labels: NDArray[np.int32]  # of the leaders


class Course:
    """Some nulls, searched in one way."""

    def __init__(self, light: LightSearches, backend: Backend, watch: Watch) -> None:
        self.light, self._backend, self._watch = light, backend, watch
        self._passed: list[Generation] = []

    def after(self, generations: int) -> Generation:
        """Searches on, if need be."""
        light = self.light
        while light.generations < generations:
            for anneals in light.breed():
                self._backend.advance([anneals], self._watch.goes_on)
                if self._watch.stopped:
                    raise CalledOffError
            q = light.q()
            self._passed.append(Generation(light.proposals / len(q), q, light.best_labels()))
        return self._passed[generations - 1]

    def q_for(self, work: float) -> Floats:
        """Between the two generations that took less and more, if there are two."""
        count = 1
        while self.after(count).work < work:
            count += 1
        early, late = self.after(max(count - 1, 1)), self.after(count)
        share = (late.work - work) / (late.work - early.work) if count > 1 else 0.0
        return late.q - share * (late.q - early.q)


def error_of_mean(values: Floats) -> float:
    """The standard error."""
    return float(values.std(ddof=1)) / math.sqrt(len(values))


def race(courses: list[Course], most_work: float) -> Course:
    """The one that gets furthest for the same work. Those that fall clearly behind stop early."""
    for share in (0.25, 0.5, 1.0):
        if len(courses) > 1:
            work = max(share * most_work, *(each.after(1).work for each in courses))
            courses = _leading({each: each.q_for(work) for each in courses})
    return courses[0]


def _leading(found: dict[Course, Floats]) -> list[Course]:
    """The most promising first. A way that reheats gains early and stalls, so it comes last."""
    best = max(found.values(), key=np.mean)
    close = (c for c, q in found.items() if (best - q).mean() <= _CLEARLY * error_of_mean(best - q))
    return sorted(close, key=lambda c: (c.light.kind.line, -found[c].mean(), c.after(1).work))
