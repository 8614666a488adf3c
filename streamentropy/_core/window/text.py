"""The window's symbols, laid out so that two points compare in a few vector instructions.

A point is a position in the text. Symbols take one byte each until one exceeds 255, then two, high
byte first, so that byte order is always symbol order.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..jit.compiling import inline, u
from ..jit.intrinsics import (
    COMPARE_BYTES,
    MASK_SYMBOLS,
    PADDING,
    compare_bytes,
    match_narrow,
    match_wide,
    prefetch,
    seldom,
    trailing_zeros,
)
from .sliding import SlidingArray

WIDE = np.dtype(">u2")


class TextView(NamedTuple):
    """The text as kernels see it. Position 0 is the oldest symbol kept."""

    data: NDArray[np.uint8]
    wide: int  # 1 when a symbol takes two bytes, else 0
    depth: int


class Text(SlidingArray):
    """Symbols by position."""

    def __init__(self, depth: int) -> None:
        super().__init__(np.uint8, PADDING)
        self.depth = depth
        self.top = 0  # the largest symbol so far
        self._view: TextView | None = None

    def extend(self, items: NDArray[Any]) -> None:
        if len(items):
            self.admit(int(items[items.argmax()]))  # for a few items, far quicker than `max`
        super().extend(items)
        self._view = None

    def forget_before(self, start: int) -> None:
        super().forget_before(start)
        self._view = None

    def admit(self, symbol: int) -> None:
        """Make room for symbols as large as this one."""
        self.top = max(self.top, symbol)
        if self.top > 255 and self._items.dtype != WIDE:
            self._move(len(self._items), WIDE)
            self._view = None

    def view(self) -> TextView:
        if self._view is None:
            symbols = self.between(self.start, self.stop + PADDING)
            self._view = TextView(symbols.view(np.uint8), symbols.itemsize - 1, self.depth)
        return self._view

    def point(self, position: int) -> NDArray[np.uint16]:
        return self.between(position, position + self.depth).astype(np.uint16)


@inline
def symbol_at(text: TextView, position: int) -> Any:
    """The symbol at a position of the text, of either width."""
    if text.wide:
        return np.int64(text.data[u(2 * position)]) << 8 | np.int64(text.data[u(2 * position + 1)])
    return np.int64(text.data[u(position)])


@inline
def compare(text: TextView, a: int, other: TextView, b: int) -> tuple[int, int]:
    """For point `a` of `text` and `b` of `other`: the length of their common prefix, and 1 if the
    first sorts before the second, else 0.
    """
    size, done = text.depth << text.wide, 0
    while True:
        differ, less = compare_bytes(
            text.data, (a << text.wide) + done, other.data, (b << text.wide) + done
        )
        if (differ != 0) | (done + COMPARE_BYTES >= size):
            break
        done += COMPARE_BYTES
    same = trailing_zeros(differ | 1 << COMPARE_BYTES)
    return min(done + same, size) >> text.wide, (less >> same) & (done + same < size)


@inline
def common_prefix(text: TextView, a: int, b: int) -> int:
    """The length of the prefix that the points at `a` and `b` share."""
    size = text.depth << text.wide
    differ, _ = compare_bytes(text.data, a << text.wide, text.data, b << text.wide)
    if size <= COMPARE_BYTES:
        differ |= 1 << size
    if seldom(differ == 0):
        return compare(text, a, text, b)[0]
    return int(trailing_zeros(differ)) >> text.wide


@inline
def precedes(text: TextView, a: int, b: int) -> int:
    """1 if point `a` sorts strictly before point `b`, else 0."""
    return sorts_before(text, a, text, b, 0)


@inline
def sorts_before(text: TextView, a: int, other: TextView, b: int, if_equal: int) -> int:
    """1 if point `a` of `text` sorts before `b` of `other`, 0 if after, and otherwise `if_equal`.
    The first vector usually decides.
    """
    size = text.depth << text.wide
    differ, less = compare_bytes(text.data, a << text.wide, other.data, b << text.wide)
    differ &= (1 << min(size, COMPARE_BYTES)) - 1
    if seldom((differ | (size <= COMPARE_BYTES)) == 0):
        common, less = compare(text, a, other, b)
        return less | if_equal & (common == text.depth)
    return int(((differ & -differ & less) != 0) | if_equal & (differ == 0))


@inline
def matches(text: TextView, a: int, b: int, offset: int) -> Any:
    """Where two points agree, for 64 symbols from `offset`: first highest, 0 past their end."""
    if text.wide:
        mask = match_wide(text.data, 2 * (a + offset), text.data, 2 * (b + offset))
    else:
        mask = match_narrow(text.data, a + offset, text.data, b + offset)
    return mask & ~u(0) << u(max(offset + MASK_SYMBOLS - text.depth, 0))


@inline
def prefetch_point(text: TextView, position: int) -> None:
    """Start loading the point at a position into the cache."""
    prefetch(text.data, position << text.wide)
    prefetch(text.data, (position << text.wide) + COMPARE_BYTES - 1)
