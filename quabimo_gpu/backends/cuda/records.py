"""What the host and the kernels pass to each other, beside the records of `search`."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from quabimo_gpu.search.anneals import ANNEAL
from quabimo_gpu.search.state import LAYOUT

# Where a replica lies. `state` and `tables` are addresses on the device, as is `labels`.
PLACE = np.dtype([("state", "i8"), ("tables", "i8"), ("layout", LAYOUT), ("slots", "i4")])
START = np.dtype(
    [("place", PLACE), *((name, "i8") for name in ("labels", "seed", "stream", "row", "round"))]
)
PLACE_BYTES, START_BYTES, ANNEAL_BYTES = PLACE.itemsize, START.itemsize, ANNEAL.itemsize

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
