"""Choosing a back end, and the settings that follow from it."""

from __future__ import annotations

import warnings
from typing import TYPE_CHECKING, NamedTuple

from quabimo_gpu.backends.cpu import CpuBackend
from quabimo_gpu.backends.cuda import geometry
from quabimo_gpu.backends.race import outruns
from quabimo_gpu.search.problem.posing import Problem
from quabimo_gpu.search.protocol import Backend
from quabimo_gpu.search.replica.start import first_slots
from quabimo_gpu.search.replica.state import PROPOSAL_COST, lay_out
from quabimo_gpu.search.tempering.ladder_set import default_rungs
from quabimo_gpu.settings.values import AnyDevice, Settings
from quabimo_gpu.support.cores import usable_cores
from quabimo_gpu.support.errors import (
    BackendUnavailableError,
    DeviceError,
    DeviceWarning,
    NoDeviceError,
)

if TYPE_CHECKING:
    from quabimo_gpu.backends.cuda.device import Device

CPU_LADDERS = 4  # not the number of cores, or the result would depend on the machine
CPU_SWEEPS = 2
GPU_SWEEPS = 16  # a round is a launch, and should outweigh the trip across the bus
_FEWEST_ROUNDS = 200
GPU_START = 2.0  # seconds allowed for importing CuPy, opening a GPU and testing it
FEEDERS = 2  # for each GPU in a batch: one prepares its webs while the other's run
_REPLICAS_TO_A_CORE = 8  # with fewer, blocks would have to be nearly as quick as cores


def core_seconds(proposals: float, width: int) -> float:
    """Modelled, for a core as fast as any and so many followers."""
    return 0.3e-9 * proposals * (PROPOSAL_COST + width)


class Workload(NamedTuple):
    """The size of a single search, as far as it is known beforehand."""

    proposals: float
    width: int  # followers
    replicas: int  # that can run side by side
    cores: int

    @property
    def cpu_seconds(self) -> float:
        """Modelled."""
        return core_seconds(self.proposals, self.width) / min(self.cores, self.replicas)

    @property
    def suits_a_gpu(self) -> bool:
        """Whether one is worth a trial. The CPU waits for that, so the work must dwarf it."""
        enough = self.replicas >= _REPLICAS_TO_A_CORE * max(self.cores, 8)
        return enough and self.cpu_seconds >= 3 * GPU_START


class Choice(NamedTuple):
    """Where a search will run, and why."""

    device: Device | None
    reason: str

    @property
    def name(self) -> str:
        """The name of the back end."""
        return "cuda" if self.device else "cpu"

    def open(self, threads: int, feeders: int = 1) -> Backend:
        """A back end on the CPU, or as one of so many feeders of the device."""
        if not self.device:
            return CpuBackend(threads)
        from quabimo_gpu.backends.cuda.backend import CudaBackend

        return CudaBackend(self.device, threads, feeders)

    def resolve(self, settings: Settings, problem: Problem) -> Settings:
        """The settings, with those that were left to the machine filled in.

        Only `cuda` changes them, so under `auto` a seed gives one answer on every machine.
        """
        ladders, sweeps = CPU_LADDERS, CPU_SWEEPS
        if self.device and problem.leaders and settings.backend == "cuda":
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


def fall_back(error: DeviceError, instead: str = "the CPU") -> Choice:
    """The CPU, in place of a GPU that is there but fails."""
    warnings.warn(f"using {instead}, because {error}", DeviceWarning, stacklevel=4)
    return Choice(None, str(error))


def allowed_gpus(settings: Settings) -> list[int]:
    """Those that a batch may use: all that are visible, unless the settings name one."""
    from quabimo_gpu.backends.cuda.device import count_devices

    every = isinstance(settings.device, AnyDevice)
    return list(range(count_devices())) if every else [int(settings.device)]


def tested_gpu(number: int) -> Device:
    """A GPU that has matched the CPU in this process."""
    from quabimo_gpu.backends.cuda.check import checked_device

    return checked_device(number)


def open_for_a_batch(settings: Settings) -> Backend:
    """One feeder of the settings' GPU if they say `cuda`, and else the CPU."""
    device = tested_gpu(int(settings.device)) if settings.backend == "cuda" else None
    return Choice(device, "").open(settings.threads or 1, FEEDERS)


def choose_backend(settings: Settings, load: Workload, problem: Problem) -> Choice:
    """For a single search. Under `auto`, a GPU must outrun the CPU on that very search."""
    if settings.backend == "cpu":
        return Choice(None, "it was asked for")
    if settings.backend == "auto" and not load.suits_a_gpu:
        size = f"about {load.cpu_seconds:.1g} s of work, in {load.replicas:,} replicas"
        return Choice(None, f"the work is too small to gain from a GPU ({size})")
    try:
        device = tested_gpu(int(settings.device))
        choice = Choice(device, f"{device.title} matched the CPU in a test")
        if settings.backend == "cuda":
            return choice
        resolved = choice.resolve(settings, problem)
        if outruns(choice.open(1), CpuBackend(load.cores), problem, resolved):
            return Choice(device, f"{choice.reason}, and was quicker on this search")
        return Choice(None, f"{device.title} was slower on this search")
    except DeviceError as error:
        if settings.backend == "cuda":
            raise BackendUnavailableError(f"the cuda back end cannot run: {error}") from None
        return Choice(None, str(error)) if isinstance(error, NoDeviceError) else fall_back(error)
