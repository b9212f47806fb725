"""The longer comparison of a GPU with the CPU, for `quabimo doctor`."""

from typing import NamedTuple

from quabimo_gpu.backends.cuda.check import find_difference, sample_web
from quabimo_gpu.backends.cuda.device import Device
from quabimo_gpu.backends.race import proposal_rate
from quabimo_gpu.backends.select import Choice
from quabimo_gpu.search.problem.posing import pose
from quabimo_gpu.search.tempering.ladder_set import LadderSet
from quabimo_gpu.settings.values import Settings
from quabimo_gpu.support.cores import usable_cores
from quabimo_gpu.webs.links import links_of

# One warp, a warp and a bit, the usual workstation web, and a state too large for shared memory.
SHAPES = ((12, 31), (25, 130), (100, 400), (60, 3300))
ROUNDS = 20


class Trial(NamedTuple):
    """One shape of web on both back ends."""

    shape: tuple[int, int]
    difference: str | None
    cpu_rate: float  # proposals a second, each back end with its default settings
    gpu_rate: float


def run_trial(device: Device, shape: tuple[int, int]) -> Trial:
    """Compare the states bit for bit, then time both."""
    matrix = sample_web(*shape)
    settings = Settings(seed=1, ladders=2, sweeps=2)
    difference = find_difference(device, [matrix], settings, [1, ROUNDS])
    problem, rates = pose(links_of(matrix)), []
    for choice in (Choice(None, ""), Choice(device, "")):
        ladder_set = LadderSet(
            problem, choice.resolve(Settings(seed=1, backend=choice.name), problem)
        )
        rates.append(proposal_rate(choice.open(usable_cores()), ladder_set))
    return Trial(shape, difference, *rates)
