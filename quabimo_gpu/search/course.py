"""The course of a search."""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class Course:
    """How Q rose, and how the winning ladder worked in its last whole stage of tuning."""

    proposals: list[int] = field(default_factory=list)  # made by each rise of Q, and by the end
    best_q: list[float] = field(default_factory=list)  # at those points
    temperatures: list[float] = field(default_factory=list)  # in units of Q, coldest rung first
    exchange_rates: list[float] = field(default_factory=list)  # of each rung with the next
