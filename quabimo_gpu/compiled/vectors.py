"""Raw int32 pointers and vectors of 16 int32 lanes, for compiled code.

LLVM turns these into AVX-512, AVX2, SSE or NEON, whichever the machine has. Its auto-vectoriser
would add overlap checks and a scalar tail to every loop, which cost as much as the loop itself
on rows of a hundred followers.
"""

from collections.abc import Callable
from typing import Any, TypeAlias

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model

LANES = 16

Pointer: TypeAlias = Any
Vector: TypeAlias = Any

_INT = ir.IntType(32)
_VECTOR = ir.VectorType(_INT, LANES)


class _VectorType(types.Type):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__(name=f"int32x{LANES}")


register_model(_VectorType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))

_vector = _VectorType()
_pointer = types.CPointer(types.int32)


def _operation(signature: Any) -> Callable[[Callable[..., Any]], Any]:
    """Make a compiled operation of a function that emits its LLVM instructions."""

    def define(emit: Callable[..., Any]) -> Any:
        def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
            value = emit(builder, *arguments)
            return context.get_dummy_value() if value is None else value

        # numba reads the number of arguments from the typing function.
        typed = (signature, generate)
        typers: list[Callable[..., Any]] = [
            lambda context: typed,
            lambda context, a: typed,
            lambda context, a, b: typed,
            lambda context, a, b, c: typed,
            lambda context, a, b, c, d: typed,
        ]
        typer = typers[len(signature.args)]
        typer.__name__, typer.__doc__ = emit.__name__, emit.__doc__
        return intrinsic(typer)

    return define


@intrinsic  # type: ignore[untyped-decorator]
def address(_: Any, array: Any) -> Any:
    """A pointer to the first cell of a contiguous int32 array."""
    if array.dtype != types.int32 or array.layout != "C":
        return None

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        return context.make_array(array)(context, builder, arguments[0]).data

    return _pointer(array), generate


@_operation(_pointer(_pointer, types.intp))
def shifted(builder: Any, pointer: Any, cells: Any) -> Any:
    """The pointer moved on by some cells."""
    return builder.gep(pointer, [cells])


@_operation(_vector(_pointer, types.intp))
def load(builder: Any, pointer: Any, at: Any) -> Any:
    """The 16 cells from `pointer[at]` on."""
    return builder.load(builder.bitcast(builder.gep(pointer, [at]), _VECTOR.as_pointer()), align=4)


@_operation(types.none(_pointer, types.intp, _vector))
def store(builder: Any, pointer: Any, at: Any, value: Any) -> None:
    """Write the 16 cells from `pointer[at]` on."""
    builder.store(value, builder.bitcast(builder.gep(pointer, [at]), _VECTOR.as_pointer()), align=4)


@_operation(_vector())
def zeros(builder: Any) -> Any:
    """0 in every lane."""
    return ir.Constant(_VECTOR, None)


@_operation(_vector(_vector, _vector))
def plus(builder: Any, a: Any, b: Any) -> Any:
    """a + b in each lane."""
    return builder.add(a, b)


@_operation(_vector(_vector, _vector))
def minus(builder: Any, a: Any, b: Any) -> Any:
    """a - b in each lane."""
    return builder.sub(a, b)


@_operation(_vector(_vector, _vector))
def larger(builder: Any, a: Any, b: Any) -> Any:
    """max(a, b) in each lane."""
    return builder.select(builder.icmp_signed(">", a, b), a, b)


@_operation(_vector(_vector, _vector))
def smaller(builder: Any, a: Any, b: Any) -> Any:
    """min(a, b) in each lane."""
    return builder.select(builder.icmp_signed("<", a, b), a, b)


@_operation(_vector(_vector, _vector, _vector, _vector))
def where_less(builder: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
    """`then if a < b else otherwise` in each lane."""
    return builder.select(builder.icmp_signed("<", a, b), then, otherwise)


@_operation(types.boolean(_vector, _vector))
def any_less(builder: Any, a: Any, b: Any) -> Any:
    """Whether a < b in some lane."""
    mask = builder.bitcast(builder.icmp_signed("<", a, b), ir.IntType(LANES))
    return builder.icmp_unsigned("!=", mask, mask.type(0))


@_operation(types.int32(_vector))
def total(builder: Any, a: Any) -> Any:
    """The sum of the lanes."""
    kind = ir.FunctionType(_INT, [_VECTOR])
    name = f"llvm.vector.reduce.add.v{LANES}i32"
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), [a])


@_operation(types.int64(types.int64))
def leading_zeros(builder: Any, value: Any) -> Any:
    """The number of zero bits above the highest set bit of one int64."""
    return builder.ctlz(value, ir.IntType(1)(0))


@_operation(types.uint64(types.uint64, types.uint64))
def high_product(builder: Any, a: Any, b: Any) -> Any:
    """The upper 64 bits of a * b."""
    wide = ir.IntType(128)
    product = builder.mul(builder.zext(a, wide), builder.zext(b, wide))
    return builder.trunc(builder.lshr(product, wide(64)), a.type)


@_operation(types.int32(_pointer))
def atomic_load(builder: Any, pointer: Any) -> Any:
    """A cell that other threads write. What they wrote before it is then seen too."""
    return builder.load_atomic(pointer, "acquire", 4)


@_operation(types.none(_pointer, types.int32))
def atomic_store(builder: Any, pointer: Any, value: Any) -> None:
    """Write a cell that other threads read."""
    builder.atomic_rmw("xchg", pointer, value, "acq_rel")


@_operation(types.int32(_pointer, types.int32))
def atomic_add(builder: Any, pointer: Any, value: Any) -> Any:
    """Add to a cell that other threads add to, and return what it was."""
    return builder.atomic_rmw("add", pointer, value, "acq_rel")
