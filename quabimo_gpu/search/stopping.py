"""When a search has gone on long enough. Only counts decide, never the clock."""

import math
from typing import NamedTuple

from quabimo_gpu.search.problem import Problem
from quabimo_gpu.search.protocol import step_cost
from quabimo_gpu.search.settings import Settings

QUORUM = 4  # ladders that must agree for an early stop

# Sweeps that agreeing ladders wait for a better Q: so many, plus so many for each leader. They do
# wait, because all of them can sit in the same near miss.
_PATIENCE = (130, 8.5)
_IN_DOUBT = 8  # times as long without a quorum
# The wait is capped in nanoseconds of modelled work: so many, plus so many for each link.
# Otherwise it would grow with the cube of the web's size.
_LONGEST_WAIT = (7e8, 2.2e5)


class Standing(NamedTuple):
    """Where the ladders of one web stand. Times are in rounds."""

    rounds: int
    found: int  # when the best Q was first reached
    agreeing: int  # ladders that have reached it


class StoppingRule:
    """With `steps`, the paper's rule. Without, the fewer ladders agree, the longer it waits."""

    def __init__(self, settings: Settings, problem: Problem, round_steps: int) -> None:
        assert settings.ladders is not None
        assert settings.rungs is not None
        self._steps = settings.steps
        self._effort = settings.effort
        self._ladders = settings.ladders
        self._steps_per_round = settings.ladders * settings.rungs * round_steps
        # Fewer ladders than a quorum make up for it with more rounds.
        stretch = max(1.0, QUORUM / settings.ladders) / round_steps
        least = (_PATIENCE[0] + _PATIENCE[1] * problem.leaders) * problem.leaders
        wait = _LONGEST_WAIT[0] + _LONGEST_WAIT[1] * len(problem.links.rows)
        cap = wait / (QUORUM * settings.rungs * step_cost(problem.width))
        self._least = stretch * min(least, cap)
        self._most = stretch * min(_IN_DOUBT * least, cap)

    def last_round(self, standing: Standing) -> tuple[int, str]:
        """The round at which to stop if nothing changes, and the reason to give then."""
        if self._steps is not None:
            return standing.found - (-self._steps // self._steps_per_round), "steps"
        if standing.agreeing >= QUORUM:
            return standing.found + math.ceil(self._effort * self._least), "agreed"
        return standing.found + math.ceil(self._effort * self._most), "stalled"

    def next_look(self, standing: Standing) -> int:
        """The next round at which the rule might say stop."""
        soonest, _ = self.last_round(standing._replace(agreeing=self._ladders))
        latest, _ = self.last_round(standing)
        return min(latest, max(soonest, standing.rounds + 1 + standing.rounds // 8))
