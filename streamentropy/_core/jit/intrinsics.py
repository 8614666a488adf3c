"""A few machine instructions for the kernels, which numba would not choose by itself.

The vector operations are written in LLVM's portable form, so they become AVX2, AVX-512 or NEON as
the processor allows. None checks bounds: arrays that they touch carry `PADDING` spare bytes.
"""

from collections.abc import Callable, Iterator
from functools import reduce
from typing import Any, cast

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

COMPARE_BYTES = 32
COMPARE_SHORTS = 32
MASK_SYMBOLS = 64
COPY_ITEMS = 16
PADDING = 2 * MASK_SYMBOLS

_I1, _I8, _I16, _I32, _I64 = map(ir.IntType, (1, 8, 16, 32, 64))


def instruction(typer: Callable[..., Any]) -> Callable[..., Any]:
    return cast(Callable[..., Any], intrinsic(typer))


def address(context: Any, builder: Any, kind: Any, array: Any, index: Any, pointee: Any) -> Any:
    data = context.make_array(kind)(context, builder, array).data
    return builder.bitcast(builder.gep(data, [index]), pointee.as_pointer())


def _load_both(context: Any, builder: Any, signature: Any, args: Any, vector: Any) -> list[Any]:
    """The vectors at `args[0][args[1]]` and `args[2][args[3]]`."""
    return [
        builder.load(
            address(context, builder, signature.args[i], args[i], args[i + 1], vector), align=1
        )
        for i in (0, 2)
    ]


@instruction
def compare_bytes(_: Any, x: Any, i: Any, y: Any, j: Any) -> Any:
    """Masks of where 32 bytes of `x` differ from those of `y`, and are less; first byte lowest."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        a, b = _load_both(context, builder, signature, args, ir.VectorType(_I8, COMPARE_BYTES))
        tests = [builder.icmp_unsigned(test, a, b) for test in ("!=", "<")]
        masks = [builder.zext(builder.bitcast(test, _I32), _I64) for test in tests]
        return context.make_tuple(builder, signature.return_type, masks)

    return types.UniTuple(types.int64, 2)(x, types.int64, y, types.int64), emit


def spread_over(builder: Any, vector: Any, value: Any) -> Any:
    first = builder.insert_element(vector(None), value, _I32(0))
    return builder.shuffle_vector(first, first, ir.VectorType(_I32, vector.count)(None))


def _opaque(builder: Any, word: Any) -> Any:
    """The same word, through an empty instruction that LLVM cannot see into."""
    return builder.asm(ir.FunctionType(_I64, [_I64]), "", "=r,0", [word], False)


def _first_highest(builder: Any, flags: Any) -> Any:
    backwards = ir.VectorType(_I32, MASK_SYMBOLS)(list(range(MASK_SYMBOLS))[::-1])
    return builder.bitcast(builder.shuffle_vector(flags, flags, backwards), _I64)


def _matcher(bits: int) -> Callable[..., Any]:
    def match(_: Any, x: Any, i: Any, y: Any, j: Any) -> Any:
        """The mask of where 64 symbols of `x` equal those of `y`; first symbol highest."""

        def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            vector = ir.VectorType(ir.IntType(bits), MASK_SYMBOLS)
            equal = builder.icmp_unsigned(
                "==", *_load_both(context, builder, signature, args, vector)
            )
            # LLVM would share these last steps between the two widths, and then carry the 64 bits
            # across the branch one at a time.
            return _opaque(builder, _first_highest(builder, equal))

        return types.uint64(x, types.int64, y, types.int64), emit

    return instruction(match)


match_narrow, match_wide = _matcher(8), _matcher(16)


@instruction
def bit_plane(_: Any, x: Any, i: Any, bit: Any) -> Any:
    """That bit of each of 64 bytes; first byte highest."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        vector = ir.VectorType(_I8, MASK_SYMBOLS)
        at = address(context, builder, signature.args[0], args[0], args[1], vector)
        chosen = spread_over(builder, vector, builder.trunc(builder.shl(_I64(1), args[2]), _I8))
        bits = builder.and_(builder.load(at, align=1), chosen)
        return _first_highest(builder, builder.icmp_unsigned("==", bits, chosen))

    return types.int64(x, types.int64, types.int64), emit


@instruction
def shorts_below(_: Any, x: Any, i: Any, limit: Any) -> Any:
    """The mask of which of 32 16-bit items are below a limit; first item lowest."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        vector = ir.VectorType(_I16, COMPARE_SHORTS)
        at = address(context, builder, signature.args[0], args[0], args[1], vector)
        limits = spread_over(builder, vector, builder.trunc(args[2], _I16))
        below = builder.icmp_signed("<", builder.load(at, align=1), limits)
        return builder.zext(builder.bitcast(below, ir.IntType(COMPARE_SHORTS)), _I64)

    return types.int64(x, types.int64, types.int64), emit


def _quarters(context: Any, builder: Any, signature: Any, args: Any, test: str) -> Iterator[Any]:
    """Masks of which of 16 64-bit items pass a test, four at a time: those need no shuffling."""
    vector = ir.VectorType(_I64, 4)
    limits = spread_over(builder, vector, args[2])
    for start in range(0, COPY_ITEMS, vector.count):
        index = builder.add(args[1], _I64(start))
        at = address(context, builder, signature.args[0], args[0], index, vector)
        passed = builder.icmp_signed(test, builder.load(at, align=8), limits)
        yield _opaque(builder, builder.zext(builder.bitcast(passed, ir.IntType(4)), _I64))


@instruction
def items_below(_: Any, x: Any, i: Any, limit: Any) -> Any:
    """The mask of which of 16 64-bit items are below a limit; first item lowest."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        masks = enumerate(_quarters(context, builder, signature, args, "<"))
        return reduce(builder.or_, (builder.shl(mask, _I64(4 * at)) for at, mask in masks))

    return types.int64(x, types.int64, types.int64), emit


@instruction
def count_above(_: Any, x: Any, i: Any, limit: Any) -> Any:
    """How many of 16 64-bit items exceed a limit."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        masks = _quarters(context, builder, signature, args, ">")
        return reduce(builder.add, map(builder.ctpop, masks))

    return types.int64(x, types.int64, types.int64), emit


@instruction
def add_pair(_: Any, x: Any, i: Any, first: Any, second: Any) -> Any:
    """Add to two neighbouring 64-bit items at once."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        vector = ir.VectorType(_I64, 2)
        at = address(context, builder, signature.args[0], args[0], args[1], vector)
        pair = builder.insert_element(spread_over(builder, vector, args[2]), args[3], _I32(1))
        builder.store(builder.add(builder.load(at, align=8), pair), at, align=8)

    return types.void(x, types.int64, types.int64, types.int64), emit


@instruction
def copy_items(_: Any, target: Any, to: Any, source: Any, start: Any, less: Any) -> Any:
    """Copy 16 64-bit items, taking `less` from each."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        vector = ir.VectorType(_I64, COPY_ITEMS)
        into, origin = (
            address(context, builder, signature.args[i], args[i], args[i + 1], vector)
            for i in (0, 2)
        )
        each = spread_over(builder, vector, args[4])
        builder.store(builder.sub(builder.load(origin, align=8), each), into, align=8)

    return types.void(target, types.int64, source, types.int64, types.int64), emit


@instruction
def prefetch(_: Any, array: Any, index: Any) -> Any:
    """Start loading an item into the cache."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        at = address(context, builder, signature.args[0], args[0], args[1], _I8)
        kind = ir.FunctionType(ir.VoidType(), [at.type, _I32, _I32, _I32])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(function, [at, _I32(0), _I32(3), _I32(1)])

    return types.void(array, types.int64), emit


@instruction
def seldom(_: Any, condition: Any) -> Any:
    """A condition that is mostly false, so that the code for it is kept out of a loop's way."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        kind = ir.FunctionType(_I1, [_I1, _I1])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.expect.i1")
        return builder.call(function, [args[0], _I1(0)])

    return types.boolean(types.boolean), emit


@instruction
def choose(_: Any, condition: Any, chosen: Any, otherwise: Any) -> Any:
    """One of two integers, without a branch: for a condition that is a coin toss."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        choice = builder.select(*args)
        choice.set_metadata("unpredictable", builder.module.add_metadata([]))
        return choice

    return types.int64(types.boolean, types.int64, types.int64), emit


@instruction
def multiply_add(_: Any, a: Any, b: Any, c: Any) -> Any:
    """a·b + c, in one step if the processor can."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        kind = ir.FunctionType(ir.DoubleType(), [ir.DoubleType()] * 3)
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.fmuladd.f64")
        return builder.call(function, args)

    return types.float64(types.float64, types.float64, types.float64), emit


@instruction
def opaque(_: Any, value: Any) -> Any:
    """The same integer, of which the compiler then knows nothing."""
    return types.int64(types.int64), lambda context, builder, _, args: _opaque(builder, args[0])


@instruction
def keep_apart(_: Any) -> Any:
    """Stop the calling kernel from being inlined, so that its loop has all the registers."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        builder.function.attributes.add("noinline")

    return types.void(), emit


def _zero_counter(name: str) -> Callable[..., Any]:
    def count(_: Any, value: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            return getattr(builder, name)(args[0], ir.IntType(1)(0))

        return types.int64(value), emit

    return instruction(count)


leading_zeros, trailing_zeros = _zero_counter("ctlz"), _zero_counter("cttz")
