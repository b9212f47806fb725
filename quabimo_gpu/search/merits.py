"""What a search has measured about volleys on its web: whether they pay, and with how many modules."""

import math
from collections import defaultdict

from quabimo_gpu.search.anneals import Anneals

_CLEARLY = 2.5  # standard errors


class _Scores:
    """Summed in whole numbers, so that every machine decides alike."""

    def __init__(self) -> None:
        self.count = self._sum = self._squares = 0

    def add(self, score: int) -> None:
        self.count += 1
        self._sum += score
        self._squares += score * score

    @property
    def mean(self) -> float:
        return self._sum / self.count

    @property
    def variance_of_mean(self) -> float:
        return (self.count * self._squares - self._sum**2) / self.count**2 / (self.count - 1)


class Merits:
    """Anneals from volleys are given less work than those of swaps alone, so scores can decide."""

    def __init__(self) -> None:
        self._swaps, self._volleys = _Scores(), _Scores()
        self._by_modules: dict[int, _Scores] = defaultdict(_Scores)

    def add(self, anneals: Anneals) -> None:
        """Count some fresh anneals that owe nothing to earlier ones."""
        for score, modules in anneals.orders[["score", "modules"]].tolist():
            if modules:
                self._volleys.add(score)
                self._by_modules[modules].add(score)
            else:
                self._swaps.add(score)

    @property
    def lead_of_volleys(self) -> float:
        """In standard errors. Positive while they are untried."""
        if not self._volleys.count:
            return 1.0
        error = math.sqrt(self._volleys.variance_of_mean + self._swaps.variance_of_mean)
        return (self._volleys.mean - self._swaps.mean) / (error + 1.0)

    @property
    def volleys_may_pay(self) -> bool:
        """Unless they are clearly behind."""
        return self.lead_of_volleys > -_CLEARLY

    @property
    def swaps_may_pay(self) -> bool:
        """Likewise, for anneals of swaps alone."""
        return self.lead_of_volleys < _CLEARLY

    @property
    def modules(self) -> int | None:
        """The number with which volleys have done best, of those that were tried more than once."""
        tried = {number: own.mean for number, own in self._by_modules.items() if own.count > 1}
        return max(sorted(tried), key=tried.__getitem__, default=None)
