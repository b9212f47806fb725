"""How a client follows the tasks in its own process, and calls them off."""

import threading


class TaskMonitor:
    """How a client follows and stops tasks in its own process. Remote tasks get a blank one."""

    def __init__(self) -> None:
        self.stopped = False
        self.done = 0  # nulls, for the progress display
        self._lock = threading.Lock()

    def goes_on(self) -> bool:
        """Whether the work is still wanted."""
        return not self.stopped

    def check(self, _: object = None) -> None:
        """Raise if it is not. As a search's `progress`, this ends the search."""
        if self.stopped:
            raise CalledOffError

    def count(self, nulls: int) -> None:
        """More are done."""
        with self._lock:
            self.done += nulls


class CalledOffError(Exception):
    """The client stopped a task before it had anything to return."""
