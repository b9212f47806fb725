"""Running a ladder's rounds on the host, alone or in a team of threads."""

from typing import Any

import numpy as np

from quabimo_gpu.compiled.jit import entry
from quabimo_gpu.compiled.vectors import address, atomic_add, atomic_load, atomic_store, shifted
from quabimo_gpu.search.replica.state import ROUND, SCORE, Ints, view
from quabimo_gpu.search.replica.swaps import run_round
from quabimo_gpu.search.tempering.ladder import end_round
from quabimo_gpu.search.tempering.ladder_set import LadderSet

# The cells of a board, on which the threads of a team share out the replicas of each round.
UNCLAIMED, UNFINISHED, STUCK, CLOSED = range(4)
_SPINS = 100_000  # some tens of microseconds


@entry
def run_ladder(
    layouts: Any, tables: Ints, states: Ints, ladders: Any, number: int, until: int, board: Ints
) -> bool:
    """Take a share of one ladder's rounds. True once they are over, or a replica lacks a slot.

    Whoever finishes the last replica of a round opens the next, so no thread has to wait for
    another. One that finds nothing to do returns False, and may come back.
    """
    layout, ladder, cells = layouts[0], ladders[number], address(board)
    idle = 0
    while idle < _SPINS and not atomic_load(shifted(cells, CLOSED)):
        idle += 1
        if atomic_load(shifted(cells, UNCLAIMED)) <= 0:
            continue
        rung = atomic_add(shifted(cells, UNCLAIMED), -1) - 1
        if rung < 0:
            continue
        idle = 0
        replica = view(layout, tables, states, ladder.replica[rung])
        behind = replica.header[ROUND] == ladder.round
        if behind and not run_round(replica, layout.round_steps, ladder.temperature[rung]):
            atomic_store(shifted(cells, STUCK), 1)
        if atomic_add(shifted(cells, UNFINISHED), -1) == 1:
            if not board[STUCK]:
                end_round(ladder, states)
            over = board[STUCK] or ladder.round >= until or ladder.best >= ladder.target
            board[UNFINISHED] = ladder.rungs
            atomic_store(shifted(cells, CLOSED if over else UNCLAIMED), ladder.rungs)
    return idle < _SPINS


def new_board(ladder_set: LadderSet) -> Ints:
    """With the first round open."""
    return np.array([ladder_set.rungs, ladder_set.rungs, 0, 0], np.int32)


def hand_over(ladder_set: LadderSet, number: int, states: Ints) -> None:
    """Bring a ladder's labels and scores in the set up to date."""
    ladder, leaders, cold = (
        ladder_set.ladders[number],
        ladder_set.problem.leaders,
        ladder_set.cold[number],
    )
    module, record = ladder_set.layout["module"].item(), ladder_set.layout["record"].item()
    if (best := ladder["best"]) > ladder_set.scores[number]:
        ladder_set.labels[number] = states[ladder["holder"], record : record + leaders]
        ladder_set.scores[number] = best
    coldest = ladder["replica"][: len(cold)]
    cold[:, 0], cold[:, 1:] = states[coldest, SCORE], states[coldest, module : module + leaders]
