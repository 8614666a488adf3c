"""Putting a batch of new points in prefix order, equal points in arrival order.

Each round packs a point's next symbols and its index into one integer and hands those to NumPy's
vectorised sort. Points that tie form a group: a small one is finished by insertion, and a large one
skips all that its points share and goes to the next round.

    key = | group | next symbols | index in the batch |
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..encoding.batch import Ints
from ..jit.compiling import inline, kernel, u
from ..window.symbol_counts import count_symbols
from ..window.text import TextView, common_prefix, precedes, symbol_at
from .entry import POSITION_SHIFT, position_of

MAX_BATCH = 1 << 24  # leaves a key room for its group and one symbol
_SMALL_GROUP = 8
_START, _STOP, _KNOWN = range(3)  # a group's row: its slice of the order, and the symbols it shares

Words = NDArray[np.uint64]


class Packed(NamedTuple):
    """A stretch of the text in as few bits as its different symbols need, in the same order."""

    words: Words
    start: int
    bits: int


def in_prefix_order(text: TextView, entries: Ints) -> Ints:
    """Sort entries that are in arrival order."""
    count = len(entries)
    if count < 2:
        return entries
    packed = _pack(text, int(entries[0] >> POSITION_SHIFT), int(entries[-1] >> POSITION_SHIFT))
    index_bits = (count - 1).bit_length()
    order, buffer = np.arange(count, dtype=np.uint32), np.empty(count, np.uint64)
    groups = np.array([[0, count, 0]])
    while len(groups):
        width = (64 - index_bits - (len(groups) - 1).bit_length()) // packed.bits
        made = _make_keys(packed, text.depth, entries, order, groups, width, index_bits, buffer)
        keys = buffer[:made]
        keys.sort()
        ties = np.empty((len(keys) // _SMALL_GROUP + 1, 3), np.int64)
        groups = ties[: _split(text, entries, keys, index_bits, groups, order, ties)]
    _gather(entries, order, buffer.view(np.int64))
    return buffer.view(np.int64)


def _pack(text: TextView, first: int, last: int) -> Packed:
    length = last + text.depth - first
    codes = (count_symbols(text, first, length) > 0).cumsum() - 1
    bits = max(int(codes[-1]).bit_length(), 1)
    packed = Packed(np.zeros(length * bits // 64 + 2, np.uint64), first, bits)
    _fill(text, length, codes, packed)
    return packed


@kernel
def _fill(text: TextView, length: int, codes: Ints, packed: Packed) -> None:
    """Write the `codes` of `length` symbols, from `packed.start` on, to `packed.words`."""
    word, free, at = u(0), 64, 0
    for position in range(packed.start, packed.start + length):
        code = u(codes[u(symbol_at(text, position))])
        free -= packed.bits
        if free < 0:
            packed.words[u(at)] = word | code >> u(-free)
            word, free, at = u(0), free + 64, at + 1
        word |= code << u(free)
    packed.words[at] = word


@inline
def _read(packed: Packed, position: int, symbols: int) -> Any:
    """The codes of this many symbols from `position` on, as one integer; first highest."""
    bit = (position - packed.start) * packed.bits
    at, skip = u(bit >> 6), u(bit & 63)
    window = packed.words[at] << skip | packed.words[at + u(1)] >> u(1) >> (u(63) - skip)
    return window >> u(64 - symbols * packed.bits)


@kernel
def _make_keys(
    packed: Packed,
    depth: int,
    entries: Ints,
    order: NDArray[np.uint32],
    groups: Ints,
    width: int,
    index_bits: int,
    keys: Words,
) -> int:
    """Write to `keys` a key for each point of each group, with up to `width` of its next symbols.
    Returns how many keys there are.
    """
    count = 0
    for group in range(len(groups)):
        known = groups[group, _KNOWN]
        symbols = min(width, depth - known)
        label = u(group) << u(width * packed.bits)
        for place in range(groups[group, _START], groups[group, _STOP]):
            index = u(order[u(place)])
            head = _read(packed, position_of(entries[index]) + known, symbols)
            keys[u(count)] = (label | head) << u(index_bits) | index
            count += 1
    return count


@kernel
def _split(
    text: TextView,
    entries: Ints,
    keys: Words,
    index_bits: int,
    groups: Ints,
    order: NDArray[np.uint32],
    ties: Ints,
) -> int:
    """Write the sorted keys' indices to `order`, finishing the small ties. The large ones go to
    `ties`, as the next round's groups. Returns how many of those there are.
    """
    shift, index_mask = u(index_bits), u((1 << index_bits) - 1)
    taken = left = 0
    for group in range(len(groups)):
        place, stop = groups[group, _START], groups[group, _STOP]
        while place < stop:
            start, head = place, keys[u(taken)] >> shift
            while place < stop and keys[u(taken)] >> shift == head:
                order[u(place)] = keys[u(taken)] & index_mask
                place, taken = place + 1, taken + 1
            if place - start > _SMALL_GROUP:
                known = _common(text, entries, order[start:place])
                ties[left, _START], ties[left, _STOP], ties[left, _KNOWN] = start, place, known
                left += known < text.depth
            elif place - start > 1:
                _insertion_sort(text, entries, order[start:place])
    return left


@inline
def _common(text: TextView, entries: Ints, group: NDArray[np.uint32]) -> int:
    """The length of the prefix that all of a group share. `group` holds indices of entries."""
    first, common = position_of(entries[group[0]]), text.depth
    for index in group:
        common = min(common, common_prefix(text, first, position_of(entries[index])))
    return common


@inline
def _insertion_sort(text: TextView, entries: Ints, group: NDArray[np.uint32]) -> None:
    """Put `group`, indices of entries, in their points' prefix order. Ties keep their order."""
    for place in range(1, len(group)):
        index = group[u(place)]
        position = position_of(entries[index])
        while place > 0 and precedes(text, position, position_of(entries[group[u(place - 1)]])):
            group[u(place)] = group[u(place - 1)]
            place -= 1
        group[u(place)] = index


@kernel
def _gather(entries: Ints, order: NDArray[np.uint32], out: Ints) -> None:
    """Write `entries[order]` to `out`."""
    for place in range(len(order)):
        out[place] = entries[order[place]]
