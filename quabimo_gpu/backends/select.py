"""Choosing a back end."""

from typing import NamedTuple

from quabimo_gpu.backends.cores import usable_cores
from quabimo_gpu.backends.cpu import CpuBackend
from quabimo_gpu.backends.protocol import Backend
from quabimo_gpu.search.settings import Settings

CPU_LADDERS = 4  # not the number of cores, or the result would depend on the machine


class Choice(NamedTuple):
    """A back end, ready for one batch of jobs."""

    backend: Backend
    name: str
    reason: str
    threads: int
    ladders: int


def choose_backend(settings: Settings) -> Choice:
    """The back end that the settings ask for."""
    threads = settings.threads or usable_cores()
    reason = "it was asked for" if settings.backend == "cpu" else "it is the only back end"
    return Choice(CpuBackend(threads), "cpu", reason, threads, settings.ladders or CPU_LADDERS)
