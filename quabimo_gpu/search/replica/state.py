"""Where everything lies in a replica's state: one flat int32 array, the same on every back end.

Vertices 0..leaders-1 are the leaves, and the next `leaders` are the inner vertices. The vertices
above the modules carry no information and are not stored, so a module vertex is marked by having
no parent.
"""

from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from quabimo_gpu.compiled.jit import inner
from quabimo_gpu.compiled.vectors import LANES, Pointer, address, shifted
from quabimo_gpu.support.memory import lazy_zeros

Ints = NDArray[np.int32]

NONE = -1
UNSEEN = -1  # below every score
PROPOSAL_COST = 60  # with the width, the nanoseconds of a proposal. Sizes work without the clock
PARTNERS = 32  # likely neighbours listed for each leader

# The cells of the header.
SCORE = 0  # Q in fixed point
RECORD = 1  # the best score that this replica has had
ROUND = 2  # rounds finished
STEP = 3  # proposals made in the present round
MODULES = 4  # slots in use
SPARE = 5  # first unused inner vertex; `left` links the rest
KEY_LOW = 6  # the key of its random numbers
KEY_HIGH = 7
HEADER = 8

_PARTS = ("parent", "left", "right", "module", "order", "record", "members", "moved", "top", "sums")
LAYOUT = np.dtype([(name, np.int32) for name in ("leaders", "width", "round_steps", *_PARTS)])


class Replica(NamedTuple):
    """Pointers into one state, and into the tables of its problem."""

    leaders: int
    width: int  # followers, padded with zeros to whole vectors
    slots: int  # rows of `sums`
    gains: Pointer  # [leaders, width]: B in fixed point
    partners: Pointer  # [leaders, PARTNERS]
    header: Pointer
    parent: Pointer  # by vertex; NONE at a module vertex
    left: Pointer  # by vertex, for inner vertices only
    right: Pointer
    module: Pointer  # by leader: the slot of its module
    order: Pointer  # the slots: those in use first
    record: Pointer  # `module` as it was at the record score
    members: Pointer  # scratch: the leaders of the subtree on the move
    moved: Pointer  # scratch: their summed gains
    top: Pointer  # [3, width]: each follower's three best sums, none below 0
    sums: Pointer  # [slots, width]: gains summed by module. Last, so that slots can be added


@inner
def fill_layout(layout: Any, leaders: int, width: int, round_steps: int) -> None:
    """Set the sizes of a problem, and the offset of each part of a state."""
    layout.leaders, layout.width, layout.round_steps = leaders, width, round_steps
    layout.parent, layout.left = HEADER, HEADER + 2 * leaders
    layout.right, layout.module = HEADER + 3 * leaders, HEADER + 4 * leaders
    layout.order, layout.record = HEADER + 5 * leaders, HEADER + 6 * leaders
    layout.members, layout.moved = HEADER + 7 * leaders, (HEADER + 8 * leaders + LANES - 1) & -LANES
    layout.top, layout.sums = layout.moved + width, layout.moved + 4 * width


def lay_out(leaders: int, width: int, round_steps: int) -> NDArray[np.void]:
    """A layout, as an array of one record."""
    fill_layout.py_func(layout := SimpleNamespace(), leaders, width, round_steps)  # type: ignore[attr-defined]
    return np.array([tuple(vars(layout).values())], LAYOUT)


def aligned_zeros(cells: int, lazy: bool = False) -> Ints:
    """Zeros that start on a cache line, so that no vector straddles two."""
    raw = lazy_zeros((cells + LANES,), np.int32) if lazy else np.zeros(cells + LANES, np.int32)
    skip = -raw.__array_interface__["data"][0] // 4 % LANES
    return raw[skip : skip + cells]


def blank_states(layout: NDArray[np.void], replicas: int, slots: int) -> Ints:
    """Zeroed states, one a row. A slot takes memory only once it is used."""
    size = int(layout["sums"][0]) + slots * int(layout["width"][0])
    return aligned_zeros(replicas * size, lazy=True).reshape(replicas, size)


def with_more_slots(layout: NDArray[np.void], states: Ints) -> Ints:
    """A copy of the states with twice the slots, or one for every leader."""
    slots = (states.shape[1] - int(layout["sums"][0])) // int(layout["width"][0])
    grown = blank_states(layout, len(states), min(2 * slots, int(layout["leaders"][0])))
    grown[:, : states.shape[1]] = states
    return grown


@inner
def view(layout: Any, tables: Ints, states: Ints, row: int) -> Replica:
    """The parts of one state."""
    leaders, width = int(layout.leaders), int(layout.width)
    state = shifted(address(states), row * states.shape[1])
    return Replica(
        leaders,
        width,
        (states.shape[1] - layout.sums) // width,
        address(tables),
        shifted(address(tables), leaders * width),
        state,
        shifted(state, layout.parent),
        shifted(state, layout.left - leaders),
        shifted(state, layout.right - leaders),
        shifted(state, layout.module),
        shifted(state, layout.order),
        shifted(state, layout.record),
        shifted(state, layout.members),
        shifted(state, layout.moved),
        shifted(state, layout.top),
        shifted(state, layout.sums),
    )


def with_state(layout: NDArray[np.void], states: Ints, row: int, state: Ints) -> Ints:
    """The states with one replaced: in place, unless they need more slots for it."""
    while states.shape[1] < len(state):
        states = with_more_slots(layout, states)
    states[row, : len(state)], states[row, len(state) :] = state, 0
    return states
