"""Choosing a back end, and the settings that follow from it."""

from __future__ import annotations

import warnings
from typing import TYPE_CHECKING, NamedTuple

from quabimo_gpu.backends.cpu import CpuBackend
from quabimo_gpu.backends.cuda import geometry
from quabimo_gpu.search.job import default_rungs
from quabimo_gpu.search.problem import Problem
from quabimo_gpu.search.protocol import Backend
from quabimo_gpu.search.settings import AnyDevice, Settings
from quabimo_gpu.search.start import first_slots
from quabimo_gpu.search.state import STEP_COST, lay_out
from quabimo_gpu.support.cores import usable_cores
from quabimo_gpu.support.errors import BackendUnavailableError, DeviceError, DeviceWarning

if TYPE_CHECKING:
    from quabimo_gpu.backends.cuda.device import Device

CPU_LADDERS = 4  # not the number of cores, or the result would depend on the machine
CPU_SWEEPS = 2
GPU_SWEEPS = 16  # a round is a launch, and should outweigh the trip across the bus
_FEWEST_ROUNDS = 200
_GPU_START = 5.0  # seconds allowed for importing CuPy, opening a GPU and testing it
_SURE_BLOCKS = 256  # that any supported GPU runs at once


class Workload(NamedTuple):
    """The size of a job, as far as it is known beforehand."""

    proposals: float
    width: int  # followers
    replicas: int  # that can run side by side
    cores: int

    @property
    def cpu_seconds(self) -> float:
        """Modelled, for cores as fast as any."""
        return 0.3e-9 * self.proposals * (STEP_COST + self.width) / min(self.cores, self.replicas)

    @property
    def suits_a_gpu(self) -> bool:
        """Whether even a small GPU with slow blocks would halve the time. No figure is measured."""
        step = 2e-9 * (1000 + self.width) / min(self.replicas, _SURE_BLOCKS)
        return 2 * (_GPU_START + self.proposals * step) < self.cpu_seconds


class Choice(NamedTuple):
    """Where searches will run, and why."""

    devices: tuple[Device, ...]
    reason: str

    @property
    def name(self) -> str:
        """The name of the back end."""
        return "cuda" if self.devices else "cpu"

    def open(self, threads: int) -> Backend:
        """A back end on the first of the devices, or on the CPU."""
        if not self.devices:
            return CpuBackend(threads)
        from quabimo_gpu.backends.cuda.backend import CudaBackend

        return CudaBackend(self.devices[0], threads)

    def resolve(self, settings: Settings, problem: Problem) -> Settings:
        """The settings, with those that were left to the machine filled in.

        Only `cuda` changes them, so under `auto` a seed gives one answer on every machine.
        """
        ladders, sweeps = CPU_LADDERS, CPU_SWEEPS
        if self.devices and problem.leaders and settings.backend == "cuda":
            rungs = settings.rungs or default_rungs(problem)
            filling, sweeps = _ladders_to_fill(self.devices[0].specs, problem, rungs), GPU_SWEEPS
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


def fall_back(error: DeviceError, instead: str = "the CPU") -> Choice:
    """The CPU, in place of a GPU that is there but fails."""
    warnings.warn(f"using {instead}, because {error}", DeviceWarning, stacklevel=4)
    return Choice((), str(error))


def choose_backend(settings: Settings, load: Workload, several: bool = False) -> Choice:
    """The back end that the settings ask for. A job that can use `several` GPUs gets all."""
    if settings.backend == "cpu":
        return Choice((), "it was asked for")
    if settings.backend == "auto" and not load.suits_a_gpu:
        size = f"about {load.cpu_seconds:.1g} s of work, in {load.replicas:,} replicas"
        return Choice((), f"the job is too small to gain from a GPU ({size})")
    from quabimo_gpu.backends.cuda.check import checked_device
    from quabimo_gpu.backends.cuda.device import NoDeviceError, count_devices

    devices, errors = [], []
    try:
        every = several and isinstance(settings.device, AnyDevice)
        numbers = range(count_devices()) if every else [int(settings.device)]
    except DeviceError as error:
        numbers, errors = [], [error]
    for number in numbers:
        try:
            devices.append(checked_device(number))
        except DeviceError as error:
            errors.append(error)
    if devices:
        for failure in errors:
            fall_back(failure, "the other GPUs")
        names = ", ".join(f"GPU {each.number} ({each.specs.name})" for each in devices)
        return Choice(tuple(devices), f"{names} matched the CPU in a test")
    if settings.backend == "cuda":
        raise BackendUnavailableError(f"the cuda back end cannot run: {errors[0]}")
    return (
        Choice((), str(errors[0])) if isinstance(errors[0], NoDeviceError) else fall_back(errors[0])
    )
