"""Rounds of the ladders that are on the device together, whether of one web or of many."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from quabimo_gpu.backends.cuda.geometry import WARP, fit
from quabimo_gpu.backends.cuda.homes import Homes
from quabimo_gpu.backends.cuda.records import PLACE, REPORT, STUCK, joined
from quabimo_gpu.backends.cuda.stream import Stream
from quabimo_gpu.compiled.jit import entry
from quabimo_gpu.search.job import Job
from quabimo_gpu.search.ladder import LADDER, end_round
from quabimo_gpu.search.state import ROUND, SCORE, Ints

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

    def __init__(self, stream: Stream, homes: Homes, members: dict[Job, list[int]]) -> None:
        self._stream, self._homes, self._members = stream, homes, members
        self._places = [homes.places(job, numbers) for job, numbers in members.items()]
        places = joined(self._places, PLACE)
        self._fitting, width = fit(stream.device.specs, places["layout"]), places["layout"]["width"]
        self._pace = stream.pace("rounds", self._fitting, int(width.max()), len(places))
        self._on_device = stream.upload(places)
        self._orders = stream.mirror(2 * len(places))
        self._received = stream.mirror(REPORT * len(places))
        # For the hand-over: the best and the cold labels of each ladder, and where they come from.
        self._sizes = [
            np.full(len(numbers) * (1 + job.cold.shape[1]), job.problem.leaders)
            for job, numbers in members.items()
        ]
        self._labels = stream.empty(int(sum(map(np.sum, self._sizes))))
        self._pieces = stream.mirror(4 * sum(map(len, self._sizes)), np.int64)

    def run(self, carry_on: Callable[[], bool]) -> bool:
        """Until none is due, or one lacks a slot: its job is then due more. False if called off."""
        members = self._members.items()
        ladders = joined((job.ladders[numbers] for job, numbers in members), LADDER)
        own = [self._homes.of(job).reports[numbers].reshape(-1, REPORT) for job, numbers in members]
        reports = np.concatenate(own)
        until = np.repeat([job.until for job, _ in members], [len(n) for _, n in members])
        plan = np.column_stack([np.cumsum(ladders["rungs"]) - ladders["rungs"], until])
        goes_on = self._launches(ladders, plan.astype(np.int64), reports, carry_on)

        for job, numbers in members:
            household, replicas = self._homes.of(job), len(numbers) * job.rungs
            job.ladders[numbers], ladders = ladders[: len(numbers)], ladders[len(numbers) :]
            if reports[:replicas, STUCK].any():
                household.slots = min(2 * household.slots, job.problem.leaders)
            reports[:replicas, STUCK] = 0
            household.reports[numbers] = reports[:replicas].reshape(-1, job.rungs, REPORT)
            reports = reports[replicas:]
        return goes_on

    def _launches(
        self, ladders: Any, plan: NDArray[np.int64], reports: Ints, carry_on: Callable[[], bool]
    ) -> bool:
        """The device waits from `wait` to `launch`, so all else is done while it works."""
        stream, pace, orders, received = self._stream, self._pace, self._orders, self._received
        books = ladders, plan, reports, received.host, orders.host
        arrays = orders.device, self._on_device, received.device
        most_steps = max(job.round_steps for job in self._members)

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
        """Bring the jobs' labels, scores and cold replicas up to date."""
        sources, stream = [], self._stream
        for (job, numbers), places in zip(self._members.items(), self._places, strict=True):
            ladders, rows = job.ladders[numbers], np.arange(len(numbers))[:, None]
            record = places["state"][rows, ladders["holder"][:, None]] + 4 * job.layout["record"]
            cold = places["state"][rows, ladders["replica"][:, : job.cold.shape[1]]]
            sources.append(np.hstack([record, cold + 4 * job.layout["module"]]).ravel())
        source, size = np.concatenate(sources), np.concatenate(self._sizes)
        to = self._labels.data.ptr + 4 * (np.cumsum(size) - size)
        self._pieces.host[:] = np.column_stack([to, source, size, size]).ravel()
        stream.send(self._pieces, 4 * len(size))
        stream.launch("copy_pieces", len(size), WARP, 0, self._pieces.device)
        found = stream.read(self._labels)

        for (job, numbers), size in zip(self._members.items(), self._sizes, strict=True):
            own, found = found[: size.sum()], found[size.sum() :]
            own, ladders = own.reshape(len(numbers), -1, job.problem.leaders), job.ladders[numbers]
            risen = ladders["best"] > job.scores[numbers]
            better = np.array(numbers)[risen]
            job.labels[better], job.scores[better] = own[risen, 0], ladders["best"][risen]
            coldest = np.array(numbers)[:, None], ladders["replica"][:, : job.cold.shape[1]]
            job.cold[numbers, :, 0] = self._homes.of(job).reports[coldest][..., SCORE]
            job.cold[numbers, :, 1:] = own[:, 1:]
