"""Four 64-bit integers in one vector register, for loops that the compiler cannot vectorise."""

from collections.abc import Callable, Sequence
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import models, register_model

from .intrinsics import address, instruction, spread_over

LANES = 4

_VECTOR = ir.VectorType(ir.IntType(64), LANES)
_FLOATS = ir.VectorType(ir.DoubleType(), LANES)


class _Lanes(types.Type):  # type: ignore[misc]
    """The vector's type, for numba."""


_TYPE = _Lanes("lanes")
register_model(_Lanes)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


@instruction
def load(_: Any, array: Any, index: Any) -> Any:
    """The four items from `index` on."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        at = address(context, builder, signature.args[0], args[0], args[1], _VECTOR)
        return builder.load(at, align=8)

    return _TYPE(array, types.int64), emit


@instruction
def store(_: Any, array: Any, index: Any, lanes: Any) -> Any:
    """Write the four items from `index` on."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        into = address(context, builder, signature.args[0], args[0], args[1], _VECTOR)
        builder.store(args[2], into, align=8)

    return types.void(array, types.int64, lanes), emit


@instruction
def spread(_: Any, value: Any) -> Any:
    """One value in every lane."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return spread_over(builder, _VECTOR, args[0])

    return _TYPE(types.int64), emit


@instruction
def affine(_: Any, maps: Any, rows: Any, lanes: Any) -> Any:
    """`maps[row] + maps[row + 1] * x`, for each lane's row and the float x whose bits it holds."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        def pick(a: Any, b: Any, *order: int) -> Any:
            return builder.shuffle_vector(a, b, ir.VectorType(ir.IntType(32), LANES)(list(order)))

        pair = ir.VectorType(ir.DoubleType(), 2)
        a, b, c, d = (
            builder.load(address(context, builder, signature.args[0], args[0], row, pair), align=8)
            for row in cgutils.unpack_tuple(builder, args[1])
        )
        even, odd = pick(a, c, 0, 1, 2, 3), pick(b, d, 0, 1, 2, 3)
        terms = (
            pick(even, odd, 1, 5, 3, 7),
            builder.bitcast(args[2], _FLOATS),
            pick(even, odd, 0, 4, 2, 6),
        )
        return builder.bitcast(_call(builder, "fmuladd", terms), _VECTOR)

    return _TYPE(maps, rows, lanes), emit


def _call(builder: Any, name: str, floats: Sequence[Any], *flags: str) -> Any:
    kind = ir.FunctionType(_FLOATS, [_FLOATS] * len(floats))
    function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{LANES}f64")
    return builder.call(function, floats, fastmath=flags)


def _binary(build: Callable[[Any, Any, Any], Any]) -> Callable[..., Any]:
    def operation(_: Any, a: Any, b: Any) -> Any:
        return _TYPE(a, b), lambda context, builder, signature, args: build(builder, *args)

    return instruction(operation)


either = _binary(lambda builder, a, b: builder.or_(a, b))
differing = _binary(lambda builder, a, b: builder.xor(a, b))


def _by_size(name: str) -> Callable[..., Any]:
    """Picks one of each pair of lanes, which must lie from 2**61 to 2**62. Those compare alike as
    floats, for which there is one quick instruction.
    """

    def build(builder: Any, a: Any, b: Any) -> Any:
        floats = [builder.bitcast(each, _FLOATS) for each in (a, b)]
        return builder.bitcast(_call(builder, name, floats, "nnan", "nsz"), _VECTOR)

    return _binary(build)


smaller, larger = _by_size("minnum"), _by_size("maxnum")
