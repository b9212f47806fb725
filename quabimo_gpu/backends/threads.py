"""The host's threads, which every back end has."""

import functools
from collections import deque
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor, wait

from quabimo_gpu.search.host import Item, Value

_WORTH_A_THREAD = 300_000  # nanoseconds of modelled work

GoesOn = Callable[[], bool]


class HostThreads:
    """They start when work first comes that is worth it."""

    def __init__(self, threads: int) -> None:
        self.threads = threads

    @functools.cached_property
    def pool(self) -> ThreadPoolExecutor:
        """The threads."""
        return ThreadPoolExecutor(self.threads, "quabimo")

    def threads_for(self, nanoseconds: int) -> int:
        """How many threads to use on pieces of work of this size."""
        return self.threads if nanoseconds >= _WORTH_A_THREAD else 1

    def each(
        self, function: Callable[[Item], Value], items: Iterable[Item], nanoseconds: int
    ) -> Iterable[Value]:
        """See `protocol.Host`."""
        shared = self.threads_for(nanoseconds) > 1
        return self.pool.map(function, items) if shared else map(function, items)

    def share_out(
        self, run: Callable[[Item, GoesOn], bool], waiting: deque[Item], workers: int, ask: GoesOn
    ) -> bool:
        """Run the waiting items in order, until `run` says False. Only this thread calls `ask`."""
        stopped = False

        def work(goes_on: GoesOn) -> None:
            nonlocal stopped
            while not stopped:
                try:
                    item = waiting.popleft()
                except IndexError:
                    return
                if not run(item, goes_on):
                    stopped = True

        helpers = []
        try:
            helpers = [self.pool.submit(work, lambda: not stopped) for _ in range(workers - 1)]
            work(ask)
            while helpers and wait(helpers, 0.05).not_done:
                stopped = stopped or not ask()
            finished = not stopped
        finally:
            stopped = True
            if helpers:
                wait(helpers)
        for helper in helpers:
            helper.result()
        return finished

    def close(self) -> None:
        """See `protocol.Backend`."""
        if "pool" in vars(self):
            self.pool.shutdown(cancel_futures=True)
