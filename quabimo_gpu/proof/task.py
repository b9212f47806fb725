"""What the solvers are asked, and what they have found."""

import dataclasses
import math
import time

import numpy as np
from numpy.typing import NDArray

from quabimo_gpu.webs.links import Floats

Indices = NDArray[np.int64]
Sets = NDArray[np.bool_]

TOLERANCE = 1e-9  # a partition is optimal if none can have a Q that is higher by more
_ROUNDING = 1e-13  # far more than float64 can lose in a bound


@dataclasses.dataclass
class ProofTask:
    """A reduced web. Both solvers tighten `bound`, and raise `q` with its `labels`."""

    gains: Floats  # B: [leader, follower]
    settled_q: float  # the part of Q from components that the reduction took out
    step: float  # every Q is a multiple of this; 0 if no such step is known
    deadline: float  # by `time.time`
    labels: Indices  # by leader: numbers below the number of leaders
    q: float
    bound: float

    @property
    def seconds_left(self) -> float:
        """Always a little above 0, as HiGHS wants."""
        return max(self.deadline - time.time(), 1e-3)

    @property
    def cutoff(self) -> float:
        """A bound at or below this proves that `q` cannot be beaten."""
        return self.q + max(0.9 * TOLERANCE, 0.99 * self.step)

    @property
    def is_proved(self) -> bool:
        """Whether the bound has come down to `q`."""
        return self.bound <= self.q + TOLERANCE

    def tighten(self, bound: float) -> None:
        """Take in a bound, rounded down to a Q that is possible."""
        bound += _ROUNDING
        if self.step > TOLERANCE:
            bound = math.floor(bound / self.step) * self.step
        self.bound = min(self.bound, bound)

    def try_rounding(self, together: Floats) -> None:
        """Take in the partition that joins leaders that are mostly together, if it is better."""
        labels = np.full(len(together), -1)
        for leader in np.argsort(-np.abs(self.gains).sum(1)):
            if labels[leader] < 0:
                labels[(together[leader] > 0.5) & (labels < 0)] = labels[leader] = leader
        sums = (labels == np.unique(labels)[:, None]) @ self.gains
        if (q := self.settled_q + float(sums.max(0).sum())) > self.q + _ROUNDING:
            self.q, self.labels = q, labels
