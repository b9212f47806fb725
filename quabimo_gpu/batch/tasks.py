"""The work that threads and Dask workers do. It needs no files, and each task uses one core."""

import time
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from quabimo_gpu.analysis.measures import MEASURES, measure
from quabimo_gpu.backends.select import Choice, choose_backend, fall_back
from quabimo_gpu.methods.dispatch import run_method
from quabimo_gpu.null_models.null_webs import NullWebs
from quabimo_gpu.results.module_web import ModuleWeb
from quabimo_gpu.search.controller import Search
from quabimo_gpu.search.plans import run_plans
from quabimo_gpu.search.problem import pose
from quabimo_gpu.search.settings import Settings
from quabimo_gpu.support.errors import DeviceError
from quabimo_gpu.version import __version__
from quabimo_gpu.webs.links import Floats, Labelling, links_of
from quabimo_gpu.webs.web import Web


class Subject(NamedTuple):
    """A web, small for the wire, and what to do with it."""

    shape: tuple[int, int]
    cells: NDArray[np.intp]  # the links, as flat indices
    weights: Floats
    model: str
    settings: Settings  # the same whatever the worker
    version: str = __version__

    def matrix(self) -> Floats:
        """The web's matrix."""
        if self.version != __version__:
            raise RuntimeError(f"a worker has quabimo-gpu {__version__}, not {self.version}")
        matrix = np.zeros(self.shape)
        matrix.flat[self.cells] = self.weights
        return matrix


class Watch:
    """How a client follows and stops tasks in its own process. Remote tasks get a blank one."""

    def __init__(self) -> None:
        self.stopped = False
        self.done = 0  # nulls, for the progress display


class CalledOffError(Exception):
    """The client stopped a task before it had anything to return."""


def search_observed(subject: Subject, watch: Watch | None = None) -> ModuleWeb:
    """The modules of the web itself."""

    return _search_alone(subject.matrix(), subject.settings, watch or Watch())


def _search_alone(matrix: Floats, settings: Settings, watch: Watch) -> ModuleWeb:
    def check(_: object) -> None:
        if watch.stopped:
            raise CalledOffError

    return run_method(Web(matrix), settings, check)


def search_nulls(subject: Subject, numbers: range, watch: Watch | None = None) -> Floats:
    """The measures of these nulls; if stopped, of the first few."""
    watch = watch or Watch()
    settings = subject.settings
    assert settings.seed is not None
    nulls = NullWebs(subject.matrix(), numbers.stop, subject.model, settings.seed)
    tempering = settings.method == "tempering"
    choice = choose_backend(settings) if tempering else Choice(None, "")
    rows: list[list[float]] = []
    while (left := numbers[len(rows) :]) and not watch.stopped:
        # A GPU wants many webs to a launch; a CPU wants one in its cache.
        together = left if choice.device else left[:1]
        try:
            if tempering:
                found = _temper_together(
                    nulls, together, settings, choice, lambda: not watch.stopped
                )
            else:
                own = settings.updated({"seed": nulls.search_seed(left[0])})
                found = [_measure_result(_search_alone(nulls[left[0]], own, watch))]
        except CalledOffError:
            break
        except DeviceError as error:
            if settings.backend == "cuda":
                raise
            choice = fall_back(error)
        else:
            rows += found
            watch.done += len(found)
    return np.array(rows).reshape(-1, len(MEASURES))


def _measure_result(result: ModuleWeb) -> list[float]:
    partition = Labelling(result.row_labels, result.col_labels, result.q)
    cut_short = result.stop_reason in ("time_limit", "target")
    return measure(links_of(result.web.matrix), partition, cut_short)


def _temper_together(
    nulls: NullWebs, numbers: range, settings: Settings, choice: Choice, wanted: Callable[[], bool]
) -> list[list[float]]:
    searches = [
        Search(pose(links_of(nulls[number])), settings.updated({"seed": nulls.search_seed(number)}))
        for number in numbers
        if wanted()
    ]
    start = time.perf_counter()

    def carry_on() -> bool:
        late = settings.time_limit and time.perf_counter() - start >= settings.time_limit
        return wanted() and not late

    backend = choice.open(1)
    try:
        plans = [search.work(backend, carry_on) for search in searches]
        run_plans(plans, backend, carry_on, len(plans))
    finally:
        backend.close()
    return [
        measure(
            search.problem.links, search.outcome().partition, search.stop_reason in ("", "target")
        )
        for search in (searches if wanted() else [])
    ]
