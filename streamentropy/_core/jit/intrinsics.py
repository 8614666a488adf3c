"""A few machine instructions for the kernels, which numba would not choose by itself.

The vector operations are written in LLVM's portable form, so they become AVX2, AVX-512 or NEON as
the processor allows. None checks bounds: arrays that they touch carry `PADDING` spare bytes.
"""

from collections.abc import Callable
from typing import Any, cast

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

COMPARE_BYTES = 32
MASK_SYMBOLS = 64
COPY_ITEMS = 16
PADDING = 2 * MASK_SYMBOLS

_I1, _I8, _I32, _I64 = map(ir.IntType, (1, 8, 32, 64))


def _instruction(typer: Callable[..., Any]) -> Callable[..., Any]:
    return cast(Callable[..., Any], intrinsic(typer))


def _address(context: Any, builder: Any, kind: Any, array: Any, index: Any, pointee: Any) -> Any:
    data = context.make_array(kind)(context, builder, array).data
    return builder.bitcast(builder.gep(data, [index]), pointee.as_pointer())


def _load_both(context: Any, builder: Any, signature: Any, args: Any, vector: Any) -> list[Any]:
    """The vectors at `args[0][args[1]]` and `args[2][args[3]]`."""
    return [
        builder.load(
            _address(context, builder, signature.args[i], args[i], args[i + 1], vector), align=1
        )
        for i in (0, 2)
    ]


@_instruction
def compare_bytes(_: Any, x: Any, i: Any, y: Any, j: Any) -> Any:
    """Masks of where 32 bytes of `x` differ from those of `y`, and are less; first byte lowest."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        a, b = _load_both(context, builder, signature, args, ir.VectorType(_I8, COMPARE_BYTES))
        tests = [builder.icmp_unsigned(test, a, b) for test in ("!=", "<")]
        masks = [builder.zext(builder.bitcast(test, _I32), _I64) for test in tests]
        return context.make_tuple(builder, signature.return_type, masks)

    return types.UniTuple(types.int64, 2)(x, types.int64, y, types.int64), emit


def _matcher(bits: int) -> Callable[..., Any]:
    def match(_: Any, x: Any, i: Any, y: Any, j: Any) -> Any:
        """The mask of where 64 symbols of `x` equal those of `y`; first symbol highest."""

        def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            vector = ir.VectorType(ir.IntType(bits), MASK_SYMBOLS)
            equal = builder.icmp_unsigned(
                "==", *_load_both(context, builder, signature, args, vector)
            )
            backwards = ir.VectorType(_I32, MASK_SYMBOLS)(list(range(MASK_SYMBOLS))[::-1])
            mask = builder.bitcast(builder.shuffle_vector(equal, equal, backwards), _I64)
            # An empty instruction, which stops LLVM from sharing these last steps between the two
            # widths. It would then carry the 64 bits across the branch one at a time.
            return builder.asm(ir.FunctionType(_I64, [_I64]), "", "=r,0", [mask], False)

        return types.uint64(x, types.int64, y, types.int64), emit

    return _instruction(match)


match_narrow, match_wide = _matcher(8), _matcher(16)


@_instruction
def copy_items(_: Any, target: Any, to: Any, source: Any, start: Any, less: Any) -> Any:
    """Copy 16 64-bit items, taking `less` from each."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        vector = ir.VectorType(_I64, COPY_ITEMS)
        into, origin = (
            _address(context, builder, signature.args[i], args[i], args[i + 1], vector)
            for i in (0, 2)
        )
        zeros = ir.VectorType(_I32, COPY_ITEMS)(None)
        first = builder.insert_element(vector(None), args[4], _I32(0))
        each = builder.shuffle_vector(first, first, zeros)
        builder.store(builder.sub(builder.load(origin, align=8), each), into, align=8)

    return types.void(target, types.int64, source, types.int64, types.int64), emit


@_instruction
def prefetch(_: Any, array: Any, index: Any) -> Any:
    """Start loading an item into the cache."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        address = _address(context, builder, signature.args[0], args[0], args[1], _I8)
        kind = ir.FunctionType(ir.VoidType(), [address.type, _I32, _I32, _I32])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(function, [address, _I32(0), _I32(3), _I32(1)])

    return types.void(array, types.int64), emit


@_instruction
def seldom(_: Any, condition: Any) -> Any:
    """A condition that is mostly false, so that the code for it is kept out of a loop's way."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        kind = ir.FunctionType(_I1, [_I1, _I1])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.expect.i1")
        return builder.call(function, [args[0], _I1(0)])

    return types.boolean(types.boolean), emit


def _zero_counter(name: str) -> Callable[..., Any]:
    def count(_: Any, value: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            return getattr(builder, name)(args[0], ir.IntType(1)(0))

        return types.int64(value), emit

    return _instruction(count)


leading_zeros, trailing_zeros = _zero_counter("ctlz"), _zero_counter("cttz")
