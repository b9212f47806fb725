"""Where tasks run: on this process's threads, or on a Dask cluster."""

import contextlib
import logging
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, Protocol

from quabimo_gpu.backends.fleet import FEEDERS
from quabimo_gpu.backends.select import Workload
from quabimo_gpu.backends.warm_up import warm_up
from quabimo_gpu.batch.slurm import STATUS_EVERY, Jobs
from quabimo_gpu.batch.subject import Watch
from quabimo_gpu.batch.tasks import fleet_for
from quabimo_gpu.search.settings import Settings
from quabimo_gpu.support.cores import usable_cores
from quabimo_gpu.support.errors import InputError

_COUNT_EVERY = 2.0  # seconds, for a cluster's slots
LOST_SCHEDULER = "the cluster dropped the work; its scheduler may be gone"


class Pool(Protocol):
    """Runs the functions of `tasks`."""

    watch: Watch | None  # None if the tasks run elsewhere

    def slots(self) -> int:
        """How many tasks can run at once, just now. Asked often, it raises if all is lost."""

    def feeders(self, settings: Settings, load: Workload) -> int:
        """How many tasks at once would give this work to GPUs; 0 if it is for the CPU."""

    def submit(
        self, function: Callable[..., Any], *arguments: Any, feeds: bool = False
    ) -> Future[Any]:
        """Start or queue a task."""

    def interruptions(self) -> int:
        """The jobs that have ended so far through no fault of their tasks."""

    def close(self) -> None:
        """Call off what is left. Tasks in this process return what they have."""


class ThreadPool:
    """See `Pool`."""

    def __init__(self, settings: Settings) -> None:
        if settings.method == "tempering":
            warm_up()  # on the thread that would notice a Ctrl-C
        self._threads = settings.threads or usable_cores()
        self._executors = {False: ThreadPoolExecutor(self._threads, "quabimo")}
        self.watch: Watch | None = Watch()

    def slots(self) -> int:
        """See `Pool`."""
        return self._threads

    def feeders(self, settings: Settings, load: Workload) -> int:
        """See `Pool`."""
        assert self.watch is not None
        count = FEEDERS * len(fleet_for(settings, load, self.watch, self._threads).devices)
        if count and True not in self._executors:
            self._executors[True] = ThreadPoolExecutor(count, "quabimo-feeder")
        return count

    def submit(
        self, function: Callable[..., Any], *arguments: Any, feeds: bool = False
    ) -> Future[Any]:
        """See `Pool`."""
        executor = self._executors.get(feeds, self._executors[False])
        return executor.submit(function, *arguments, self.watch)

    def interruptions(self) -> int:
        """See `Pool`."""
        return 0

    def close(self) -> None:
        """See `Pool`."""
        assert self.watch is not None
        self.watch.stopped = True
        for executor in self._executors.values():
            executor.shutdown(cancel_futures=True)


class DaskPool:
    """See `Pool`. The client stays the caller's. Dask reruns the tasks of a lost worker."""

    def __init__(self, client: Any, jobs: Jobs | None = None) -> None:
        if not hasattr(client, "get_executor"):
            raise InputError(f"client must be a dask.distributed.Client, not {client!r}")
        self._client, self._jobs = client, jobs
        self._executor = client.get_executor(pure=False)
        self._slots, self._count_at, self._tell_at = 0, 0.0, 0.0
        self.watch: Watch | None = None

    def slots(self) -> int:
        """See `Pool`."""
        if self._jobs and self._jobs.error:
            raise self._jobs.error
        if (now := time.monotonic()) >= self._count_at:
            with self._connected():
                self._slots = sum(self._client.nthreads().values())
            self._count_at = now + _COUNT_EVERY
        if not (self._slots or self._jobs) and now >= self._tell_at:
            self._tell_at = now + STATUS_EVERY
            logging.getLogger("quabimo_gpu").info("Waiting for the cluster's workers to start.")
        return self._slots

    def feeders(self, settings: Settings, load: Workload) -> int:
        """See `Pool`. Under `auto`, only a finished task can say whether the workers have GPUs."""
        return max(self._slots, 1) * (settings.backend == "cuda")

    def submit(
        self, function: Callable[..., Any], *arguments: Any, feeds: bool = False
    ) -> Future[Any]:
        """See `Pool`."""
        with self._connected():
            return self._executor.submit(function, *arguments)

    def interruptions(self) -> int:
        """See `Pool`."""
        return self._jobs.interruptions if self._jobs else 0

    def close(self) -> None:
        """See `Pool`."""
        with contextlib.suppress(ConnectionError), self._connected():
            self._executor.shutdown(wait=False)

    @contextlib.contextmanager
    def _connected(self) -> Iterator[None]:
        """Dask has many ways to say that it has no scheduler."""
        if self._client.status != "running":
            raise ConnectionError(LOST_SCHEDULER)
        try:
            yield
        except Exception as error:
            if isinstance(error, OSError) or self._client.status != "running":
                raise ConnectionError(LOST_SCHEDULER) from error
            raise
