"""When a search has gone on long enough. Only counts decide, never the clock."""

import math
from typing import NamedTuple

from quabimo_gpu.search.settings import Settings

QUORUM = 4  # ladders that must agree for an early stop


class Standing(NamedTuple):
    """Where the ladders of one web stand. Times are in rounds."""

    rounds: int
    found: int  # when the best Q was first reached
    agreeing: int  # ladders that have reached it


class StoppingRule:
    """With `steps`, the paper's rule. Without, the fewer ladders agree, the longer it waits."""

    def __init__(self, settings: Settings, leaders: int, round_steps: int) -> None:
        assert settings.ladders is not None
        assert settings.rungs is not None
        self._steps = settings.steps
        self._effort = settings.effort
        self._ladders = settings.ladders
        self._steps_per_round = settings.ladders * settings.rungs * round_steps
        # Fewer ladders than a quorum make up for it with more rounds.
        rounds_per_sweep = leaders / round_steps * max(1.0, QUORUM / settings.ladders)
        self._least = rounds_per_sweep * (10 + leaders)
        self._most = rounds_per_sweep * (100 + 20 * leaders)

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
