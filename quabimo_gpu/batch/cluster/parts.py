"""Sharing a run among the parts of a job array, which cannot talk to each other."""

import math
import re
from collections.abc import Sequence

from quabimo_gpu.batch.nulls.pending import PendingTest
from quabimo_gpu.support.errors import InputError

_SLICES = 8  # for each part, so that a wrong guess at one web's cost matters little


def parse_part(text: object) -> tuple[int, int]:
    """K and N."""
    match = re.fullmatch(r"\s*(\d{1,6})\s*/\s*(\d{1,6})\s*", str(text))
    if not (match and 1 <= int(match[1]) <= int(match[2])):
        raise InputError(f"part must be K/N with K from 1 to N, such as 3/20, not {text!r}")
    return int(match[1]), int(match[2])


def guess_cost(pending: PendingTest) -> int:
    """From the web alone, in whole numbers, so that every machine guesses the same."""
    rows, cols = pending.web.shape
    return pending.n * (200 + rows * cols + pending.web.links * min(rows, cols))


def take_share(pending_tests: Sequence[PendingTest], part: int, parts: int) -> None:
    """Set each test's `share`. A part must plan each web that it touches, so few share one."""
    loads, total = [0] * parts, sum(map(guess_cost, pending_tests))
    for pending in sorted(
        pending_tests, key=lambda pending: (-guess_cost(pending), pending.digest)
    ):
        cost = guess_cost(pending)
        slices = min(parts, pending.n, math.ceil(_SLICES * parts * cost / total))
        pending.share = []
        for at, taker in enumerate(sorted(range(parts), key=loads.__getitem__)[:slices]):
            own = range(pending.n * at // slices, pending.n * (at + 1) // slices)
            loads[taker] += cost * len(own) // pending.n
            if taker == part - 1:
                pending.share = [own]
