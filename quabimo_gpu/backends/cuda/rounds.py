"""Rounds of the ladders that are on the device together, whether of one web or of many."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from quabimo_gpu.backends.cuda.geometry import WARP, fit
from quabimo_gpu.backends.cuda.homes import Homes
from quabimo_gpu.backends.cuda.records import REPORT, STUCK, as_bytes
from quabimo_gpu.backends.cuda.seating import Seating
from quabimo_gpu.backends.cuda.stream import Stream
from quabimo_gpu.compiled.jit import entry
from quabimo_gpu.search.replica.state import ROUND, SCORE, Ints
from quabimo_gpu.search.tempering.ladder import end_round

_FIRST, _UNTIL = range(2)  # of each ladder: the number of its first replica, and its last round


@entry
def _turn(
    ladders: Any, plan: NDArray[np.int64], reports: Ints, received: Ints, orders: Ints, count: int
) -> tuple[int, bool, bool]:
    """Take a launch's reports, end each whole round, and order the next launch.

    Returns how many orders there are, whether a replica paused, and whether one lacks a slot.
    """
    stuck = paused = False
    for block in range(count):
        for cell in range(REPORT):
            reports[orders[2 * block], cell] = received[REPORT * block + cell]
        stuck |= received[REPORT * block + STUCK] != 0
    count = 0
    for number in range(len(ladders)):
        ladder, first = ladders[number], plan[number, _FIRST]
        behind = 0
        for replica in range(first, first + ladder.rungs):
            behind += reports[replica, ROUND] == ladder.round
        if not behind:
            end_round(ladder, reports[first:])
        if ladder.round < plan[number, _UNTIL] and ladder.best < ladder.target:
            paused |= behind > 0
            for rung in range(ladder.rungs):
                replica = first + ladder.replica[rung]
                if reports[replica, ROUND] == ladder.round:
                    orders[2 * count], orders[2 * count + 1] = replica, ladder.temperature[rung]
                    count += 1
    return count, paused, stuck


class Rounds:
    """Takes all the device memory that it will need when it is made, or raises DeviceFullError."""

    def __init__(self, stream: Stream, homes: Homes, seating: Seating) -> None:
        self._stream, self._homes, self._seating = stream, homes, seating
        layouts, replicas = seating.layouts, len(seating.places)
        self._fitting = fit(stream.device.specs, layouts)
        self._pace = stream.pace("rounds", self._fitting, int(layouts["width"].max()), replicas)
        self._on_device = stream.upload(seating.places)
        self._orders = stream.mirror(2 * replicas)
        self._received = stream.mirror(REPORT * replicas)
        own = (
            homes.of(ladder_set).reports[numbers] for ladder_set, numbers, _ in seating.ladder_sets
        )
        self._reports = np.concatenate([each.reshape(-1, REPORT) for each in own])
        # For the hand-over: the best and the cold labels of each ladder, and where they come from.
        cold = max(ladder_set.cold.shape[1] for ladder_set, _, _ in seating.ladder_sets)
        self._shape = len(seating.ladders), 1 + cold, int(layouts["leaders"].max())
        self._labels = stream.empty(math.prod(self._shape))
        self._pieces = stream.mirror(4 * math.prod(self._shape[:2]), np.int64)

    def run(self, carry_on: Callable[[], bool]) -> bool:
        """Until none is due, or one lacks a slot: its set is then due more. False if called off."""
        seating, reports = self._seating, self._reports
        until = seating.by_ladder([ladder_set.until for ladder_set, _, _ in seating.ladder_sets])
        plan = np.column_stack([seating.firsts, until])
        goes_on = self._launches(seating.ladders, plan, reports, carry_on)

        stuck = np.add.reduceat(reports[:, STUCK], seating.firsts).tolist()
        ladders, firsts = as_bytes(seating.ladders), [*seating.firsts.tolist(), len(reports)]
        reports[:, STUCK] = 0
        for ladder_set, numbers, own in seating.ladder_sets:
            household, replicas = (
                self._homes.of(ladder_set),
                slice(firsts[own.start], firsts[own.stop]),
            )
            as_bytes(ladder_set.ladders)[numbers] = ladders[own]
            household.reports[numbers] = reports[replicas].reshape(-1, ladder_set.rungs, REPORT)
            if any(stuck[own]):
                household.slots = min(2 * household.slots, ladder_set.problem.leaders)
        return goes_on

    def _launches(
        self, ladders: Any, plan: NDArray[np.int64], reports: Ints, carry_on: Callable[[], bool]
    ) -> bool:
        """The device waits from `wait` to `launch`, so all else is done while it works."""
        stream, pace, orders, received = self._stream, self._pace, self._orders, self._received
        books = ladders, plan, reports, received.host, orders.host
        arrays = orders.device, self._on_device, received.device
        most_steps = int(self._seating.layouts["round_steps"].max())

        def next_launch() -> tuple[str, tuple[Any, ...]]:
            shape = self._fitting[pace.choice]
            numbers = np.int32(shape.shared_cells), np.int32(pace.steps)
            return f"rounds_in_{shape.team}", (shape.threads, shape.shared_bytes, *arrays, *numbers)

        stream.wait()
        (count, _, stuck), (kernel, arguments), goes_on = _turn(*books, 0), next_launch(), True
        while count and goes_on and not stuck:
            with stream.device.turns.launching(pace.on_trial):
                stream.send(orders, 2 * count)
                stream.timed_launch(kernel, count, *arguments)
                try:
                    stream.fetch(received, REPORT * count)
                    goes_on = carry_on()
                finally:
                    stream.wait()
            seconds, launched = stream.seconds(), count
            count, paused, stuck = _turn(*books, count)
            # A launch of a few stragglers says nothing of how long one of all replicas would take.
            if (
                (paused or not pace.is_settled(seconds))
                and 2 * launched > len(reports)
                and not stuck
            ):
                pace.learn(seconds, launched * min(pace.steps, most_steps), paused)
                kernel, arguments = next_launch()
        return goes_on

    def hand_over(self) -> None:
        """Bring the sets' labels, scores and cold replicas up to date."""
        seating, stream = self._seating, self._stream
        ladders, (_, rows, most) = seating.ladders, self._shape
        # A ladder with fewer rungs names its replica 0 instead, whose labels are then not kept.
        replicas = np.column_stack([ladders["holder"], ladders["replica"][:, : rows - 1]])
        replicas += seating.firsts[:, None]
        layouts, pieces = seating.places["layout"], self._pieces.host.reshape(-1, rows, 4)
        parts = layouts["module"][replicas]
        parts[:, 0] = layouts["record"][seating.firsts]
        pieces[..., 0] = self._labels.data.ptr + 4 * most * np.arange(parts.size).reshape(-1, rows)
        pieces[..., 1] = seating.places["state"][replicas] + 4 * parts
        pieces[..., 2], pieces[..., 3] = layouts["leaders"][replicas], most
        stream.send(self._pieces, pieces.size)
        stream.launch("copy_pieces", parts.size, WARP, 0, self._pieces.device)
        found, bests = stream.read(self._labels).reshape(self._shape), ladders["best"].tolist()
        cold = np.concatenate([self._reports[replicas[:, 1:], SCORE, None], found[:, 1:]], 2)

        for ladder_set, numbers, own in seating.ladder_sets:
            ladder_set.cold[numbers] = cold[
                own, : ladder_set.cold.shape[1], : ladder_set.cold.shape[2]
            ]
        for seat, (ladder_set, number) in enumerate(seating.members):
            if bests[seat] > ladder_set.scores.item(number):
                ladder_set.labels[number] = found[seat, 0, : ladder_set.problem.leaders]
                ladder_set.scores[number] = bests[seat]
