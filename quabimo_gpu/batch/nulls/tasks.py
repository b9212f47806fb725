"""The work that threads and Dask workers do. It needs no files."""

import contextlib
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from quabimo_gpu.analysis.indices import INDICES, index_values
from quabimo_gpu.analysis.measures import MEASURES, measure_all
from quabimo_gpu.backends import select
from quabimo_gpu.backends.warm_up import warm_up
from quabimo_gpu.batch.nulls import pilot, searches
from quabimo_gpu.batch.nulls.subject import Pilot, Subject
from quabimo_gpu.batch.watch import Watch
from quabimo_gpu.null_models.null_webs import RESTRICTED
from quabimo_gpu.results.module_web import ModuleWeb
from quabimo_gpu.search.plans import Plan, run_plans
from quabimo_gpu.search.protocol import Backend
from quabimo_gpu.webs.links import Floats, Links, Stack

# The bytes of the nulls that go into one compiled call, and of all that a GPU's feeder has in hand.
_PIECE_BYTES, _FEEDER_BYTES = 2**23, 2**30
_MOST_IN_A_PIECE = 256
# A feeder's pieces are up to so many times as large, as long as each thread gets so many.
_FEEDER_PIECES, _PIECES_PER_THREAD = 3, 2
_MOST_ON_A_GPU = 8192
_SWAPS_PER_CELL = 100


class Wanted(NamedTuple):
    """What is missing of some nulls."""

    numbers: range
    measures: bool = True
    indices: bool = False


class Done(NamedTuple):
    """Of the first of those nulls, or of all unless the task was stopped."""

    measures: Floats
    indices: Floats


def most_on_a_gpu(null_bytes: int) -> int:
    """The nulls that one feeder works on at a time."""
    return max(1, min(_FEEDER_BYTES // null_bytes, _MOST_ON_A_GPU))


def search_seconds(result: ModuleWeb) -> float:
    """Modelled, to search a web like this one on a core. Given modules took no swaps to go by."""
    guess = _SWAPS_PER_CELL * result.web.matrix.size
    return select.core_seconds(
        guess if result.is_given else result.proposals, max(result.web.shape)
    )


def search_observed(subject: Subject, watch: Watch | None = None) -> ModuleWeb:
    """The modules of the web itself."""
    return searches.search_alone(subject.matrix(), subject.settings, watch or Watch())


def run_pilot(
    subject: Subject, observed: float, n: int, watch: Watch | None = None
) -> tuple[Pilot, Floats]:
    """See `pilot.run_pilot`. It is too small for a GPU."""
    warm_up(subject.shape[0] * subject.shape[1])
    return pilot.run_pilot(subject, observed, n, watch or Watch())


def search_nulls(subject: Subject, wanted: Wanted, watch: Watch | None = None) -> Done:
    """Draw some nulls, and measure them."""
    chunk = _Chunk(subject, wanted, watch := watch or Watch())
    if chunk.searched and subject.settings.method == "tempering":
        warm_up(subject.shape[0] * subject.shape[1])
    with contextlib.closing(select.open_for_a_batch(subject.settings)) as backend:
        chunk.work(backend)
    count = int(np.append(chunk.finished, False).argmin())
    measures, indices = (
        chunk.measures[: count * wanted.measures],
        chunk.indices[: count * wanted.indices],
    )
    return Done(measures, indices)


class _Chunk:
    def __init__(self, subject: Subject, wanted: Wanted, watch: Watch) -> None:
        self._subject, self._wanted, self._watch = subject, wanted, watch
        self._nulls, self._start = subject.nulls(), wanted.numbers.start
        self._light = subject.pilot if subject.pilot and subject.pilot.generations else None
        self.searched = wanted.measures and subject.model != RESTRICTED
        self.finished = np.zeros(len(wanted.numbers), np.bool_)
        self.measures = np.empty((len(wanted.numbers), len(MEASURES)))
        self.indices = np.empty((len(wanted.numbers), len(INDICES)))

    def work(self, backend: Backend) -> None:
        """A GPU wants all nulls at once; a CPU wants few, in its cache."""
        subject, watch, numbers = self._subject, self._watch, list(self._wanted.numbers)
        size = together = min(max(1, _PIECE_BYTES // subject.null_bytes), _MOST_IN_A_PIECE)
        if subject.settings.backend == "cuda":
            pieces = _PIECES_PER_THREAD * (subject.settings.threads or 1)
            together, size = (
                len(numbers),
                max(1, min(_FEEDER_PIECES * size, len(numbers) // pieces)),
            )
        for group in _split(numbers, together):
            plans = (self._first_pass(piece) for piece in _split(group, size))
            run_plans(plans, backend, watch.goes_on, searches.STEP_COST)
            again = [number for number in group if not self.finished[number - self._start]]
            searches.search_in_full(again, self._draw, subject.settings, backend, watch, self._keep)

    def _first_pass(self, numbers: list[int]) -> Plan:
        """All but the full searches."""
        subject, rows = self._subject, np.subtract(numbers, self._start)
        if self._watch.stopped or (self.searched and not (self._light or self._wanted.indices)):
            return
        stack, finished = self._nulls.stack(numbers), rows[: len(rows) * (not self.searched)]
        assert subject.labels is not None
        assert subject.settings.seed is not None
        if self._wanted.indices:
            self.indices[rows] = index_values(stack, subject.labels)
        if self.searched and (plan := self._light):
            light = searches.light_searches(
                stack, numbers, subject.settings.seed, plan.kind, self._watch
            )
            while light.generations < plan.generations:
                yield from light.breed()
            self.measures[rows] = measure_all(stack, light.finished())
            finished = rows[~plan.needs_full(numbers, self.measures[rows, 0])]
        elif self._wanted.measures and not self.searched:
            self.measures[rows] = _on_observed(stack, subject.labels)
        self.finished[finished] = True
        self._watch.count(len(finished))

    def _draw(self, number: int) -> tuple[Links, int]:
        return searches.null_and_seed(self._nulls, self._subject.settings, number)

    def _keep(self, number: int, found: searches.Found) -> None:
        self.measures[number - self._start] = found.measures
        self.finished[number - self._start] = True
        self._watch.count(1)


def _split(numbers: list[int], size: int) -> Iterator[list[int]]:
    return (numbers[at : at + size] for at in range(0, len(numbers), max(size, 1)))


def _on_observed(stack: Stack, labels: np.ndarray) -> Floats:
    return measure_all(stack, np.tile(labels, (len(stack.ends) - 1, 1)))
