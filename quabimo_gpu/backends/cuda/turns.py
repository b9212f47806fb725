"""How the feeders of one GPU take turns, and what each of them has learnt of it."""

import contextlib
import threading
from collections.abc import Iterator

from quabimo_gpu.backends.cuda.geometry import Pace

Paces = dict[tuple[str | int, ...], Pace]


class Turns:
    """Their launches overlap, but for one that is timed against others: that runs alone."""

    def __init__(self) -> None:
        self._changed = threading.Condition()
        self._running, self._alone = 0, False
        self._idle_paces: list[Paces] = []

    @contextlib.contextmanager
    def launching(self, alone: bool) -> Iterator[None]:
        """From a launch to the end of the wait for it."""
        with self._changed:
            self._changed.wait_for(lambda: not self._alone)
            self._running, self._alone = self._running + 1, alone
        try:
            with self._changed:
                self._changed.wait_for(lambda: not alone or self._running == 1)
            yield
        finally:
            with self._changed:
                self._running, self._alone = self._running - 1, self._alone and not alone
                self._changed.notify_all()

    def borrow_paces(self) -> Paces:
        """For one feeder alone, with what an earlier one has learnt."""
        with self._changed:
            return self._idle_paces.pop() if self._idle_paces else {}

    def return_paces(self, paces: Paces) -> None:
        """When that feeder is done."""
        with self._changed:
            self._idle_paces.append(paces)
