"""Four 64-bit integers in one vector register, for loops that the compiler cannot vectorise."""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import models, register_model

from .intrinsics import address, instruction, spread_over

LANES = 4

_VECTOR = ir.VectorType(ir.IntType(64), LANES)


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


def _binary(build: Callable[[Any, Any, Any], Any]) -> Callable[..., Any]:
    def operation(_: Any, a: Any, b: Any) -> Any:
        return _TYPE(a, b), lambda context, builder, signature, args: build(builder, *args)

    return instruction(operation)


either = _binary(lambda builder, a, b: builder.or_(a, b))
differing = _binary(lambda builder, a, b: builder.xor(a, b))
equal = _binary(lambda builder, a, b: builder.sext(builder.icmp_signed("==", a, b), _VECTOR))
smaller = _binary(lambda builder, a, b: builder.select(builder.icmp_signed(">", a, b), b, a))
larger = _binary(lambda builder, a, b: builder.select(builder.icmp_signed(">", a, b), a, b))
