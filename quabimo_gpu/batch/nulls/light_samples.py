"""Light searches of a pilot's nulls, generation by generation, and the race between their ways."""

import copy
import math
from collections.abc import Callable, Iterable
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from quabimo_gpu.analysis.measures import measure_all
from quabimo_gpu.backends.cpu import CpuBackend
from quabimo_gpu.backends.threads import HostThreads
from quabimo_gpu.batch.monitor import TaskMonitor
from quabimo_gpu.batch.nulls.searches import light_searches
from quabimo_gpu.batch.nulls.task_input import TaskInput
from quabimo_gpu.search.breeding.light import LightSearches, LightSetup
from quabimo_gpu.search.host import Item, Value
from quabimo_gpu.webs.links import Floats, Stack

_CLEARLY = 2.0  # standard errors
_PIECES_PER_THREAD, _PIECE_BYTES = 4, 2**20  # at most so many, of at least this size
_COST_OF_A_BYTE = 4  # nanoseconds; a rough figure for the work on a piece


class Generation(NamedTuple):
    """Where the searches stood."""

    work: float  # proposals for a null
    q: Floats
    labels: list[NDArray[np.int32]]  # of the leaders, by piece


class _Piece(NamedTuple):
    """The nulls that one thread takes at a time."""

    stack: Stack
    light: LightSearches


class LightSample:
    """Some nulls, searched in one way."""

    def __init__(
        self,
        task_input: TaskInput,
        numbers: range,
        setup: LightSetup,
        host: HostThreads,
        monitor: TaskMonitor,
    ) -> None:
        self.setup, self._host, self._monitor = setup, host, monitor
        self._passed: list[Generation] = []
        nulls, seed, size = (
            task_input.nulls(),
            task_input.settings.seed,
            task_input.null_bytes * len(numbers),
        )
        assert seed is not None
        each = min(max(size // _PIECE_BYTES // host.threads, 1), _PIECES_PER_THREAD)
        count = min(each * host.threads, len(numbers)) if host.threads > 1 else 1
        self._cost = _COST_OF_A_BYTE * size // count

        def draw(own: NDArray[np.int64]) -> _Piece:
            stack = nulls.stack(own.tolist())
            return _Piece(stack, light_searches(stack, own.tolist(), seed, setup, monitor))

        self._pieces = self._each(draw, np.array_split(numbers, count))

    @property
    def generations(self) -> int:
        """That have been made."""
        return len(self._passed)

    def afresh(self, setup: LightSetup) -> Self:
        """The same nulls, to be searched in another way."""
        other = copy.copy(self)
        other.setup, other._passed = setup, []
        other._pieces = [_Piece(stack, light.afresh(setup)) for stack, light in self._pieces]
        return other

    def after(self, generations: int) -> Generation:
        """Searches on, if need be."""
        lights = [piece.light for piece in self._pieces]
        while self.generations < generations:
            q = np.concatenate(self._each(self._breed, lights))
            work = sum(light.proposals for light in lights) / len(q)
            self._passed.append(Generation(work, q, [light.best_labels() for light in lights]))
        return self._passed[generations - 1]

    def measures(self, generations: int) -> Floats:
        """Of the nulls' finished partitions, after so many."""
        labels = self.after(generations).labels

        def measure(number: int) -> Floats:
            stack, light = self._pieces[number]
            return measure_all(stack, light.finished(labels[number]))

        return np.concatenate(self._each(measure, range(len(labels))))

    def _breed(self, light: LightSearches) -> Floats:
        backend = CpuBackend(1)
        for work in light.breed():
            backend.advance([work], self._monitor.goes_on)
            self._monitor.check()
        return light.q()

    def _each(self, function: Callable[[Item], Value], items: Iterable[Item]) -> list[Value]:
        return list(self._host.each(function, items, self._cost))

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


def race(samples: list[LightSample], most_work: float) -> LightSample:
    """The one that gets furthest for the same work. Those that fall clearly behind stop early."""
    for share in (0.25, 0.5, 1.0):
        if len(samples) > 1:
            work = max(share * most_work, *(each.after(1).work for each in samples))
            samples = _leading({each: each.q_for(work) for each in samples})
    return samples[0]


def _leading(found: dict[LightSample, Floats]) -> list[LightSample]:
    """The most promising first. A way that reheats gains early and stalls, so it comes last."""
    best = max(found.values(), key=np.mean)
    close = (c for c, q in found.items() if (best - q).mean() <= _CLEARLY * error_of_mean(best - q))
    return sorted(close, key=lambda c: (c.setup.line, -found[c].mean(), c.after(1).work))
