"""What a search has measured about volleys: whether they pay, and with how many modules."""

import math
import operator
from collections import defaultdict

# Leads, in standard errors. At equal scores, parents from swaps alone cross better.
_AHEAD, _FAR_AHEAD = 0.3, 2.5


class _Scores:
    """Summed in whole numbers, so that every machine decides alike."""

    def __init__(self) -> None:
        self.count = self._sum = self._squares = 0
        self.mean = self.variance = 0.0

    def add(self, scores: list[int]) -> None:
        self.count = count = self.count + len(scores)
        self._sum += sum(scores)
        self._squares += sum(map(operator.mul, scores, scores))
        self.mean = self._sum / count
        self.variance = (count * self._squares - self._sum**2) / count / (count - 1 or 1)


class Merits:
    """Volleys are first given less work than anneals of swaps alone, so scores can decide."""

    def __init__(self) -> None:
        self._swaps, self._volleys = _Scores(), _Scores()
        self._by_modules: dict[int, _Scores] = defaultdict(_Scores)
        self._steps = 0  # of the volleys that those are of
        self.volleys_tried = False
        self.volleys_lead = True  # also while they are untried. Once they do not, they are given up
        self.volleys_win = False  # so far ahead that swaps alone are given up

    def add(self, scores: list[int], modules: list[int], steps: int) -> None:
        """Count fresh anneals that owe nothing to earlier ones. Their volleys had so many steps."""
        if steps and steps != self._steps:
            self._by_modules.clear()
            self._steps = steps
        (self._volleys if steps else self._swaps).add(scores)
        by_modules = defaultdict(list)
        for score, count in zip(scores, modules, strict=True) if steps else ():
            by_modules[count].append(score)
        for count, own in by_modules.items():
            self._by_modules[count].add(own)

        ours, theirs = self._volleys, self._swaps
        if ours.count and theirs.count:
            error = math.sqrt(ours.variance / ours.count + theirs.variance / theirs.count)
            lead = (ours.mean - theirs.mean) / (error + 1.0)
            self.volleys_tried = True
            self.volleys_lead, self.volleys_win = lead > _AHEAD, lead > _FAR_AHEAD

    @property
    def modules(self) -> int | None:
        """The fewest with which volleys score about as well as with any, once there were some."""
        tried = {count: own for count, own in sorted(self._by_modules.items()) if own.count > 1}
        if not tried:
            return None
        best = max(tried.values(), key=lambda own: own.mean)
        variance = max(tried.values(), key=lambda own: own.count).variance
        return next(
            count
            for count, own in tried.items()
            if best.mean - own.mean <= math.sqrt(variance / own.count + variance / best.count)
        )
