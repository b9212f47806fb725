"""Running many searches side by side, as a GPU wants them."""

import itertools
import math
import time
from collections.abc import Callable, Generator, Iterable
from typing import Final, Literal

from quabimo_gpu.search.protocol import Backend, Work
from quabimo_gpu.search.standing import StopSearch

# A plan does the host's share between the pieces that it yields. LONG_STEP in place of a piece
# says that its next step is long and compiled, and so worth a thread.
LONG_STEP: Final = "long step"
Plan = Generator[Work | Literal["long step"], None, None]

_LONG = 10**6  # nanoseconds


def run_plans(
    plans: Iterable[Plan],
    backend: Backend,
    carry_on: Callable[[], bool],
    at_once: int = 1,
    time_limit: float | None = None,
) -> None:
    """Run plans to their ends, each replaced by the next, or until `carry_on` says False.

    Plans that run together share the time that passes. One whose share reaches the limit gets a
    StopSearch. Short steps stay on this thread, as others would only fight it for the GIL.
    """
    waiting, limit, end = iter(plans), time_limit or math.inf, math.inf
    used: dict[Plan, float] = {}

    def step(plan: Plan) -> Work | Literal["long step"] | None:
        try:
            return plan.throw(StopSearch("time_limit")) if used[plan] >= limit else next(plan)
        except StopIteration:
            return None

    def long_step(plan: Plan) -> Work | None:
        return next((piece for piece in plan if piece != LONG_STEP), None)

    def in_time() -> bool:
        return carry_on() and time.perf_counter() < end

    while carry_on():
        used |= dict.fromkeys(itertools.islice(waiting, at_once - len(used)), 0.0)
        if not used:
            return
        start = time.perf_counter()
        end = start + (limit - min(used.values())) * len(used)
        steps = {plan: step(plan) for plan in used}
        work = {plan: piece for plan, piece in steps.items() if piece != LONG_STEP}
        long = [plan for plan in used if plan not in work]
        work |= zip(long, backend.each(long_step, long, _LONG if len(long) > 1 else 0), strict=True)
        backend.advance([piece for plan in used if (piece := work[plan])], in_time)
        now = time.perf_counter()
        share = limit if now >= end else (now - start) / len(used)
        used = {plan: seconds + share for plan, seconds in used.items() if work[plan]}
