"""The CPU back end. Threads take anneals and whole ladders; those left over help with rounds."""

import functools
import time
from collections import deque
from collections.abc import Sequence
from weakref import WeakKeyDictionary

from quabimo_gpu.backends.threads import GoesOn, HostThreads
from quabimo_gpu.search.breeding.anneals import Anneals, run_anneals
from quabimo_gpu.search.breeding.contraction import Contracted, contract
from quabimo_gpu.search.breeding.crossing import Crossings
from quabimo_gpu.search.protocol import Work
from quabimo_gpu.search.replica.start import started_states
from quabimo_gpu.search.replica.state import ROUND, Ints, with_more_slots, with_state
from quabimo_gpu.search.tempering.ladder_set import LadderSet
from quabimo_gpu.search.tempering.rounds import STUCK, hand_over, new_board, run_ladder

# In nanoseconds of modelled work.
_LONGEST_CALL = 40_000_000  # keeps Ctrl-C quick
_WORTH_A_TEAM = 40_000  # a round of one replica


class CpuBackend(HostThreads):
    """See `protocol.Backend`."""

    def __init__(self, threads: int) -> None:
        super().__init__(threads)
        self._states: WeakKeyDictionary[LadderSet, dict[int, Ints]] = WeakKeyDictionary()
        self._paused: WeakKeyDictionary[Crossings, Contracted] = WeakKeyDictionary()

    def advance(self, work: Sequence[Work], carry_on: GoesOn) -> None:
        """See `protocol.Backend`."""
        for each in work:
            if isinstance(each, LadderSet):
                finished = self._temper(each, carry_on)
            elif isinstance(each, Crossings):
                finished = self._cross(each, carry_on)
            else:
                finished = self._anneal(each, carry_on)
            if not finished:
                return

    def states(self, ladder_set: LadderSet, ladder: int) -> Ints:
        """The states of a ladder that has started, to read."""
        return self._states[ladder_set][ladder]

    def small_problems(self, work: Crossings) -> Contracted:
        """Their facts and groups, to read."""
        return contract(work.families, work.tables)

    def close(self) -> None:
        """See `protocol.Backend`."""
        super().close()
        self._states.clear()

    def _anneal(self, anneals: Anneals, carry_on: GoesOn) -> bool:
        count, cost = len(anneals.orders), anneals.cost + 1
        workers = min(self.threads_for(cost * count // 4), count)
        together = max(1, min(_LONGEST_CALL // cost, count // (2 * workers - 1)))
        waiting = deque(range(0, count, together))

        def run(first: int, goes_on: GoesOn) -> bool:
            if run_anneals(anneals, first, min(first + together, count)):
                waiting.clear()
            return goes_on()

        return self.share_out(run, waiting, workers, carry_on)

    def _cross(self, work: Crossings, carry_on: GoesOn) -> bool:
        run = functools.partial(self._anneal, carry_on=carry_on)
        small = self._paused.get(work) or self.small_problems(work)
        goes_on = work.anneal_small(small, run)
        if not goes_on or work.met_a_target():
            self._paused[work] = small
            return goes_on
        return work.polish(run)

    def _temper(self, ladder_set: LadderSet, carry_on: GoesOn) -> bool:
        if not (waiting := deque(ladder_set.due())):
            return True
        rounds = ladder_set.until - ladder_set.ladders["round"].item(waiting[0])
        workers = min(
            self.threads_for(rounds * ladder_set.rungs * ladder_set.round_cost), len(waiting)
        )
        team = (
            min(self.threads // workers, ladder_set.rungs)
            if ladder_set.round_cost > _WORTH_A_TEAM
            else 1
        )
        states = self._states.setdefault(ladder_set, {})

        def run(number: int, goes_on: GoesOn) -> bool:
            ladder = ladder_set.ladders[number]
            if number not in states:
                states[number] = ladder_set.start_states(number)
            if fed := ladder_set.fed.pop(number, None):
                state = started_states(
                    ladder_set.layout, ladder_set.tables, 1, ladder_set.seed, *fed
                )[0]
                state[ROUND] = ladder["round"]
                states[number] = with_state(
                    ladder_set.layout, states[number], ladder["replica"][0], state
                )
            while ladder["round"] < ladder_set.until and ladder["best"] < ladder["target"]:
                most = 1 + team * _LONGEST_CALL // (ladder_set.rungs * ladder_set.round_cost)
                self._run_rounds(
                    ladder_set, number, min(ladder_set.until, int(ladder["round"]) + most), team
                )
                if not goes_on():
                    return False
            if ladder["best"] >= ladder["target"]:
                waiting.clear()
            return True

        return self.share_out(run, waiting, workers, carry_on)

    def _run_rounds(self, ladder_set: LadderSet, number: int, until: int, team: int) -> None:
        states, board = self._states[ladder_set][number], new_board(ladder_set)
        share = functools.partial(_share, ladder_set, states, number, until, board)
        helpers = [self.pool.submit(share) for _ in range(team - 1)]
        try:
            share()
        finally:
            for helper in helpers:
                helper.result()
        hand_over(ladder_set, number, states)
        if board[STUCK]:
            self._states[ladder_set][number] = with_more_slots(ladder_set.layout, states)


def _share(ladder_set: LadderSet, states: Ints, number: int, until: int, board: Ints) -> None:
    while not run_ladder(
        ladder_set.layout, ladder_set.tables, states, ladder_set.ladders, number, until, board
    ):
        time.sleep(0)
