"""Choosing a back end, and the settings that follow from it."""

from __future__ import annotations

import warnings
from typing import TYPE_CHECKING, NamedTuple

from quabimo_gpu.backends.cpu import CpuBackend
from quabimo_gpu.backends.cuda import geometry
from quabimo_gpu.backends.warm_up import warm_up
from quabimo_gpu.search.job import default_rungs
from quabimo_gpu.search.problem import Problem
from quabimo_gpu.search.protocol import Backend
from quabimo_gpu.search.settings import Settings
from quabimo_gpu.search.start import first_slots
from quabimo_gpu.search.state import lay_out
from quabimo_gpu.support.cores import usable_cores
from quabimo_gpu.support.errors import BackendUnavailableError, DeviceError, DeviceWarning

if TYPE_CHECKING:
    from quabimo_gpu.backends.cuda.device import Device

CPU_LADDERS = 4  # not the number of cores, or the result would depend on the machine
CPU_SWEEPS = 2
GPU_SWEEPS = 16  # a round is a launch, and should outweigh the trip across the bus
_FEWEST_ROUNDS = 200


class Choice(NamedTuple):
    """Where searches will run, and why."""

    device: Device | None
    reason: str

    @property
    def name(self) -> str:
        """The name of the back end."""
        return "cuda" if self.device else "cpu"

    def open(self, threads: int) -> Backend:
        """A back end for one batch of jobs."""
        if self.device is None:
            return CpuBackend(threads)
        from quabimo_gpu.backends.cuda.backend import CudaBackend

        return CudaBackend(self.device, threads)

    def resolve(self, settings: Settings, problem: Problem) -> Settings:
        """The settings, with those that were left to the machine filled in."""
        ladders, sweeps = CPU_LADDERS, CPU_SWEEPS
        if self.device and problem.leaders:
            rungs = settings.rungs or default_rungs(problem)
            filling, sweeps = _ladders_to_fill(self.device.specs, problem, rungs), GPU_SWEEPS
            if settings.steps:
                # `steps` counts over all replicas, and must last long enough for ladders to tune.
                room = settings.steps // (_FEWEST_ROUNDS * rungs * problem.leaders)
                sweeps = max(CPU_SWEEPS, min(sweeps, room // filling if filling else 0))
                filling = min(filling, room // (settings.sweeps or sweeps))
            ladders = max(ladders, filling)
        return settings.updated(
            {
                "threads": settings.threads or usable_cores(),
                "ladders": settings.ladders or ladders,
                "sweeps": settings.sweeps or sweeps,
            }
        )


def _ladders_to_fill(specs: geometry.Specs, problem: Problem, rungs: int) -> int:
    """From the device's fixed facts, not its free memory, so that a seed repeats on it."""
    layout = lay_out(problem.leaders, problem.width, 1)
    cells = int(layout["sums"][0]) + first_slots(problem.leaders) * problem.width
    resident = geometry.fit(specs, layout)[0].resident
    return min(resident, specs.memory_bytes // 4 // (4 * cells)) // rungs


def fall_back(error: DeviceError) -> Choice:
    """The CPU, in place of a GPU that is there but fails."""
    warnings.warn(f"using the CPU, because {error}", DeviceWarning, stacklevel=4)
    return Choice(None, str(error))


def choose_backend(settings: Settings) -> Choice:
    """The back end that the settings ask for."""
    warm_up()
    if settings.backend == "cpu":
        return Choice(None, "it was asked for")
    from quabimo_gpu.backends.cuda.check import checked_device
    from quabimo_gpu.backends.cuda.device import NoDeviceError

    try:
        device = checked_device(settings.device)
    except DeviceError as error:
        if settings.backend == "cuda":
            raise BackendUnavailableError(f"the cuda back end cannot run: {error}") from None
        return Choice(None, str(error)) if isinstance(error, NoDeviceError) else fall_back(error)
    return Choice(device, f"GPU {device.number} ({device.specs.name}) matched the CPU in a test")
