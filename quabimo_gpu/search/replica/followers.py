"""The vector passes over a replica's followers.

Each follower sits in the module whose sum suits it best, so the score is the total of the first
row of `top`. A follower's sums add up to 0 or more, so its best is never negative, and `top` can
ignore the many modules that it has no link to by stopping at 0.
"""

from quabimo_gpu.compiled.jit import inner
from quabimo_gpu.compiled.vectors import (
    LANES,
    Pointer,
    Vector,
    any_less,
    larger,
    load,
    minus,
    plus,
    shifted,
    smaller,
    store,
    total,
    where_less,
    zeros,
)
from quabimo_gpu.search.replica.state import MODULES, Replica

Top = tuple[Vector, Vector, Vector]


@inner
def with_value(top: Top, value: Vector) -> Top:
    """The three best, once a value has joined."""
    first, second, third = top
    return (
        larger(first, value),
        larger(second, smaller(first, value)),
        larger(third, smaller(second, value)),
    )


@inner
def without_value(top: Top, value: Vector) -> Top:
    """The three best, once a value has left. A 0 stands in for the unknown fourth."""
    first, second, third = top
    return (
        where_less(value, first, first, second),
        where_less(value, second, second, third),
        where_less(value, third, third, zeros()),
    )


@inner
def load_top(replica: Replica, at: int) -> Top:
    """The three best sums of one vector of followers."""
    top, width = replica.top, replica.width
    return load(top, at), load(top, at + width), load(top, at + 2 * width)


@inner
def store_top(replica: Replica, at: int, top: Top) -> None:
    """Set the three best sums of one vector of followers."""
    store(replica.top, at, top[0])
    store(replica.top, at + replica.width, top[1])
    store(replica.top, at + 2 * replica.width, top[2])


@inner
def scan_modules(replica: Replica, at: int) -> Top:
    """The three best sums of one vector of followers, from all modules."""
    top = (zeros(), zeros(), zeros())
    for place in range(replica.header[MODULES]):
        top = with_value(top, load(replica.sums, replica.order[place] * replica.width + at))
    return top


@inner
def add_rows(width: int, into: Pointer, a: Pointer, b: Pointer) -> None:
    """into = a + b."""
    at = 0
    while at < width:
        store(into, at, plus(load(a, at), load(b, at)))
        at += LANES


@inner
def sum_members(replica: Replica, count: int) -> Pointer:
    """The summed gains of the listed members."""
    row = shifted(replica.gains, replica.members[0] * replica.width)
    for member in range(1, count):
        gains = shifted(replica.gains, replica.members[member] * replica.width)
        add_rows(replica.width, replica.moved, row, gains)
        row = replica.moved
    return row


@inner
def score_move(replica: Replica, moved: Pointer, source: Pointer, target: Pointer) -> int:
    """The exact score after a row of gains moves from one module's sums to another's."""
    score, at = zeros(), 0
    while at < replica.width:
        a, b, row = load(source, at), load(target, at), load(moved, at)
        first, second, third = load_top(replica, at)
        others = where_less(smaller(a, b), second, second, third)
        others = where_less(larger(a, b), first, first, others)
        score = plus(score, larger(others, larger(minus(a, row), plus(b, row))))
        at += LANES
    return total(score)


@inner
def apply_move(replica: Replica, moved: Pointer, source: Pointer, target: Pointer) -> None:
    """Move the row, and bring `top` up to date. `moved` may be `source` itself."""
    at = 0
    while at < replica.width:
        a, b, row = load(source, at), load(target, at), load(moved, at)
        store(source, at, minus(a, row))
        store(target, at, plus(b, row))
        old = load_top(replica, at)
        top = without_value(without_value(old, smaller(a, b)), larger(a, b))
        top = with_value(with_value(top, minus(a, row)), plus(b, row))
        # Only where the third best fell can a fourth have overtaken it.
        if any_less(top[2], old[2]):
            top = scan_modules(replica, at)
        store_top(replica, at, top)
        at += LANES
