"""What the controller and a back end say to each other."""

from collections.abc import Callable, Sequence
from typing import Protocol

from quabimo_gpu.search.breeding.anneals import Anneals
from quabimo_gpu.search.breeding.crossing import Crossings
from quabimo_gpu.search.host import Host
from quabimo_gpu.search.tempering.ladder_set import LadderSet
from quabimo_gpu.support.errors import DeviceError

Work = LadderSet | Anneals | Crossings


class DeviceFullError(DeviceError):
    """Device memory ran out."""


class Backend(Host, Protocol):
    """Runs anneals and crossings, and holds the replicas of a ladder set while that lives."""

    def advance(self, work: Sequence[Work], carry_on: Callable[[], bool]) -> None:
        """Run every anneal and crossing to its end, and every ladder to its set's `until`.

        A ladder first takes its `fed` labels. A round is `swaps.run_round` on each replica, then
        `ladder.end_round`. An anneal or ladder stops at its own `target`, and those after it may
        then be left behind. `carry_on` is called often, from the calling thread, and False ends
        the call early. A set's `labels`, `scores` and `cold` are then up to date. After an
        exception they may lack the work that was under way.
        """

    def close(self) -> None:
        """Release threads and device memory."""
