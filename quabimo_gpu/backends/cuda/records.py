"""What the host and the kernels pass to each other, beside the records of `search`."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from quabimo_gpu.search.breeding.anneals import ANNEAL
from quabimo_gpu.search.replica.state import LAYOUT

# Where a replica lies. `state` and `tables` are addresses on the device, as is `labels`.
PLACE = np.dtype([("state", "i8"), ("tables", "i8"), ("layout", LAYOUT), ("slots", "i4")])
START = np.dtype(
    [("place", PLACE), *((name, "i8") for name in ("labels", "seed", "stream", "row", "round"))]
)
PLACE_BYTES, START_BYTES, ANNEAL_BYTES = PLACE.itemsize, START.itemsize, ANNEAL.itemsize

# One crossing, while it is contracted. It has so many rows of scratch space.
_COUNTS = "leaders width followers small_leaders small_width small_followers"
_PROGRESS = "crossed ceiling positive best"
FAMILY = np.dtype(
    [("tables", "i8"), ("small_tables", "i8")]
    + [(name, "i4") for name in f"{_COUNTS} {_PROGRESS}".split()]
)
FAMILY_BYTES, FAMILY_ROWS = FAMILY.itemsize, 8

# A report after a round: SCORE, RECORD and ROUND as in a header, and then
STUCK = 3  # out of slots
REPORT = 4

# The queue of anneals.
TAKEN = 0
FINISHED = 1
SPENT = 2  # steps, in units of a warp's; it wraps round
SEATS = 3


def joined(parts: Iterable[NDArray[np.void]], dtype: np.dtype[np.void]) -> NDArray[np.void]:
    """One flat array of records. `np.concatenate` would compare their fields first, in Python."""
    return np.frombuffer(bytearray().join([part.tobytes() for part in parts]), dtype)


def as_bytes(records: NDArray[np.void]) -> NDArray[np.uint8]:
    """A view with a row for each. NumPy would copy records field by field."""
    return records.view(np.uint8).reshape(len(records), -1)
