"""Checking a device against the CPU, before any result depends on it."""

import functools
import os
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from quabimo_gpu.backends.cpu import CpuBackend
from quabimo_gpu.backends.cuda.backend import CudaBackend
from quabimo_gpu.backends.cuda.device import Device, NoDeviceError
from quabimo_gpu.search.controller import Search
from quabimo_gpu.search.problem import pose
from quabimo_gpu.search.protocol import Job
from quabimo_gpu.search.settings import Settings
from quabimo_gpu.search.state import Ints
from quabimo_gpu.support.errors import DeviceError
from quabimo_gpu.webs.links import Floats, links_of

# States that lie wholly, partly and not at all in shared memory.
_PROBE_SHAPES = ((8, 20), (24, 200), (4, 3200))


def sample_web(rows: int, cols: int) -> Floats:
    """Random weights, so that no species merge and the search has just this shape."""
    return np.random.default_rng([rows, cols]).random((rows, cols)) ** 8


def lasting_part(job: Job, states: Ints) -> NDArray[np.int32]:
    """The states without what back ends may differ in: scratch space and spare slots."""
    layout = job.layout[0]
    kept = np.hstack([states[:, : int(layout["members"])], states[:, int(layout["top"]) :]])
    return kept[:, : int(kept.nonzero()[1].max(initial=0)) + 1]


def find_difference(
    device: Device, matrices: Sequence[Floats], settings: Settings, stops: Sequence[int]
) -> str | None:
    """Run webs as one batch on both back ends. Say what differs at any of the rounds in `stops`."""
    problems = [pose(links_of(matrix)) for matrix in matrices]
    cpu, cuda = CpuBackend(1), CudaBackend(device)
    ours, theirs = ([Search(problem, settings).job for problem in problems] for _ in range(2))
    try:
        for until in stops:
            for backend, jobs in ((cpu, ours), (cuda, theirs)):
                for job in jobs:
                    job.until = until
                backend.advance(jobs, lambda: True)
            states = cuda.states
            for matrix, job, twin in zip(matrices, ours, theirs, strict=True):
                best = job.scores.argmax()
                parts = {"labels": (job.labels[best], twin.labels[best])}
                parts["ladders"] = job.ladders, twin.ladders
                for number in range(len(job.ladders)):
                    parts[f"states of ladder {number}"] = (
                        lasting_part(job, cpu.states[job, number]),
                        lasting_part(job, states[twin, number]),
                    )
                for name, pair in parts.items():
                    if not np.array_equal(*pair):
                        rows, cols = matrix.shape
                        return f"the {name} of a {rows} x {cols} web differ after round {until}"
    finally:
        cuda.close()
    return None


@functools.cache
def _probe(number: int, process: int) -> Device | DeviceError:
    """Once for each process, because CUDA does not survive a fork.

    What it raises is not cached, so a GPU that was busy gets another chance.
    """
    try:
        device = Device(number)
    except NoDeviceError as error:
        return error.with_traceback(None)
    matrices = [sample_web(*shape) for shape in _PROBE_SHAPES]
    settings = Settings(seed=1, ladders=1, rungs=2, sweeps=1)
    if difference := find_difference(device, matrices, settings, [2]):
        return DeviceError(f"GPU {number} does not compute what the CPU does: {difference}")
    return device


def checked_device(number: int) -> Device:
    """A device on which a short run of the real kernels has matched the CPU."""
    found = _probe(number, os.getpid())
    if isinstance(found, DeviceError):
        raise type(found)(*found.args)
    return found
