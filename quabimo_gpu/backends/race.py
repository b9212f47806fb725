"""Timing back ends on the rounds of a search."""

import contextlib
import math
import time

from quabimo_gpu.search.problem.posing import Problem
from quabimo_gpu.search.protocol import Backend
from quabimo_gpu.search.tempering.ladder_set import LadderSet
from quabimo_gpu.settings.values import Settings

_TIMED_SECONDS = 0.3
_TO_SET_UP = 1.0  # seconds that a challenger may take for its first round, beyond the other's time


def proposal_rate(backend: Backend, ladder_set: LadderSet, patience: float = math.inf) -> float:
    """Proposals a second; 0 if a round takes longer than the patience. It closes the back end."""

    def advance(rounds: int) -> float:
        """The seconds for so many more."""
        ladder_set.until, start = ladder_set.until + rounds, time.perf_counter()
        backend.advance([ladder_set], lambda: time.perf_counter() - start < rounds * patience)
        return math.inf if ladder_set.due() else time.perf_counter() - start

    with contextlib.closing(backend):
        # The first round sets the states up.
        rounds, seconds = 0, 0.0 if advance(1) < math.inf else math.inf
        while seconds < _TIMED_SECONDS:
            seconds, rounds = seconds + advance(rounds + 1), 2 * rounds + 1
    return rounds * len(ladder_set.ladders) * ladder_set.rungs * ladder_set.round_steps / seconds


def outruns(challenger: Backend, cpu: Backend, problem: Problem, settings: Settings) -> bool:
    """The CPU is timed on one ladder for each thread, since more would not make it quicker."""
    assert settings.ladders is not None
    assert settings.threads is not None
    few = settings.updated({"ladders": min(settings.ladders, settings.threads)})
    to_beat, ladder_set = proposal_rate(cpu, LadderSet(problem, few)), LadderSet(problem, settings)
    a_round = settings.ladders * ladder_set.rungs * ladder_set.round_steps / to_beat
    return proposal_rate(challenger, ladder_set, a_round + _TO_SET_UP) > to_beat
