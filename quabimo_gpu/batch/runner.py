"""Leading cases to their ends: hand out tasks, collect their results, and keep them."""

import functools
import logging
from collections import deque
from collections.abc import Callable, Collection, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, CancelledError, Future, wait
from typing import Any, NamedTuple

import numpy as np

from quabimo_gpu.backends.select import CPU_LADDERS, CPU_SWEEPS
from quabimo_gpu.batch import tasks
from quabimo_gpu.batch.case import Case
from quabimo_gpu.batch.parts import guess_cost
from quabimo_gpu.batch.pilot import PILOT_NULLS
from quabimo_gpu.batch.pools import LOST_SCHEDULER, DaskPool, Pool, ThreadPool
from quabimo_gpu.batch.slurm import Jobs
from quabimo_gpu.batch.store import Store
from quabimo_gpu.batch.subject import Pilot
from quabimo_gpu.results.module_web import ModuleWeb
from quabimo_gpu.search.settings import Settings
from quabimo_gpu.support import checks
from quabimo_gpu.support.errors import BackendUnavailableError
from quabimo_gpu.support.progress import Progress, Reporter
from quabimo_gpu.webs.links import Floats

_CHUNK_SECONDS = 2.0  # of modelled work on one core; little is lost with it, and files are few
_LEAST_SECONDS = 0.003  # below which handing it out costs more
_MOST_IN_A_CHUNK = 2000
_GPU_CHUNK = 8192  # nulls, if the feeder's memory allows
_CHUNKS_PER_SLOT = 2  # of what is left, so that chunks shrink and all slots finish together
_MOST_RETRIES = 20


class MissingWorkError(RuntimeError):
    """One task could not be done. The rest of its web's work goes on."""


class Task(NamedTuple):
    """A function of `tasks`, and what to do with its result."""

    case: Case
    what: str
    call: tuple[Any, ...]
    keep: Callable[[Any], None]
    feeds: bool = False
    tries: int = 0


def prepare(
    cases: Sequence[Case],
    settings: Settings,
    null_search: str,
    store: Store | None,
    unread: Collection[str] = (),
) -> Settings:
    """Resolve the settings, apart from any machine, and take finished work from the store."""
    fixed = {"ladders": settings.ladders or CPU_LADDERS, "sweeps": settings.sweeps or CPU_SWEEPS}
    while True:
        stored = store.manifest.settings if store else None
        seed = checks.seed_or_drawn(
            stored.seed if stored and settings.seed is None else settings.seed
        )
        resolved = settings.updated(fixed | {"seed": seed, "deep": False})  # Q is the top level's
        if not store or store.manifest.admit(cases, resolved, null_search, unread):
            break
    if store:
        store.admitted = set(store.manifest.entries)
    for case in cases:
        if (store.manifest.null_search if store else null_search) != "full":
            case.allow_light(resolved)
        if store:
            store.restore(case)
    return resolved


def has_work(case: Case) -> bool:
    """Whether this run has anything to do for it."""
    unplanned = case.observed is None or case.awaits_pilot
    return bool(case.share) and (unplanned or any(case.missing(lambda: case.n)))


def run_cases(
    cases: Sequence[Case],
    settings: Settings,
    store: Store | None,
    progress: Progress,
    client: Any = None,
    jobs: Jobs | None = None,
) -> None:
    """Finish each case's share, or set its `error`."""
    reporter = Reporter(progress, " nulls")
    if any(map(has_work, cases)):
        pool = ThreadPool(settings) if client is None else DaskPool(client, jobs)
        _Run(cases, settings, store, pool).finish(reporter, jobs)


class _Run:
    def __init__(
        self, cases: Sequence[Case], settings: Settings, store: Store | None, pool: Pool
    ) -> None:
        self._settings, self._store, self._pool = settings, store, pool
        self._total = sum(len(share) for case in cases for share in case.share)
        self._unsent = sum(len(w.numbers) for case in cases for w in case.missing(lambda: 10**9))
        self._restored = self._done = self._total - self._unsent
        self._running: dict[Future[Any], tuple[Task, int]] = {}
        # The dearest first, so that none of them is left to start on its own at the end.
        self._unplanned = sorted(filter(has_work, cases), key=guess_cost, reverse=True)
        self._queue: deque[Iterator[Task]] = deque(map(self._next_tasks, self._unplanned))
        self._slots = self._feeders = 0

    def finish(self, reporter: Reporter, jobs: Jobs | None) -> None:
        try:
            while self._top_up():
                for future in wait(self._running, 0.2, FIRST_COMPLETED).done:
                    self._collect(future)
                watch = self._pool.watch
                done = max(self._restored + (watch.done if watch else 0), self._done)
                if jobs:
                    jobs.progress = f"{done:,} of {self._total:,} nulls are done"
                if reporter.is_due():
                    reporter.report(min(done, self._total), self._total)
        finally:
            reporter.close()
            self._pool.close()
            for future in list(self._running):
                if future.done() and not future.cancelled() and not future.exception():
                    self._collect(future)

    def _top_up(self) -> bool:
        """Keep the pool busy, with a bounded number of tasks. False when all is done."""
        self._slots = self._pool.slots()
        while self._queue and len(self._running) <= 2 * max(self._slots, self._feeders):
            task = next(self._queue[0], None)
            if task is None or not isinstance(task.case.error, MissingWorkError | None):
                self._queue.popleft()
            else:
                future = self._pool.submit(*task.call, feeds=task.feeds)
                self._running[future] = task, self._pool.interruptions()
        return bool(self._running)

    def _next_tasks(self, case: Case) -> Iterator[Task]:
        """The web itself, then the pilot, then the chunks. The first two each call this again."""
        if self._store:
            self._store.restore(case)  # another run may have been there
        if case.observed is None and case.supplied:
            self._take_observed(case, case.supplied)
        # With fewer webs than threads, each of the first two tasks takes several.
        threads = max(1, self._slots // len(self._unplanned)) if self._pool.watch else 1
        settings = self._settings.updated({"threads": threads})
        if case.observed is None:
            call: tuple[Any, ...] = tasks.search_observed, case.subject(settings)
            yield Task(case, "the web itself", call, functools.partial(self._keep_observed, case))
        elif case.awaits_pilot:
            call = (
                tasks.run_pilot,
                case.subject(settings, range(PILOT_NULLS)),
                case.observed.q,
                case.n,
            )
            yield Task(case, "the pilot", call, functools.partial(self._keep_pilot, case))
        else:
            self._unplanned.remove(case)
            yield from self._chunks(case)

    def _chunks(self, case: Case) -> Iterator[Task]:
        settings, cores = self._settings.updated({"threads": 1}), max(self._slots, 1)
        load = case.workload(cores)
        seconds = load._replace(cores=1).cpu_seconds / load.replicas + 1e-7 * case.web.links
        feeders = self._pool.feeders(settings, load) if load.proposals else 0
        self._feeders = max(self._feeders, feeders)
        on_gpu = min(_GPU_CHUNK, 2 * tasks.most_on_a_gpu(case.subject(settings)))

        def size() -> int:
            if feeders:
                return min(on_gpu, -(-load.replicas // feeders))
            shared = -(-max(self._unsent, 1) // (_CHUNKS_PER_SLOT * max(self._slots, 1)))
            most = min(int(_CHUNK_SECONDS / seconds) + 1, _MOST_IN_A_CHUNK)
            return min(most, max(shared, int(_LEAST_SECONDS / seconds), 1))

        def keep(start: int, done: tasks.Done) -> None:
            nonlocal feeders
            feeders = (feeders or max(self._slots, 1)) * done.on_gpu
            self._keep(case, "indices", start, done.indices)
            self._keep(case, "nulls", start, done.measures)
            self._done += max(len(done.measures), len(done.indices))

        for wanted in case.missing(size):
            numbers = wanted.numbers
            self._unsent -= len(numbers)
            call = tasks.search_nulls, case.subject(settings, numbers, cores), wanted
            what = f"nulls {numbers.start + 1:,} to {numbers.stop:,}"
            yield Task(case, what, call, functools.partial(keep, numbers.start), bool(feeders))

    def _collect(self, future: Future[Any]) -> None:
        task, interruptions = self._running.pop(future)
        try:
            result = future.result()
        except CancelledError:
            raise ConnectionError(LOST_SCHEDULER) from None
        except BackendUnavailableError:
            raise  # every other web would fail alike
        except Exception as error:
            if type(error).__name__ != "KilledWorker":
                task.case.error = error
            elif self._pool.interruptions() > interruptions and task.tries < _MOST_RETRIES:
                self._queue.appendleft(iter([task._replace(tries=task.tries + 1)]))
            else:
                task.case.error = MissingWorkError(
                    f"every worker that took {task.what} died, perhaps for want of memory or time; "
                    "that part is missing"
                )
                logging.getLogger("quabimo_gpu").warning(
                    "%s: %s", task.case.web.name, task.case.error
                )
        else:
            task.keep(result)

    def _take_observed(self, case: Case, modules: ModuleWeb) -> None:
        if self._store:
            self._store.keep_observed(case, modules)
        else:
            case.add_observed(modules)

    def _keep_observed(self, case: Case, modules: ModuleWeb) -> None:
        self._take_observed(case, modules)
        self._queue.appendleft(self._next_tasks(case))

    def _keep_pilot(self, case: Case, result: tuple[Pilot, Floats]) -> None:
        pilot, values = result
        if self._store:
            self._store.keep_pilot(case, pilot)
        else:
            case.pilot = pilot
        if case.pilot == pilot:
            # What a store has stays as it is, though another release's searches may have made it.
            unknown = (~case.known["nulls"][: len(values)]).nonzero()[0]
            for run in np.split(unknown, (np.diff(unknown) > 1).nonzero()[0] + 1):
                self._keep(case, "nulls", int(run.min(initial=len(values))), values[run])
            if not case.indices:
                own = sum(number in share for share in case.share for number in unknown.tolist())
                self._restored, self._done, self._unsent = (
                    self._restored + own,
                    self._done + own,
                    self._unsent - own,
                )
        self._queue.appendleft(self._next_tasks(case))

    def _keep(self, case: Case, kind: str, start: int, values: Floats) -> None:
        if len(values):
            case.add(kind, start, values)
            if self._store:
                self._store.write(case, kind, start, values)
