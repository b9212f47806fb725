"""The CPU back end: each ladder runs many rounds in compiled code, and ladders share threads."""

from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any

from quabimo_gpu.compiled.jit import entry
from quabimo_gpu.search.ladder import end_round
from quabimo_gpu.search.protocol import Job, step_cost
from quabimo_gpu.search.state import ROUND, Ints, view, with_more_slots
from quabimo_gpu.search.swaps import run_round

_WORTH_A_THREAD = 300_000  # nanoseconds of work on one ladder


@entry
def run_ladder(
    layouts: Any, tables: Ints, states: Ints, ladders: Any, number: int, until: int, labels: Ints
) -> bool:
    """Run one ladder's rounds and hand over its best labels. False means out of slots."""
    layout, ladder = layouts[0], ladders[number]
    while ladder.round < until and ladder.best < ladder.target:
        for rung in range(ladder.rungs):
            replica = view(layout, tables, states, ladder.replica[rung])
            behind = replica.header[ROUND] == ladder.round
            if behind and not run_round(replica, layout.round_steps, ladder.temperature[rung]):
                return False
        end_round(ladder, states)
    for leader in range(layout.leaders):
        labels[number, leader] = states[ladder.holder, layout.record + leader]
    return True


class CpuBackend:
    """See `protocol.Backend`."""

    def __init__(self, threads: int) -> None:
        self._threads = threads
        self._pool: ThreadPoolExecutor | None = None
        self.states: dict[tuple[Job, int], Ints] = {}

    def advance(self, jobs: Sequence[Job], carry_on: Callable[[], bool]) -> None:
        """See `protocol.Backend`."""
        for job in jobs:
            waiting = deque(range(len(job.ladders)))
            helpers = []
            try:
                for _ in range(self._helpers_for(job)):
                    self._pool = self._pool or ThreadPoolExecutor(self._threads - 1, "quabimo")
                    helpers.append(self._pool.submit(self._work, job, waiting, lambda: True))
                self._work(job, waiting, carry_on)
            finally:
                waiting.clear()
                if helpers:
                    wait(helpers)
            for helper in helpers:
                helper.result()

    def close(self) -> None:
        """See `protocol.Backend`."""
        if self._pool:
            self._pool.shutdown()
        self.states.clear()

    def _helpers_for(self, job: Job) -> int:
        if self._threads == 1:
            return 0
        layout, ladder = job.layout[0], job.ladders[0]
        steps = (job.until - int(ladder["round"])) * int(ladder["rungs"] * layout["round_steps"])
        if steps * step_cost(int(layout["width"])) < _WORTH_A_THREAD:
            return 0
        return min(self._threads, len(job.ladders)) - 1

    def _work(self, job: Job, waiting: deque[int], carry_on: Callable[[], bool]) -> None:
        while True:
            try:
                number = waiting.popleft()
            except IndexError:
                return
            self._run(job, number)
            if job.scores[number] >= job.ladders["target"][number] or not carry_on():
                waiting.clear()

    def _run(self, job: Job, number: int) -> None:
        key = (job, number)
        if key not in self.states:
            self.states[key] = job.start_states(number)
        while not run_ladder(
            job.layout, job.tables, self.states[key], job.ladders, number, job.until, job.labels
        ):
            self.states[key] = with_more_slots(job.layout, self.states[key])
        job.scores[number] = job.ladders["best"][number]
