"""The ladders of one web, as a back end gets them."""

import math
from collections.abc import Sequence

import numpy as np

from quabimo_gpu.search.problem.posing import Problem
from quabimo_gpu.search.replica.start import started_states
from quabimo_gpu.search.replica.state import PROPOSAL_COST, UNSEEN, Ints, lay_out
from quabimo_gpu.search.tempering.ladder import LADDER, NO_TARGET, start_ladders
from quabimo_gpu.settings.values import Settings

_AT_RANDOM = np.zeros((0, 1), np.int32)
_COLD_PARENTS = 4  # replicas

_LONGEST_ROUND = 4_000_000  # nanoseconds; keeps Ctrl-C quick, and a launch far from the watchdog
_FEWEST_ROUND_STEPS = 24
_FIRST_HOT = 0.06  # times the positive gains of a mean leader
_FIRST_SPAN = 4.0  # doublings of temperature from the coldest rung to the hottest


def default_rungs(problem: Problem) -> int:
    """Scores fluctuate with the root of the web's size, and so the rungs must multiply.

    On the largest webs no affordable number would span much, and fewer get more rounds each.
    """
    return 8 if problem.is_large else min(16, max(6, round(0.8 * math.sqrt(problem.leaders))))


class LadderSet:
    """`settings` needs a seed, ladders and sweeps."""

    def __init__(self, problem: Problem, settings: Settings, target: int = NO_TARGET) -> None:
        assert settings.seed is not None
        assert settings.ladders is not None
        assert settings.sweeps is not None
        self.problem, self.tables, self.seed = problem, problem.tables, settings.seed
        self.rungs = settings.rungs or default_rungs(problem)
        step_cost = PROPOSAL_COST + problem.width
        steps = min(settings.sweeps * problem.leaders, _LONGEST_ROUND // step_cost)
        self.round_steps = max(steps, _FEWEST_ROUND_STEPS)
        self.round_cost = self.round_steps * step_cost  # modelled nanoseconds, of one replica
        self.layout = lay_out(problem.leaders, problem.width, self.round_steps)
        self.ladders = np.zeros(settings.ladders, LADDER)
        hot = _FIRST_HOT * problem.typical
        start_ladders(self.ladders, self.rungs, self.seed, hot, _FIRST_SPAN, target)

        self.until = 0  # the round that the ladders are to reach next
        self.starts: Sequence[Ints] = [_AT_RANDOM] * settings.ladders  # of the coldest replicas
        # By ladder: a stream of random numbers, and the labels to restart its coldest replica from.
        self.fed: dict[int, tuple[int, Ints]] = {}
        self.labels = np.zeros((settings.ladders, problem.leaders), np.int32)  # as handed over
        self.scores = np.full(settings.ladders, UNSEEN, np.int64)  # of those labels
        # The present score of each of the coldest replicas, and then its labels.
        cold = min(self.rungs, _COLD_PARENTS)
        self.cold = np.zeros((settings.ladders, cold, 1 + problem.leaders), np.int32)

    def due(self) -> list[int]:
        """The ladders that have rounds to run."""
        ladders = self.ladders
        due = (ladders["round"] < self.until) & (ladders["best"] < ladders["target"])
        return due.nonzero()[0].tolist()

    def start_states(self, ladder: int) -> Ints:
        """The first states of one ladder's replicas."""
        labels = self.starts[ladder]
        return started_states(self.layout, self.tables, self.rungs, self.seed, ladder, labels)
