"""Leading studies to their ends: hand out tasks, collect their results, and keep them."""

import logging
import time
from collections import deque
from collections.abc import Collection, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, CancelledError, Future, wait
from typing import Any

from quabimo_gpu.backends.select import CPU_LADDERS, CPU_SWEEPS
from quabimo_gpu.batch import tasks
from quabimo_gpu.batch.pools import DaskPool, Pool, ThreadPool
from quabimo_gpu.batch.store import Store
from quabimo_gpu.batch.study import Study
from quabimo_gpu.search.settings import Settings
from quabimo_gpu.support import checks
from quabimo_gpu.support.errors import BackendUnavailableError
from quabimo_gpu.support.progress import Progress, Reporter

# A chunk is seconds of work on a CPU, and enough webs to fill a GPU: links in all, and most nulls.
_CHUNK = {"cpu": (30_000, 100), "cuda": (1_000_000, 250)}
_CHUNKS_PER_SLOT = 4  # so that all slots finish at about the same time
_COUNT_SLOTS_EVERY = 2.0  # seconds

Task = tuple[Study, range | None]  # None is the observed web


def prepare(
    studies: Sequence[Study], settings: Settings, store: Store | None, unread: Collection[str] = ()
) -> Settings:
    """Resolve the settings, apart from any machine, and take finished work from the store."""
    stored_seed = store.settings.seed if store and store.settings else None
    settings = settings.updated(
        {
            "seed": checks.seed_or_drawn(stored_seed if settings.seed is None else settings.seed),
            "deep": False,  # Q is that of the top level
            "ladders": settings.ladders or CPU_LADDERS,
            "sweeps": settings.sweeps or CPU_SWEEPS,
        }
    )
    if store:
        store.admit(studies, settings, unread)
        for study in studies:
            store.restore(study)
    return settings


def run_studies(
    studies: Sequence[Study],
    settings: Settings,
    store: Store | None,
    client: Any,
    progress: Progress,
) -> None:
    """Finish every study, or set its `error`."""
    reporter = Reporter(progress, " nulls")
    if any(study.observed is None or study.done < len(study.values) for study in studies):
        pool = ThreadPool(settings) if client is None else DaskPool(client)
        _Run(studies, settings, store, pool).finish(reporter)


class _Run:
    def __init__(
        self, studies: Sequence[Study], settings: Settings, store: Store | None, pool: Pool
    ) -> None:
        self._store, self._pool = store, pool
        self._slots, self._counted_at = pool.slots(), time.monotonic()
        # With fewer webs than threads, each observed search takes several.
        threads = max(1, self._slots // len(studies)) if pool.watch else 1
        self._settings = settings.updated({"threads": threads})
        self._total = sum(len(study.values) for study in studies)
        self._restored = self._done = sum(study.done for study in studies)
        self._running: dict[Future[Any], Task] = {}
        self._queue: deque[Iterator[Task]] = deque(
            self._chunks(study) if study.observed else iter([(study, None)]) for study in studies
        )

    def finish(self, reporter: Reporter) -> None:
        if not self._slots:
            logging.getLogger("quabimo_gpu").info("Waiting for the cluster's workers to start.")
        try:
            while self._top_up():
                for future in wait(self._running, 0.2, FIRST_COMPLETED).done:
                    self._collect(future)
                if reporter.is_due():
                    watch = self._pool.watch
                    done = self._restored + watch.done if watch else self._done
                    reporter.report(max(done, self._done), self._total)
        finally:
            reporter.close()
            self._pool.close()
            for future in list(self._running):
                if future.done() and not future.cancelled() and not future.exception():
                    self._collect(future)

    def _chunks(self, study: Study) -> Iterator[Task]:
        """The back end that searched the observed web is the best guess at the workers'."""
        assert study.observed is not None
        links, most = _CHUNK[study.observed.backend]
        size = min(most, links // study.web.links)
        shares = self._slots * (_CHUNKS_PER_SLOT if study.observed.backend == "cpu" else 1)
        size = min(size, -(-(self._total - self._restored) // max(shares, 1)))
        yield from ((study, numbers) for numbers in study.missing(max(size, 1)))

    def _top_up(self) -> bool:
        """Keep the pool busy, with a bounded number of tasks. False when all is done."""
        if time.monotonic() > self._counted_at + _COUNT_SLOTS_EVERY or not self._slots:
            self._slots, self._counted_at = self._pool.slots(), time.monotonic()
        while self._queue and len(self._running) < 2 * self._slots + 1:
            task = next(self._queue[0], None)
            if task is None or task[0].error:
                self._queue.popleft()
                continue
            study, numbers = task
            subject = study.subject(self._settings)
            if numbers is None:
                self._running[self._pool.submit(tasks.search_observed, subject)] = task
            else:
                self._running[self._pool.submit(tasks.search_nulls, subject, numbers)] = task
        return bool(self._running)

    def _collect(self, future: Future[Any]) -> None:
        study, numbers = self._running.pop(future)
        try:
            result = future.result()
        except CancelledError:
            raise ConnectionError(
                "the cluster dropped the work; its scheduler may be gone"
            ) from None
        except BackendUnavailableError:
            raise  # every other web would fail alike
        except Exception as error:
            study.error = error
            return
        if numbers is None:
            study.add_observed(result)
            self._queue.appendleft(self._chunks(study))
            if self._store:
                self._store.write_observed(study)
        elif len(result):
            study.add_nulls(numbers.start, result)
            self._done += len(result)
            if self._store:
                self._store.write_nulls(study, numbers.start, result)
