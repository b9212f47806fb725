"""Leading null tests to their ends: the web itself, the pilot, the nulls, and keeping them all."""

import functools
import logging
from collections.abc import Callable, Collection, Sequence
from typing import Any

import numpy as np

from quabimo_gpu.backends.select import CPU_LADDERS, CPU_SWEEPS
from quabimo_gpu.batch.cluster.parts import guess_cost
from quabimo_gpu.batch.cluster.pools import DaskPool, Pool, ThreadPool
from quabimo_gpu.batch.cluster.slurm import Jobs
from quabimo_gpu.batch.nulls import tasks
from quabimo_gpu.batch.nulls.case import Case
from quabimo_gpu.batch.nulls.pilot import PILOT_NULLS
from quabimo_gpu.batch.nulls.subject import Pilot, null_bytes
from quabimo_gpu.batch.queue.run import Run, WorkersDiedError
from quabimo_gpu.batch.queue.work import Lot, Task
from quabimo_gpu.batch.store.folder import Store
from quabimo_gpu.batch.store.requests import write_request
from quabimo_gpu.null_models.null_webs import RESTRICTED
from quabimo_gpu.results.makers import CPU
from quabimo_gpu.results.module_web import ModuleWeb
from quabimo_gpu.settings.values import Settings
from quabimo_gpu.support import checks
from quabimo_gpu.support.progress import Progress, Reporter
from quabimo_gpu.webs.links import Floats

_LIGHT_SHARE = 1 / 30  # of a full search's work, as a guess before the pilot


class MissingWorkError(RuntimeError):
    """One task could not be done. The rest of its web's work goes on."""


def prepare(
    cases: Sequence[Case],
    settings: Settings,
    null_search: str,
    store: Store | None,
    unread: Collection[str] = (),
) -> Settings:
    """Resolve the settings, apart from any machine, and take finished work from the store."""
    while True:
        stored = store.manifest.settings if store else None
        seed = checks.seed_or_drawn(
            stored.seed if stored and settings.seed is None else settings.seed
        )
        # What is left open goes on as it was: earlier releases stored what they had resolved.
        own = {
            name: getattr(settings, name) or (getattr(stored, name) if stored else usual)
            for name, usual in (("ladders", CPU_LADDERS), ("sweeps", CPU_SWEEPS), ("rungs", None))
        }
        resolved = settings.updated(own | {"seed": seed, "deep": False})  # Q is the top level's
        if not store or store.manifest.admit(cases, resolved, null_search, unread):
            break
    if store:
        store.admitted = set(store.manifest.entries)
        write_request(store.folder, cases)
    for case in cases:
        if (store.manifest.null_search if store else null_search) != "full":
            case.allow_light(resolved)
        if store:
            store.restore(case)
    return resolved


def has_work(case: Case) -> bool:
    """Whether this run has anything to do for it."""
    unplanned = case.observed is None or case.awaits_pilot
    return bool(case.share) and (unplanned or any(case.missing()))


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
        _Tests(cases, settings, store, pool).finish(reporter, jobs)


def _fail(case: Case, what: str, error: Exception) -> None:
    case.error = error
    if isinstance(error, WorkersDiedError):
        case.error = MissingWorkError(
            f"every worker that took {what} died, perhaps for want of memory or time; "
            "that part is missing"
        )
        logging.getLogger("quabimo_gpu").warning("%s: %s", case.web.name, case.error)


class _Tests:
    """The tests of one run."""

    def __init__(
        self, cases: Sequence[Case], settings: Settings, store: Store | None, pool: Pool
    ) -> None:
        self._settings, self._store, self._watch = settings, store, pool.watch
        self._total = sum(len(share) for case in cases for share in case.share)
        unsent = sum(len(wanted.numbers) for case in cases for wanted in case.missing())
        self._restored = self._done = self._total - unsent
        # The dearest first, so that none of them is left to start on its own at the end.
        self._unplanned = sorted(filter(has_work, cases), key=guess_cost, reverse=True)
        self._run = Run(settings, pool, unsent)
        self._run.steps += (functools.partial(self._next_step, case) for case in self._unplanned)

    def finish(self, reporter: Reporter, jobs: Jobs | None) -> None:
        def tick() -> None:
            under_way = self._restored + (self._watch.done if self._watch else 0)
            done = min(max(under_way, self._done), self._total)
            if jobs:
                jobs.progress = f"{done:,} of {self._total:,} nulls are done"
            if reporter.is_due():
                reporter.report(done, self._total)

        try:
            self._run.finish(tick)
        finally:
            reporter.close()

    def _keep(self, case: Case, start: int, done: tasks.Done, maker: str) -> None:
        """Take values, unless another task was quicker with all of them."""
        before = case.done
        for kind, values in (("indices", done.indices), ("nulls", done.measures)):
            if len(values) and not case.known[kind][start : start + len(values)].all():
                case.add(kind, start, values, maker=maker)
                if self._store:
                    self._store.write(case, kind, start, values)
        self._done += case.done - before

    def _next_step(self, case: Case) -> Task | None:
        """The web itself, then the pilot, then the nulls. The first two each call this again."""
        if self._store:
            self._store.restore(case)  # another run may have been there
        if case.observed is None and case.supplied:
            self._take_observed(case, case.supplied)
        # With fewer webs than threads, each of the first two tasks takes several.
        threads = max(1, self._run.slots // len(self._unplanned)) if self._watch else 1
        settings = self._settings.updated({"threads": threads})
        if case.observed is None:
            return Task(
                (tasks.search_observed, case.subject(settings)),
                functools.partial(self._keep_observed, case),
                functools.partial(_fail, case, "the web itself"),
            )
        if case.awaits_pilot:
            self._run.foresee(_LIGHT_SHARE * case.seconds() * sum(map(len, case.share)))
            subject = case.subject(settings, range(PILOT_NULLS))
            return Task(
                (tasks.run_pilot, subject, case.observed.q, case.n),
                functools.partial(self._keep_pilot, case),
                functools.partial(_fail, case, "the pilot"),
            )
        self._unplanned.remove(case)
        for wanted in case.missing():
            self._run.add(Lot(_Nulls(case, wanted, self._keep), wanted.numbers))
        return None

    def _take_observed(self, case: Case, modules: ModuleWeb) -> None:
        if self._store:
            self._store.keep_observed(case, modules)
        else:
            case.add_observed(modules)

    def _keep_observed(self, case: Case, modules: ModuleWeb) -> None:
        self._take_observed(case, modules)
        self._run.steps.appendleft(functools.partial(self._next_step, case))

    def _keep_pilot(self, case: Case, result: tuple[Pilot, Floats]) -> None:
        pilot, values = result
        if self._store:
            self._store.keep_pilot(case, pilot)
        else:
            case.pilot = pilot
        if case.pilot == pilot:
            lacked, done = sum(len(each.numbers) for each in case.missing()), self._done
            # What a store has stays as it is, though another release's searches may have made it.
            unknown = (~case.known["nulls"][: len(values)]).nonzero()[0]
            for run in np.split(unknown, (np.diff(unknown) > 1).nonzero()[0] + 1):
                first = int(run.min(initial=len(values)))
                self._keep(case, first, tasks.Done(values[run], values[:0]), CPU)
            own = lacked - sum(len(each.numbers) for each in case.missing())
            self._restored, self._done = self._restored + own, done + own
            self._run.unsent -= own
        self._run.steps.appendleft(functools.partial(self._next_step, case))


class _Nulls:
    """Those of a web that lack the same. See `work.Series`."""

    def __init__(
        self, case: Case, wanted: tasks.Wanted, keep: Callable[[Case, int, tasks.Done, str], None]
    ) -> None:
        self._case, self._wanted, self._keep = case, wanted, keep
        searched = wanted.measures and case.model != RESTRICTED
        self.seconds = 1e-7 * case.web.links + (case.seconds() if searched else 0.0)
        size = null_bytes(case.web.shape, case.web.links)
        self.most_on_a_gpu = tasks.most_on_a_gpu(size) if searched else 0

    def call(self, numbers: range, settings: Settings) -> tuple[Any, ...]:
        subject = self._case.subject(settings, numbers)
        return tasks.search_nulls, subject, self._wanted._replace(numbers=numbers)

    def keep(self, numbers: range, maker: str, result: tasks.Done) -> None:
        self._keep(self._case, numbers.start, result, maker)

    def fail(self, numbers: range, error: Exception) -> None:
        _fail(self._case, f"nulls {numbers.start + 1:,} to {numbers.stop:,}", error)

    def lacks(self, numbers: range) -> bool:
        case, own = self._case, slice(numbers.start, numbers.stop)
        goes_on = isinstance(case.error, MissingWorkError | None)
        return goes_on and not all(known[own].all() for known in case.known.values())
