"""A point's key: its first symbols, packed into 64 bits so that keys sort as points do.

Two keys that differ give both the order and the common prefix of their points, and the text is read
only where they tie. Symbols are coded by rank among those seen, so that DNA spelt in ASCII still
puts 32 of them in a key.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..encoding.batch import Ints
from ..jit.compiling import inline, kernel, u
from ..jit.intrinsics import leading_zeros
from ..window.symbol_counts import occurring
from ..window.text import Text, TextView, common_prefix, symbol_at
from .entry import position_of

Words = NDArray[np.uint64]

_THEMSELVES = np.arange(1 << 16)  # the codes of two-byte symbols
_UNSEEN = -1
_PER_BIT_SHIFT = 12


class Points(NamedTuple):
    """Entries in prefix order, and their keys."""

    keys: Ints
    entries: Ints


class Packed(NamedTuple):
    """A stretch of the text as codes of `bits` bits each, the first highest."""

    words: Words
    start: int
    bits: int


class Codes:
    """The code of each symbol that a text has shown."""

    def __init__(self, text: Text) -> None:
        self._text = text
        self._table = np.full(256, _UNSEEN)
        self.bits = 1

    @property
    def per_bit(self) -> int:
        """The symbols in one bit of a key, in fixed point, which spares kernels a division."""
        return -(-(1 << _PER_BIT_SHIFT) // self.bits)

    def pack(self, start: int, stop: int) -> Packed | None:
        """A stretch of the text, or None if it holds a symbol that must be learnt first."""
        if self._text.top > 255 and self._text.top.bit_length() != self.bits:
            return None
        words = np.empty((stop - start) * self.bits // 64 + 3, np.uint64)
        packed = Packed(words, start, self.bits)
        return packed if _fill(self._text.view(), stop - start, self._table, packed) else None

    def learn(self) -> Packed:
        """Code every symbol in the text, and pack it all. Earlier keys are then out of date."""
        text, length = self._text, self._text.stop - self._text.start
        if text.top > 255:
            self._table, self.bits = _THEMSELVES, text.top.bit_length()
        else:
            seen = occurring(text) | (self._table != _UNSEEN)
            self._table = np.where(seen, seen.cumsum() - 1, _UNSEEN)
            self.bits = max(int(self._table.max()), 1).bit_length()
        packed = self.pack(0, length)
        assert packed is not None
        return packed


@kernel
def _fill(text: TextView, length: int, codes: Ints, packed: Packed) -> bool:
    """Write the `codes` of `length` symbols, from `packed.start` on, to `packed.words`. Returns
    whether all of them have a code.
    """
    word, free, at, every = u(0), 64, 0, 0
    for position in range(packed.start, packed.start + length):
        code = codes[u(symbol_at(text, position))]
        every |= code
        free -= packed.bits
        if free < 0:
            packed.words[u(at)] = word | u(code) >> u(-free)
            word, free, at = u(0), free + 64, at + 1
        word |= u(code) << u(free)
    packed.words[at], packed.words[at + 1] = word, 0
    return every >= 0


@inline
def read_codes(packed: Packed, position: int) -> Any:
    """The 64 bits of codes from `position` on."""
    bit = (position - packed.start) * packed.bits
    at, skip = u(bit >> 6), u(bit & 63)
    return packed.words[at] << skip | packed.words[at + u(1)] >> u(1) >> (u(63) - skip)


@inline
def key_of(packed: Packed, depth: int, position: int) -> Any:
    """The key of the point at `position`. Bits past the point's end are 0, and the first is
    flipped, since vector instructions compare with a sign.
    """
    codes = read_codes(packed, position) & ~u(0) << u(max(64 - depth * packed.bits, 0))
    return np.int64(codes ^ u(1) << u(63))


@inline
def link_between(
    text: TextView, per_bit: int, key: int, entry: int, other_key: int, other: int
) -> int:
    """The length of the prefix that two entries' points share."""
    if key != other_key:
        return int(leading_zeros(key ^ other_key) * per_bit >> _PER_BIT_SHIFT)
    return common_prefix(text, position_of(entry), position_of(other))
