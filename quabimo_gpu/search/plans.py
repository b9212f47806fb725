"""Running many searches side by side, as a GPU wants them."""

import itertools
import math
import time
from collections.abc import Callable, Generator, Iterable

from quabimo_gpu.search.protocol import Backend, Work
from quabimo_gpu.search.standing import StopSearch

Plan = Generator[Work, None, None]  # it does the host's share between the pieces that it yields


def run_plans(
    plans: Iterable[Plan],
    backend: Backend,
    carry_on: Callable[[], bool],
    at_once: int = 1,
    step_cost: int = 0,
    time_limit: float | None = None,
) -> None:
    """Run plans to their ends, each replaced by the next, or until `carry_on` says False.

    Plans that run together share the time that passes. One whose share reaches the limit gets a
    StopSearch. `step_cost` is the host's nanoseconds between two pieces of a plan.
    """
    waiting, limit, end = iter(plans), time_limit or math.inf, math.inf
    used: dict[Plan, float] = {}

    def step(plan: Plan) -> Work | None:
        try:
            return plan.throw(StopSearch("time_limit")) if used[plan] >= limit else next(plan)
        except StopIteration:
            return None

    def in_time() -> bool:
        return carry_on() and time.perf_counter() < end

    while carry_on():
        used |= dict.fromkeys(itertools.islice(waiting, at_once - len(used)), 0.0)
        if not used:
            return
        start = time.perf_counter()
        end = start + (limit - min(used.values())) * len(used)
        work = dict(zip(used, backend.each(step, list(used), step_cost), strict=True))
        backend.advance([piece for piece in work.values() if piece], in_time)
        now = time.perf_counter()
        share = limit if now >= end else (now - start) / len(used)
        used = {plan: seconds + share for plan, seconds in used.items() if work[plan]}
