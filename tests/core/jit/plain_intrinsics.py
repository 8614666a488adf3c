"""Plain Python twins of the intrinsics, which check their bounds.

Importing this puts them in place of the real ones, so it must come before any kernel's module:

    NUMBA_DISABLE_JIT=1 python -m pytest -p tests.core.jit.plain_intrinsics tests/core/test_exact.py

They return NumPy integers, so that the kernels' arithmetic wraps round as it does when compiled.
"""

import numpy as np

from streamentropy._core.jit import intrinsics
from streamentropy._core.jit.intrinsics import COMPARE_BYTES, COPY_ITEMS, MASK_SYMBOLS


def twin(function):
    assert hasattr(intrinsics, function.__name__)
    setattr(intrinsics, function.__name__, function)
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
def copy_items(target, to, source, start, less):
    vector(target, to, COPY_ITEMS)[:] = vector(source, start, COPY_ITEMS) - less


@twin
def prefetch(array, index):
    """A hint, which reads nothing and may point anywhere."""


@twin
def seldom(condition):
    return condition


@twin
def leading_zeros(value):
    return np.int64(64 - (int(value) % 2**64).bit_length())


@twin
def trailing_zeros(value):
    value = int(value)
    return np.int64((value & -value).bit_length() - 1 if value else 64)
