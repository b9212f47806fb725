"""What the controller and a back end say to each other."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from quabimo_gpu.search.ladder import Ladders
from quabimo_gpu.search.problem import Problem
from quabimo_gpu.search.start import first_slots, greedy_starts, start_replicas
from quabimo_gpu.search.state import Ints, blank_states

UNSEEN = -1  # below every score


@dataclass(eq=False)
class Job:
    """The ladders of one web."""

    layout: NDArray[np.void]
    problem: Problem
    seed: int
    ladders: Ladders
    margin: int  # the controller may want any ladder's labels this close to the best score
    until: int = 0  # the round that the ladders are to reach next
    labels: Ints = field(init=False)  # [ladder, leader]: the best that the back end handed over
    scores: NDArray[np.int64] = field(init=False)  # by ladder: the score of those labels

    def __post_init__(self) -> None:
        self.labels = np.zeros((len(self.ladders), self.layout["leaders"][0]), np.int32)
        self.scores = np.full(len(self.ladders), UNSEEN, np.int64)

    @property
    def tables(self) -> Ints:
        """The problem's integer tables."""
        return self.problem.tables

    def due_ladders(self) -> list[int]:
        """The ladders that have rounds to run."""
        ladders = self.ladders
        due = (ladders["round"] < self.until) & (ladders["best"] < ladders["target"])
        return due.nonzero()[0].tolist()

    def start_states(self, ladder: int) -> Ints:
        """The first states of one ladder's replicas."""
        rungs, problem = int(self.ladders["rungs"][ladder]), self.problem
        labels, modules = greedy_starts(problem, self.seed, ladder, rungs)
        slots = max(first_slots(problem.leaders), modules)
        states = blank_states(self.layout, rungs, slots)
        start_replicas(self.layout, self.tables, states, self.seed, ladder, labels)
        return states


class Backend(Protocol):
    """Holds the replicas of one batch of jobs, from their start to the end of their searches."""

    def advance(self, jobs: Sequence[Job], carry_on: Callable[[], bool]) -> None:
        """Run every ladder until it reaches its job's `until` or its own `target`.

        A round is `swaps.run_round` on each replica, then `ladder.end_round`. Ladders after one
        that is at its target may be left behind. `carry_on` is called often, from the calling
        thread, and False ends the call early. `labels` and `scores` are then up to date for each
        ladder that is at its target or within `margin` of the best. After an exception they may
        lack the work that was under way.
        """

    def close(self) -> None:
        """Release threads and device memory."""


def step_cost(width: int) -> int:
    """Roughly the nanoseconds of a proposal on one core. Sizes work without asking the clock."""
    return 60 + width
