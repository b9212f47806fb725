"""Sets of small numbers, as the bits of an int64."""

from typing import Any

from numba import types
from numba.extending import intrinsic

from quabimo_gpu.compiled.jit import inner


@intrinsic  # type: ignore[untyped-decorator]
def count_bits(_: Any, bits: Any) -> Any:
    """The number of set bits."""

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        return builder.ctpop(arguments[0])

    return types.int64(types.int64), generate


@inner
def nth_bit(bits: int, skipped: int) -> int:
    """The place of the lowest set bit after some are skipped."""
    for _ in range(skipped):
        bits &= bits - 1
    return count_bits(~bits & (bits - 1))
