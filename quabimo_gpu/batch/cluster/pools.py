"""Where tasks run: on this process's threads, or on a Dask cluster."""

import contextlib
import logging
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, Protocol

from quabimo_gpu.backends.warm_up import warm_up
from quabimo_gpu.batch.cluster.slurm import STATUS_EVERY, SlurmJobs
from quabimo_gpu.batch.monitor import TaskMonitor
from quabimo_gpu.settings.values import Settings
from quabimo_gpu.support.cores import usable_cores
from quabimo_gpu.support.errors import InputError

_HERE = "this process"
_MOST_BESIDE = 64  # threads that open or feed GPUs; they start as needed
_COUNT_EVERY = 2.0  # seconds, for a cluster's workers
LOST_SCHEDULER = "the cluster dropped the work; its scheduler may be gone"


class Pool(Protocol):
    """Runs the functions of `tasks`."""

    monitor: TaskMonitor | None  # None if the tasks run elsewhere

    def places(self) -> dict[str, int]:
        """The threads of each process, just now. Asked often, it raises if all is lost."""

    def submit(
        self, function: Callable[..., Any], *arguments: Any, place: str | None = None
    ) -> Future[Any]:
        """Start or queue a task. One for a certain process takes none of its threads."""

    def interruptions(self) -> int:
        """The jobs that have ended so far through no fault of their tasks."""

    def close(self) -> None:
        """Call off what is left. Searches on this process's threads return what they have."""


class ThreadPool:
    """See `Pool`."""

    def __init__(self, settings: Settings) -> None:
        if settings.method == "tempering":
            warm_up()  # on the thread that would notice a Ctrl-C
        self._threads = settings.threads or usable_cores()
        self._searching = ThreadPoolExecutor(self._threads, "quabimo")
        self._beside = ThreadPoolExecutor(_MOST_BESIDE, "quabimo-gpu")
        self.monitor: TaskMonitor | None = TaskMonitor()

    def places(self) -> dict[str, int]:
        """See `Pool`."""
        return {_HERE: self._threads}

    def submit(
        self, function: Callable[..., Any], *arguments: Any, place: str | None = None
    ) -> Future[Any]:
        """See `Pool`."""
        executor = self._searching if place is None else self._beside
        return executor.submit(function, *arguments, self.monitor)

    def interruptions(self) -> int:
        """See `Pool`."""
        return 0

    def close(self) -> None:
        """See `Pool`."""
        assert self.monitor is not None
        self.monitor.stopped = True
        self._beside.shutdown(wait=False, cancel_futures=True)  # a GPU may be slow to open
        self._searching.shutdown(cancel_futures=True)


class DaskPool:
    """See `Pool`. The client stays the caller's. Dask reruns the tasks of a lost worker."""

    def __init__(self, client: Any, slurm_jobs: SlurmJobs | None = None) -> None:
        if not hasattr(client, "get_executor"):
            raise InputError(f"client must be a dask.distributed.Client, not {client!r}")
        self._client, self._slurm_jobs = client, slurm_jobs
        self._executors: dict[str | None, Any] = {}  # by place
        self._places: dict[str, int] = {}
        self._count_at = self._tell_at = 0.0
        self.monitor: TaskMonitor | None = None

    def places(self) -> dict[str, int]:
        """See `Pool`."""
        if self._slurm_jobs and self._slurm_jobs.error:
            raise self._slurm_jobs.error
        if (now := time.monotonic()) >= self._count_at:
            with self._connected():
                self._places = dict(self._client.nthreads())
            self._count_at = now + _COUNT_EVERY
        if not (self._places or self._slurm_jobs) and now >= self._tell_at:
            self._tell_at = now + STATUS_EVERY
            logging.getLogger("quabimo_gpu").info("Waiting for the cluster's workers to start.")
        return self._places

    def submit(
        self, function: Callable[..., Any], *arguments: Any, place: str | None = None
    ) -> Future[Any]:
        """See `Pool`."""
        from dask.base import annotate

        with self._connected():
            if place not in self._executors:
                self._executors[place] = self._client.get_executor(pure=False, workers=place)
            if place is None:
                return self._executors[place].submit(function, *arguments)
            with annotate(priority=1):  # or a GPU would wait for all the chunks before it
                return self._executors[place].submit(_beside, function, *arguments)

    def interruptions(self) -> int:
        """See `Pool`."""
        return self._slurm_jobs.interruptions if self._slurm_jobs else 0

    def close(self) -> None:
        """See `Pool`."""
        with contextlib.suppress(ConnectionError), self._connected():
            for executor in self._executors.values():
                executor.shutdown(wait=False)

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


def _beside(function: Callable[..., Any], *arguments: Any) -> Any:
    """Run a task on a Dask worker, whose thread is free for another meanwhile."""
    from distributed import secede

    secede()  # type: ignore[no-untyped-call]
    return function(*arguments)
