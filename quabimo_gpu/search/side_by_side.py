"""Running many light searches side by side, as a GPU wants them."""

from collections.abc import Callable, Iterable, Iterator

from quabimo_gpu.search.protocol import Backend, Work


def run_side_by_side(
    searches: Iterable[Iterator[Work]],
    backend: Backend,
    carry_on: Callable[[], bool],
    host_cost: int,
) -> None:
    """Run searches to their ends, or until `carry_on` says False.

    Each does the host's share between the pieces that it yields, in `host_cost` nanoseconds.
    """
    running = list(searches)
    while running and carry_on():
        work = list(backend.each(lambda search: next(search, None), running, host_cost))
        backend.advance([piece for piece in work if piece], carry_on)
        running = [search for search, piece in zip(running, work, strict=True) if piece]
