"""An upper bound on the Q of a web, and what it says of a partition."""

from dataclasses import dataclass
from typing import Generic, NamedTuple, TypeVar

from quabimo_gpu.support import checks
from quabimo_gpu.support.records import Record, typed
from quabimo_gpu.webs.partition import Partition

Result = TypeVar("Result", bound=Partition)

PROOF_ENDS = {
    "proved": "the best Q was proved",
    "time_limit": "the time limit was reached",
    "exhausted": "the solver could get no further",
    "too_large": "the web is too large for the solver",
    "interrupted": "it was interrupted",
    "failed": "the solver failed",
}


class Bound(NamedTuple):
    """What a result keeps of `certify`. It holds for every partition of the web."""

    upper_bound: float
    tolerance: float
    seconds: float
    stop_reason: str  # a key of PROOF_ENDS


@dataclass(frozen=True, eq=False, repr=False)
class Proof(Generic[Result]):
    """`gap` and `optimal` speak of the partition that was given; `best.proof` speaks of `best`."""

    q: float  # of the partition that was given
    best: Result  # that partition, unless the solver found a better one
    upper_bound: float  # no partition has a higher Q
    tolerance: float
    seconds: float
    stop_reason: str

    @property
    def gap(self) -> float:
        """The most by which any partition can beat `q`."""
        return max(self.upper_bound - self.q, 0.0)

    @property
    def optimal(self) -> bool:
        """Whether it is proved that no partition beats `q` by more than `tolerance`."""
        return self.gap <= self.tolerance

    def __repr__(self) -> str:
        if self.optimal:
            return f"Proof: optimal; no partition has a Q that is higher by {self.tolerance:g}"
        found = f"; Q = {self.best.q:.6f} is in .best" if self.best.q > self.q else ""
        verdict = "not optimal" if found or self.stop_reason == "proved" else "open"
        # Rounded up, so that the printed bound is one too.
        return (
            f"Proof: {verdict}; Q is at most {self.upper_bound + 4.99e-7:.6f}, "
            f"a gap of {self.gap:.2g} ({PROOF_ENDS[self.stop_reason]}){found}"
        )


def bound_from(record: Record | None, q: float) -> Bound | None:
    """The checked bound in a saved result whose Q is `q`."""
    if record is None:
        return None
    upper, tolerance, seconds = (typed(record[name], float, name) for name in Bound._fields[:3])
    if not q - 1e-9 <= upper <= 1:
        raise ValueError(f"its upper bound {upper:.9f} does not fit its Q")
    reason = checks.choice("stop_reason", record["stop_reason"], PROOF_ENDS)
    return Bound(upper, checks.real("tolerance", tolerance, 0, 1e-6), seconds, reason)
