"""Timing back ends on the rounds of a search."""

import contextlib
import math
import time

from quabimo_gpu.search.problem.posing import Problem
from quabimo_gpu.search.protocol import Backend
from quabimo_gpu.search.tempering.job import Job
from quabimo_gpu.settings.values import Settings

_TIMED_SECONDS = 0.3
_TO_SET_UP = 1.0  # seconds that a challenger may take for its first round, beyond the other's time


def proposal_rate(backend: Backend, job: Job, patience: float = math.inf) -> float:
    """Proposals a second; 0 if a round takes longer than the patience. It closes the back end."""

    def advance(rounds: int) -> float:
        """The seconds for so many more."""
        job.until, start = job.until + rounds, time.perf_counter()
        backend.advance([job], lambda: time.perf_counter() - start < rounds * patience)
        return math.inf if job.due() else time.perf_counter() - start

    with contextlib.closing(backend):
        # The first round sets the states up.
        rounds, seconds = 0, 0.0 if advance(1) < math.inf else math.inf
        while seconds < _TIMED_SECONDS:
            seconds, rounds = seconds + advance(rounds + 1), 2 * rounds + 1
    return rounds * len(job.ladders) * job.rungs * job.round_steps / seconds


def outruns(challenger: Backend, cpu: Backend, problem: Problem, settings: Settings) -> bool:
    """The CPU is timed on one ladder for each thread, since more would not make it quicker."""
    assert settings.ladders is not None
    assert settings.threads is not None
    few = settings.updated({"ladders": min(settings.ladders, settings.threads)})
    to_beat, job = proposal_rate(cpu, Job(problem, few)), Job(problem, settings)
    a_round = settings.ladders * job.rungs * job.round_steps / to_beat
    return proposal_rate(challenger, job, a_round + _TO_SET_UP) > to_beat
