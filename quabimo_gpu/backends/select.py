"""Choosing a back end."""

import functools
from typing import NamedTuple

import numpy as np

from quabimo_gpu.backends.cores import usable_cores
from quabimo_gpu.backends.cpu import CpuBackend
from quabimo_gpu.backends.protocol import Backend
from quabimo_gpu.search.controller import Search, run_searches
from quabimo_gpu.search.problem import pose
from quabimo_gpu.search.settings import Settings
from quabimo_gpu.webs.links import links_of

CPU_LADDERS = 4  # not the number of cores, or the result would depend on the machine


class Choice(NamedTuple):
    """A back end, ready for one batch of jobs."""

    backend: Backend
    name: str
    reason: str
    threads: int
    ladders: int


@functools.cache
def _compile() -> None:
    """Run a tiny search, so that compiling neither eats a time limit nor delays a later Ctrl-C."""
    search = Search(pose(links_of(np.tri(2))), Settings(seed=0, ladders=1, steps=1))
    run_searches([search], CpuBackend(1), lambda: True)
    search.outcome()


def choose_backend(settings: Settings) -> Choice:
    """The back end that the settings ask for."""
    _compile()
    threads = settings.threads or usable_cores()
    reason = "it was asked for" if settings.backend == "cpu" else "it is the only back end"
    return Choice(CpuBackend(threads), "cpu", reason, threads, settings.ladders or CPU_LADDERS)
