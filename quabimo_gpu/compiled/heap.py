"""A binary heap in two arrays, least key first. Of equal keys the lower item comes first."""

import numpy as np
from numpy.typing import NDArray

from quabimo_gpu.compiled.jit import inner

Keys = NDArray[np.float64]
Items = NDArray[np.int32]


@inner
def _precedes(key: float, item: int, other_key: float, other_item: int) -> bool:
    return key < other_key or (key == other_key and item < other_item)


@inner
def sink(keys: Keys, items: Items, size: int, at: int, key: float, item: int) -> None:
    """Put an entry in the place of the one at `at`, or as far below as it belongs."""
    while 2 * at + 1 < size:
        left, right = 2 * at + 1, min(2 * at + 2, size - 1)
        child = right if _precedes(keys[right], items[right], keys[left], items[left]) else left
        if not _precedes(keys[child], items[child], key, item):
            break
        keys[at], items[at] = keys[child], items[child]
        at = child
    keys[at], items[at] = key, item


@inner
def heapify(keys: Keys, items: Items, size: int) -> None:
    """Make a heap of the first entries."""
    for at in range(size // 2 - 1, -1, -1):
        sink(keys, items, size, at, keys[at], items[at])
