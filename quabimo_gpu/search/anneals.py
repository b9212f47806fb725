"""An anneal is one replica that makes its swaps while it cools. It needs nobody until it ends."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from quabimo_gpu.compiled.draws import STREAM_ANNEALS, draw
from quabimo_gpu.compiled.jit import entry, inner
from quabimo_gpu.compiled.vectors import LANES, store, zeros
from quabimo_gpu.search.ladder import MAX_HEAT, clamp, power_of_two, rough_log2
from quabimo_gpu.search.problem import Facts
from quabimo_gpu.search.start import start_replica
from quabimo_gpu.search.state import (
    LAYOUT,
    MODULES,
    RECORD,
    STEP_COST,
    UNSEEN,
    Ints,
    aligned_zeros,
    fill_layout,
    view,
)
from quabimo_gpu.search.swaps import run_round

FALL_BITS = 30
_FEWEST_ROUND_STEPS = 24
_LONGEST = 200_000_000  # nanoseconds; keeps Ctrl-C quick, and a launch far from the watchdog

# The order for one anneal: the layout of its state, then these.
_FIELDS = (
    "rounds",
    "temperature",  # of the first round
    "fall",  # what each round multiplies it by, in fixed point
    "score",  # its best so far
    "made",  # rounds; -1 until it has run
)
_WIDE_FIELDS = ("tables", "key", "target")  # it ends early once its score reaches the target
ANNEAL = np.dtype(
    LAYOUT.descr + [(name, "i4") for name in _FIELDS] + [(name, "i8") for name in _WIDE_FIELDS]
)
Orders = NDArray[np.void]


class Cooling(NamedTuple):
    """The schedule of an anneal."""

    hot: float  # the first temperature, over the positive gains of a mean leader
    doublings: float  # down to the last; light leaders settle late, and add to them
    sweeps: int


@dataclass(eq=False)
class Anneals:
    """Anneals that share nothing, of one web or of many."""

    orders: Orders
    tables: Ints
    starts: Ints  # [anneal, leader]: the labels to start from; no rows for random starts
    labels: Ints  # [anneal, leader]: those of each one's best score
    cost: int  # modelled nanoseconds of the longest
    cells: int  # of the largest state, with a slot for every leader

    def due(self) -> list[int]:
        """Those that have yet to run."""
        return (self.orders["made"] < 0).nonzero()[0].tolist()


@inner
def plan(order: Any, facts: Any, cooling: Cooling, key: int, target: int) -> None:
    """Fill in an order."""
    steps = 2 * facts.leaders if 2 * facts.leaders > _FEWEST_ROUND_STEPS else _FEWEST_ROUND_STEPS
    fill_layout(order, facts.leaders, facts.width, steps)
    most = _LONGEST / (steps * (STEP_COST + facts.width))
    rounds = int(clamp(cooling.sweeps * facts.leaders / steps, 2.0, most if most > 2.0 else 2.0))
    heat = clamp(rough_log2(cooling.hot * facts.typical), 0.0, MAX_HEAT)
    fall = (cooling.doublings + rough_log2(facts.typical / (facts.light + 1.0))) / (rounds - 1)
    order.temperature = int(power_of_two(heat))
    order.fall = int(power_of_two(clamp(FALL_BITS - fall, 0.0, FALL_BITS)))
    order.rounds, order.tables, order.key, order.target = rounds, facts.tables, key, target
    order.score, order.made = (UNSEEN, -1) if facts.leaders else (0, 0)


@entry
def _plan_all(
    orders: Orders,
    facts: Facts,
    cooling: Cooling,
    seeds: NDArray[np.int64],
    stream: int,
    target: int,
) -> tuple[int, int, int]:
    each, leaders, cost, cells = len(orders) // len(facts), 1, 0, 0
    for number in range(len(orders)):
        order, web = orders[number], number // each
        key = draw(draw(draw(seeds[web], STREAM_ANNEALS), stream), number % each)
        plan(order, facts[web], cooling, key, target)
        leaders = max(leaders, order.leaders)
        cost = max(cost, order.rounds * order.round_steps * (STEP_COST + order.width))
        cells = max(cells, order.sums + order.leaders * order.width)
    return leaders, cost, cells


def new_anneals(
    facts: Facts,
    tables: Ints,
    each: int,
    cooling: Cooling,
    seeds: NDArray[np.int64],
    stream: int,
    target: int,
) -> Anneals:
    """So many from random starts for each problem."""
    orders = np.empty(each * len(facts), ANNEAL)
    leaders, cost, cells = _plan_all(orders, facts, cooling, seeds, stream, target)
    labels = np.zeros((len(orders), leaders), np.int32)
    return Anneals(orders, tables, labels[:0], labels, cost, cells)


@entry
def _run(
    orders: Orders, tables: Ints, starts: Ints, labels: Ints, state: Ints, first: int, end: int
) -> bool:
    for number in range(first, end):
        order, given = orders[number], len(starts) > 0
        if order.made >= 0:
            continue
        replica = view(order, tables[order.tables :], state, 0)
        start_replica(replica, order.key, starts[number * given], given)
        made, temperature = 0, int(order.temperature)
        while made < order.rounds and replica.header[RECORD] < order.target:
            run_round(replica, order.round_steps, temperature)
            made, temperature = made + 1, (temperature * order.fall) >> FALL_BITS
        for leader in range(replica.leaders):
            labels[number, leader] = replica.record[leader]
        order.score, order.made = replica.header[RECORD], made

        # Unused slots are blank already, and may never have been given memory.
        for place in range(replica.header[MODULES]):
            for at in range(0, replica.width, LANES):
                store(replica.sums, replica.order[place] * replica.width + at, zeros())
        for at in range(0, order.sums, LANES):
            store(replica.header, at, zeros())
        if order.score >= order.target:
            return True
    return False


def run_anneals(anneals: Anneals, first: int, end: int) -> bool:
    """Run some on this thread, up to the first that reaches its target. True if one did."""
    state = aligned_zeros(anneals.cells, lazy=True)[None]
    return _run(anneals.orders, anneals.tables, anneals.starts, anneals.labels, state, first, end)
