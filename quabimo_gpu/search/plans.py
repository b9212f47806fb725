"""Running many light searches side by side, as a GPU wants them."""

from collections.abc import Callable, Iterable, Iterator

from quabimo_gpu.search.protocol import Backend, Work

Plan = Iterator[Work]  # it does the host's share between the pieces that it yields


def run_plans(
    plans: Iterable[Plan], backend: Backend, carry_on: Callable[[], bool], step_cost: int
) -> None:
    """Run plans to their ends, or until `carry_on` says False.

    `step_cost` is the host's nanoseconds between two pieces of a plan.
    """
    running = list(plans)
    while running and carry_on():
        work = list(backend.each(lambda plan: next(plan, None), running, step_cost))
        backend.advance([piece for piece in work if piece], carry_on)
        running = [plan for plan, piece in zip(running, work, strict=True) if piece]
