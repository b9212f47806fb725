"""How full a device is during a launch, from the work of its blocks. No time is measured."""

import heapq
from typing import NamedTuple

import numpy as np


class Filling(NamedTuple):
    """In modelled nanoseconds of a core."""

    work: float
    filled: float  # the part that is done while every seat is taken
    room: float  # what all seats could do while the launch lasts


def filling(costs: np.ndarray, seats: int) -> Filling:
    """Each seat takes the next piece of work when it is free, as the queue's blocks do."""
    ends = [0.0] * seats
    for cost in costs.tolist():
        heapq.heapreplace(ends, ends[0] + cost)
    return Filling(float(costs.sum()), seats * ends[0], seats * max(ends))
