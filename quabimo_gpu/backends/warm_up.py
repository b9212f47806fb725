"""Compiling the search before it starts, so that this neither eats a time limit nor delays Ctrl-C.

numba compiles on one thread. Where there is a second core, a helper process puts the later half
into the cache meanwhile. If it fails, that half is just compiled here as well.
"""

import contextlib
import functools
from collections.abc import Iterator

import numpy as np

from quabimo_gpu.backends.cpu import CpuBackend, run_ladder
from quabimo_gpu.compiled.jit import awaits_caching
from quabimo_gpu.search.controller import Search, run_searches
from quabimo_gpu.search.finish import polish
from quabimo_gpu.search.graph import Graph
from quabimo_gpu.search.ladder import LADDER
from quabimo_gpu.search.problem import pose
from quabimo_gpu.search.settings import Settings
from quabimo_gpu.search.state import blank_states, lay_out
from quabimo_gpu.support.cores import usable_cores
from quabimo_gpu.webs.links import links_of

_LONGEST_WAIT = 30  # seconds


@contextlib.contextmanager
def _helper() -> Iterator[None]:
    if not (awaits_caching(run_ladder) and usable_cores() > 1):
        yield
        return
    from subprocess import DEVNULL, TimeoutExpired

    from quabimo_gpu.support.children import start_module

    with contextlib.ExitStack() as stack:
        process = None
        with contextlib.suppress(OSError):
            process = start_module(__name__, stdin=DEVNULL, stdout=DEVNULL, stderr=DEVNULL)
            stack.enter_context(process)
            stack.callback(process.kill)
        yield
        if process:
            with contextlib.suppress(TimeoutExpired):
                process.wait(_LONGEST_WAIT)


@functools.cache
def warm_up() -> None:
    """Run a tiny search."""
    with _helper():
        search = Search(pose(links_of(np.tri(2))), Settings(seed=0, ladders=1, sweeps=1, steps=1))
        search.job.start_states(0)
    run_searches([search], CpuBackend(1), lambda: True)
    search.outcome()


def _compile_later_half() -> None:
    layout, ints = lay_out(1, 16, 1), np.array([1, 0], np.int32)
    states = blank_states(layout, 1, 1)
    run_ladder(layout, ints, states, np.zeros(1, LADDER), 0, 0, states)
    graph = Graph(1, np.arange(3, dtype=np.int64), ints, np.ones(2), np.ones(2))
    polish(links_of(np.ones((1, 1))), graph, ints)


if __name__ == "__main__":
    _compile_later_half()
