"""Plain Python twins of the intrinsics, which check their bounds.

Importing this puts them in place of the real ones, so it must come before any kernel's module:

    NUMBA_DISABLE_JIT=1 python -m pytest -p tests.core.jit.plain_intrinsics tests/core/test_exact.py

They return NumPy integers, so that the kernels' arithmetic wraps round as it does when compiled.
"""

import numpy as np

from streamentropy._core.jit import intrinsics, lanes
from streamentropy._core.jit.intrinsics import (
    COMPARE_BYTES,
    COMPARE_SHORTS,
    COPY_ITEMS,
    MASK_SYMBOLS,
)


def twin(function):
    (module,) = (each for each in (intrinsics, lanes) if hasattr(each, function.__name__))
    setattr(module, function.__name__, function)
    return function


def vector(array, start, size):
    if not 0 <= start <= len(array) - size:
        raise IndexError(f"{size} items from {start} are out of bounds for size {len(array)}")
    return array[start : start + size]


def mask(flags, order):
    """The flags as bits: the first is highest if `order` is "big", lowest if it is "little"."""
    return int.from_bytes(np.packbits(flags, bitorder=order).tobytes(), order)


@twin
def compare_bytes(x, i, y, j):
    a, b = vector(x, i, COMPARE_BYTES), vector(y, j, COMPARE_BYTES)
    return np.int64(mask(a != b, "little")), np.int64(mask(a < b, "little"))


@twin
def match_narrow(x, i, y, j):
    return np.uint64(mask(vector(x, i, MASK_SYMBOLS) == vector(y, j, MASK_SYMBOLS), "big"))


@twin
def match_wide(x, i, y, j):
    a, b = vector(x, i, 2 * MASK_SYMBOLS), vector(y, j, 2 * MASK_SYMBOLS)
    return np.uint64(mask(a.view(np.uint16) == b.view(np.uint16), "big"))


@twin
def bit_plane(x, i, bit):
    return np.uint64(mask(vector(x, i, MASK_SYMBOLS) >> bit & 1, "big")).view(np.int64)


@twin
def shorts_below(x, i, limit):
    return np.int64(mask(vector(x, i, COMPARE_SHORTS) < limit, "little"))


@twin
def items_below(x, i, limit):
    return np.int64(mask(vector(x, i, COPY_ITEMS) < limit, "little"))


@twin
def count_above(x, i, limit):
    return (vector(x, i, COPY_ITEMS) > limit).sum()


@twin
def add_pair(x, i, first, second):
    vector(x, i, 2)[:] += first, second


@twin
def keep_apart():
    """A hint to the compiler."""


@twin
def copy_items(target, to, source, start, less):
    vector(target, to, COPY_ITEMS)[:] = vector(source, start, COPY_ITEMS) - less


@twin
def prefetch(array, index):
    """A hint, which reads nothing and may point anywhere."""


@twin
def seldom(condition):
    return condition


@twin
def choose(condition, chosen, otherwise):
    return np.int64(chosen if condition else otherwise)


@twin
def multiply_add(a, b, c):
    return a * b + c


@twin
def opaque(value):
    return value


@twin
def leading_zeros(value):
    return np.int64(64 - (int(value) % 2**64).bit_length())


@twin
def trailing_zeros(value):
    value = int(value)
    return np.int64((value & -value).bit_length() - 1 if value else 64)


@twin
def load(array, index):
    return vector(array, index, lanes.LANES).copy()


@twin
def store(array, index, values):
    vector(array, index, lanes.LANES)[:] = values


@twin
def spread(value):
    return np.full(lanes.LANES, value, np.int64)


@twin
def affine(maps, rows, values):
    add, scale = np.array([vector(maps, int(row), 2) for row in rows]).T
    return (add + scale * values.view(np.float64)).view(np.int64)


lanes.either, lanes.differing = np.bitwise_or, np.bitwise_xor
lanes.smaller, lanes.larger = np.minimum, np.maximum
