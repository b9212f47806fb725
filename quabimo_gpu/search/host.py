"""What the search asks of the host's threads."""

from collections.abc import Callable, Iterable
from typing import Protocol, TypeVar

Item = TypeVar("Item")
Value = TypeVar("Value")


class Host(Protocol):
    """The host's threads."""

    def each(
        self, function: Callable[[Item], Value], items: Iterable[Item], nanoseconds: int
    ) -> Iterable[Value]:
        """Like `map`, for calls that take about so long."""
