"""Where tasks run: on this process's threads, or on a Dask cluster."""

from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, Protocol

from quabimo_gpu.backends.select import choose_backend
from quabimo_gpu.batch.tasks import Watch
from quabimo_gpu.search.settings import Settings
from quabimo_gpu.support.cores import usable_cores
from quabimo_gpu.support.errors import InputError

_GPU_FEEDERS = 2  # one prepares its webs while the other's run


class Pool(Protocol):
    """Runs the functions of `tasks`."""

    watch: Watch | None  # None if the tasks run elsewhere

    def slots(self) -> int:
        """How many tasks can run at once, just now."""

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Future[Any]:
        """Start or queue a task."""

    def close(self) -> None:
        """Call off what is left. Tasks in this process return what they have."""


class ThreadPool:
    """See `Pool`."""

    def __init__(self, settings: Settings) -> None:
        # This also compiles, on the thread that would notice a Ctrl-C.
        on_gpu = settings.method == "tempering" and choose_backend(settings).device is not None
        cores = settings.threads or usable_cores()
        self._threads = min(cores, _GPU_FEEDERS) if on_gpu else cores
        self._executor = ThreadPoolExecutor(self._threads, "quabimo")
        self.watch: Watch | None = Watch()

    def slots(self) -> int:
        """See `Pool`."""
        return self._threads

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Future[Any]:
        """See `Pool`."""
        return self._executor.submit(function, *arguments, self.watch)

    def close(self) -> None:
        """See `Pool`."""
        assert self.watch is not None
        self.watch.stopped = True
        self._executor.shutdown(cancel_futures=True)


class DaskPool:
    """See `Pool`. The client stays the caller's. Dask reruns the tasks of a lost worker."""

    def __init__(self, client: Any) -> None:
        if not hasattr(client, "get_executor"):
            raise InputError(f"client must be a dask.distributed.Client, not {client!r}")
        self._client = client
        self._executor = client.get_executor(pure=False)
        self.watch: Watch | None = None

    def slots(self) -> int:
        """See `Pool`."""
        return sum(self._client.nthreads().values())

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Future[Any]:
        """See `Pool`."""
        return self._executor.submit(function, *arguments)

    def close(self) -> None:
        """See `Pool`."""
        if self._client.status == "running":
            self._executor.shutdown(wait=False)
