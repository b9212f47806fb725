"""Telling the user how a long run is going."""

import sys
import time
from collections.abc import Callable
from typing import Any, NamedTuple

from quabimo_gpu.support.errors import InputError

_QUIET_START = 0.5  # seconds; a shorter run shows nothing
_INTERVAL = 0.2


class Status(NamedTuple):
    """What a `progress=` function is told, a few times a second."""

    seconds: float
    done: int  # proposals of a search, or nulls of a test
    total: int | None  # None while it is unknown
    best_q: float | None


Progress = bool | Callable[[Status], object] | None


def _is_watched() -> bool:
    """A notebook's output is no terminal, but is read as one is."""
    return bool(sys.stderr and sys.stderr.isatty()) or "ipykernel" in type(sys.stderr).__module__


class Reporter:
    """Feeds a `progress=` argument: a function, True, False, or None for "if someone looks on"."""

    def __init__(self, progress: Progress, unit: str) -> None:
        if not (progress is None or progress in (True, False) or callable(progress)):
            raise InputError(f"progress must be True, False, None or a function, not {progress!r}")
        self._progress = progress
        self._unit = unit
        self._start = time.perf_counter()
        self._due = _QUIET_START
        self._bar: Any = None

    def is_due(self) -> bool:
        """Whether it is time for another report."""
        return time.perf_counter() - self._start >= self._due

    def report(self, done: int, total: int | None = None, best_q: float | None = None) -> None:
        """Show or pass on the present state."""
        seconds = time.perf_counter() - self._start
        self._due = seconds + _INTERVAL
        if callable(self._progress):
            self._progress(Status(seconds, done, total, best_q))
        elif self._progress or (self._progress is None and _is_watched()):
            if self._bar is None:
                from tqdm import tqdm

                self._bar = tqdm(
                    total=total, initial=done, unit=self._unit, unit_scale=not total, leave=False
                )
            if best_q is not None:
                self._bar.set_description_str(f"best Q {best_q:.6f}", refresh=False)
            self._bar.update(done - self._bar.n)

    def close(self) -> None:
        """Clear the display."""
        if self._bar is not None:
            self._bar.close()
