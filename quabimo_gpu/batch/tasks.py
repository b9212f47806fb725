"""The work that threads and Dask workers do. It needs no files."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from quabimo_gpu.analysis.indices import INDICES, index_values
from quabimo_gpu.analysis.measures import MEASURES, measure_all
from quabimo_gpu.backends.fleet import Fleet
from quabimo_gpu.backends.select import Choice, Workload, choose_backend
from quabimo_gpu.backends.warm_up import warm_up
from quabimo_gpu.batch import pilot, searches
from quabimo_gpu.batch.subject import Pilot, Subject, Watch
from quabimo_gpu.null_models.null_webs import RESTRICTED
from quabimo_gpu.results.module_web import ModuleWeb
from quabimo_gpu.search.plans import Plan, run_plans
from quabimo_gpu.search.protocol import Backend
from quabimo_gpu.search.settings import Settings
from quabimo_gpu.webs.links import Floats, Links, Stack

# The bytes of the nulls that go into one compiled call, and of all that a GPU's feeder has in hand.
_PIECE_BYTES, _FEEDER_BYTES = 2**23, 2**30
_MOST_IN_A_PIECE = 256
_FULL_ON_A_GPU = 512  # searches at once


class Wanted(NamedTuple):
    """What is missing of some nulls."""

    numbers: range
    measures: bool = True
    indices: bool = False


class Done(NamedTuple):
    """Of the first of those nulls, or of all unless the task was stopped."""

    measures: Floats
    indices: Floats
    on_gpu: bool


def most_on_a_gpu(subject: Subject) -> int:
    """The nulls that one feeder works on at a time."""
    return max(1, _FEEDER_BYTES // subject.null_bytes)


def fleet_for(settings: Settings, load: Workload | None, watch: Watch, cores: int = 1) -> Fleet:
    """The GPUs for a web's nulls: none, unless they are asked for or worth it."""
    wanted = load and (
        settings.backend == "cuda" or (settings.backend == "auto" and load.suits_a_gpu)
    )
    if not (load and wanted and settings.method == "tempering"):
        return Fleet(Choice((), ""), False, 1)
    if watch.fleet is None:
        choice = choose_backend(settings, load, several=True)
        watch.fleet = Fleet(choice, settings.backend == "cuda", cores)
    return watch.fleet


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
    fleet_for(subject.settings, subject.load if chunk.searched else None, watch).run(chunk.work)
    count = int(np.append(chunk.finished, False).argmin())
    measures, indices = (
        chunk.measures[: count * wanted.measures],
        chunk.indices[: count * wanted.indices],
    )
    return Done(measures, indices, chunk.on_gpu)


class _Chunk:
    def __init__(self, subject: Subject, wanted: Wanted, watch: Watch) -> None:
        self._subject, self._wanted, self._watch = subject, wanted, watch
        self._nulls, self._start = subject.nulls(), wanted.numbers.start
        self._light = subject.pilot if subject.pilot and subject.pilot.generations else None
        self.searched, self.on_gpu = wanted.measures and subject.model != RESTRICTED, False
        self.finished = np.zeros(len(wanted.numbers), np.bool_)
        self.measures = np.empty((len(wanted.numbers), len(MEASURES)))
        self.indices = np.empty((len(wanted.numbers), len(INDICES)))

    def work(self, backend: Backend, on_gpu: bool) -> None:
        """Do what is unfinished. A GPU wants many nulls at once; a CPU wants few, in its cache."""
        self.on_gpu, subject, watch = on_gpu, self._subject, self._watch
        size = min(max(1, _PIECE_BYTES // subject.null_bytes), _MOST_IN_A_PIECE)
        left = (self._start + (~self.finished).nonzero()[0]).tolist()
        together = most_on_a_gpu(subject) if on_gpu else size
        for group in _split(left, len(left) if on_gpu else size):
            plans = (self._first_pass(piece) for piece in _split(group, size))
            run_plans(plans, backend, watch.goes_on, -(-together // size), searches.STEP_COST)
            again = [number for number in group if not self.finished[number - self._start]]
            at_once = min(together, _FULL_ON_A_GPU) if on_gpu else 1
            drawn = map(self._draw, again)
            searches.search_in_full(drawn, subject.settings, backend, watch, self._keep, at_once)

    def _first_pass(self, numbers: list[int]) -> Plan:
        """All but the full searches."""
        subject, rows = self._subject, np.subtract(numbers, self._start)
        if self.searched and not (self._light or self._wanted.indices):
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

    def _draw(self, number: int) -> tuple[int, Links]:
        return number, self._nulls.stack([number]).web(0)

    def _keep(self, number: int, found: searches.Found) -> None:
        self.measures[number - self._start] = found.measures
        self.finished[number - self._start] = True
        self._watch.count(1)


def _split(numbers: list[int], size: int) -> Iterator[list[int]]:
    return (numbers[at : at + size] for at in range(0, len(numbers), max(size, 1)))


def _on_observed(stack: Stack, labels: np.ndarray) -> Floats:
    return measure_all(stack, np.tile(labels, (len(stack.ends) - 1, 1)))
