"""Sharing the tasks of a batch among GPUs."""

import contextlib
import os
import threading
from collections import Counter
from collections.abc import Callable

from quabimo_gpu.backends.select import Choice, fall_back
from quabimo_gpu.search.protocol import Backend
from quabimo_gpu.support.errors import DeviceError

FEEDERS = 2  # for each GPU: one prepares its webs while the other's run

_lock = threading.Lock()
_tasks: Counter[int] = Counter()  # on each GPU, from this process


class Fleet:
    """The GPUs of one run. One that fails leaves its work to the others, or to the CPU."""

    def __init__(self, choice: Choice, cuda_only: bool, cores: int) -> None:
        self.devices = list(choice.devices)
        self._cuda_only, self._failure = cuda_only, DeviceError()
        self._threads = -(-cores // len(self.devices)) if self.devices else 1

    def run(self, task: Callable[[Backend, bool], None]) -> None:
        """The task is told whether it has a GPU. After a failure it is called again, to go on."""
        while True:
            with _lock:
                if not self.devices:
                    break
                # Workers on one node start at different GPUs.
                turn = os.getpid() % len(self.devices)
                in_turn = self.devices[turn:] + self.devices[:turn]
                device = min(in_turn, key=lambda each: _tasks[each.number])
                _tasks[device.number] += 1
            try:
                with contextlib.closing(Choice((device,), "").open(self._threads)) as backend:
                    return task(backend, True)
            except DeviceError as error:
                with _lock:
                    if device in self.devices:
                        self._failure = error
                        self.devices.remove(device)
                        if self.devices or not self._cuda_only:
                            fall_back(error, "the other GPUs" if self.devices else "the CPU")
            finally:
                with _lock:
                    _tasks[device.number] -= 1
        if self._cuda_only:
            raise self._failure
        with contextlib.closing(Choice((), "").open(self._threads)) as backend:
            return task(backend, False)
