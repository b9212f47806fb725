"""Anneals and their volleys on the device, of any number of webs, in one queue for all blocks."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from quabimo_gpu.backends.cuda.geometry import WARP, Geometry, fit, fit_volleys, volley_cells
from quabimo_gpu.backends.cuda.records import FINISHED, SEATS, SPENT, joined
from quabimo_gpu.backends.cuda.stream import DeviceArray, Stream
from quabimo_gpu.compiled.vectors import LANES
from quabimo_gpu.search.breeding.anneals import ANNEAL, Anneals, Orders
from quabimo_gpu.search.protocol import DeviceFullError
from quabimo_gpu.search.replica.state import NONE, Ints

_LEADERS_TO_A_SWAP = 20  # a volley's turn costs as much as one swap for so many


def _seats(stream: Stream, wanted: int, cells: int) -> tuple[int, DeviceArray]:
    """As many states as fit."""
    count = max(1, min(wanted, stream.free_bytes // (4 * cells)))
    while True:
        try:
            return count, stream.empty(count * cells)
        except DeviceFullError:
            if not (count := count // 2):
                raise


class _Queue:
    """Orders on the device. It takes all the memory that it will need when it is made."""

    def __init__(
        self, stream: Stream, orders: Orders, homes: NDArray[np.int64], starts: Ints, cells: int
    ) -> None:
        self._stream, specs, width = stream, stream.device.specs, int(orders["width"].max())
        self._stages = [("anneals", len(orders), fit(specs, orders), width)]
        if len(volleys := orders.compress(orders["steps"] > 0)):
            effort = width * (1 + int(volleys["leaders"].max()) // _LEADERS_TO_A_SWAP)
            self._stages.insert(0, ("volleys", len(volleys), fit_volleys(specs, volleys), effort))
            cells = max(cells, -(-volley_cells(volleys) // LANES) * LANES)
        wanted = max(min(count, fitting[0].resident) for _, count, fitting, _ in self._stages)
        self.orders, self._homes, self.labels = map(stream.upload, (orders, homes, starts))
        self._counters, self._cells = stream.mirror(SEATS + wanted), cells
        self._seats, self._states = _seats(stream, wanted, cells)

    def run(self, carry_on: Callable[[], bool]) -> bool:
        """The volleys, and then the swaps that start from them. False if called off."""
        return all(self._serve(*stage, carry_on) for stage in self._stages)

    def _serve(
        self,
        work: str,
        count: int,
        fitting: list[Geometry],
        effort: int,
        carry_on: Callable[[], bool],
    ) -> bool:
        stream, queue = self._stream, self._counters
        blocks = min(self._seats, count, fitting[0].resident)
        pace = stream.pace(work, fitting, effort, blocks)
        queue.host[:SEATS], queue.host[SEATS:] = 0, NONE
        stream.send(queue, SEATS + blocks)
        stream.wait()
        paused = goes_on = True
        while paused and goes_on:
            shape, before = fitting[pace.choice], queue.host.item(SPENT)
            with stream.device.turns.launching(pace.on_trial):
                stream.timed_launch(
                    f"{work}_in_{shape.team}",
                    *(blocks, shape.threads, shape.shared_bytes),
                    *(self.orders, self._homes, self.labels, queue.device, self._states),
                    *map(np.int32, (count, self._cells, shape.shared_cells, pace.steps)),
                )
                stream.fetch(queue, SEATS)
                stream.wait()
            paused, spent = queue.host[FINISHED] < count, (queue.host.item(SPENT) - before) % 2**32
            pace.learn(stream.seconds(), WARP * spent, paused)
            goes_on = carry_on()
        return goes_on


def run_queue(stream: Stream, work: Sequence[Anneals], carry_on: Callable[[], bool]) -> bool:
    """Run the anneals that are due. False if called off. DeviceFullError changes none.

    There may be hundreds of small pieces, so whatever can be is done for all at once.
    """
    work = sorted(work, key=lambda each: each.volley_tables is None)
    orders = joined([each.orders for each in work], ANNEAL)
    due = orders["made"] < 0
    if not due.any():
        return True
    given = [each.starts if len(each.starts) else each.labels for each in work]
    address = stream.address_of
    pieces = [
        (address(each.tables), address(each.volley_tables), own.shape[1], own is each.starts)
        for each, own in zip(work, given, strict=True)
    ]
    tables, volley_tables, room, started = np.repeat(pieces, list(map(len, given)), 0).T
    orders["tables"] = tables + 4 * orders["tables"]
    orders["volley_tables"] = volley_tables + 2 * orders["volley_tables"]
    homes = np.column_stack([room.cumsum() - room, started])

    cells = max(each.cells for each in work)
    queue = _Queue(stream, orders.compress(due), homes[due], np.concatenate(given, None), cells)
    goes_on = queue.run(carry_on)

    done, found = stream.read(queue.orders).view(ANNEAL), stream.read(queue.labels)
    scores, made, all_due, first, cell = orders["score"], orders["made"], due.all(), 0, 0
    scores[due], made[due] = done["score"], done["made"]
    for each, start in zip(work, given, strict=True):
        own, labels = slice(first, first := first + len(start)), each.labels
        best = found[cell : (cell := cell + start.size)].reshape(start.shape)[:, : labels.shape[1]]
        np.copyto(labels, best, where=True if all_due else due[own, None])
        each.orders["score"], each.orders["made"] = scores[own], made[own]
    return goes_on
