"""Anneals on the device, of any number of webs, in one queue that the blocks work through."""

import time
from collections.abc import Callable, Sequence

import numpy as np

from quabimo_gpu.backends.cuda.device import DeviceFullError
from quabimo_gpu.backends.cuda.geometry import WARP, fit
from quabimo_gpu.backends.cuda.records import FINISHED, SEATS, SPENT
from quabimo_gpu.backends.cuda.stream import DeviceArray, Stream
from quabimo_gpu.search.anneals import ANNEAL, Anneals, fire_volleys
from quabimo_gpu.search.state import NONE


def _seats(stream: Stream, wanted: int, cells: int) -> tuple[int, DeviceArray]:
    """As many states as fit."""
    count = max(1, min(wanted, stream.free_bytes // (4 * cells)))
    while True:
        try:
            return count, stream.empty(count * cells)
        except DeviceFullError:
            if not (count := count // 2):
                raise


def run_queue(stream: Stream, work: Sequence[Anneals], carry_on: Callable[[], bool]) -> bool:
    """Run the anneals that are due. False if called off. DeviceFullError changes none."""
    due = [(each, rows) for each in work if len(rows := (each.orders["made"] < 0).nonzero()[0])]
    if not due:
        return True
    orders = np.concatenate([each.orders[rows] for each, rows in due])
    starts, ends = [], np.cumsum([len(rows) for _, rows in due]).tolist()
    homes = np.empty((len(orders), 2), np.int64)
    for (each, rows), end in zip(due, ends, strict=True):
        own = slice(end - len(rows), end)
        orders["tables"][own] = stream.address_of(each.tables) + 4 * orders["tables"][own]
        given = fire_volleys(each, 0, len(each.orders))
        starts.append((given if len(given) else each.labels)[rows])
        homes[own] = starts[-1].shape[1], len(each.starts) > 0
    homes[:, 0] = np.cumsum(homes[:, 0]) - homes[:, 0]

    blocks = min(len(orders), fit(stream.device.specs, orders)[0].resident)
    device_orders, device_homes = stream.upload(orders), stream.upload(homes)
    labels = stream.upload(np.concatenate(starts, None))
    queue, cells = stream.mirror(SEATS + blocks), max(each.cells for each, _ in due)
    blocks, states = _seats(stream, blocks, cells)
    fitting, pace = stream.device.plan("anneals", orders, blocks)
    queue.host[:SEATS], queue.host[SEATS:] = 0, NONE
    stream.send(queue, SEATS + blocks)
    stream.wait()

    paused = goes_on = True
    while paused and goes_on:
        shape, spent, start = fitting[pace.choice], queue.host.item(SPENT), time.perf_counter()
        stream.launch(
            f"anneals_in_{shape.team}",
            *(blocks, shape.threads, shape.shared_bytes),
            *(device_orders, device_homes, labels, queue.device, states),
            *map(np.int32, (len(orders), cells, shape.shared_cells, pace.steps)),
        )
        stream.fetch(queue, SEATS)
        stream.wait()
        paused, spent = queue.host[FINISHED] < len(orders), (queue.host.item(SPENT) - spent) % 2**32
        pace.learn(time.perf_counter() - start, WARP * spent, paused)
        goes_on = carry_on()

    orders, found = stream.read(device_orders).view(ANNEAL), stream.read(labels)
    for (each, rows), end, given in zip(due, ends, starts, strict=True):
        first, leaders = end - len(rows), each.labels.shape[1]
        best = found[homes[first, 0] :][: given.size].reshape(given.shape)[:, :leaders]
        mine = np.arange(leaders) < orders["leaders"][first:end, None]
        each.labels[rows] = np.where(mine, best, 0)
        for name in ("score", "made"):
            each.orders[name][rows] = orders[name][first:end]
    return goes_on
