"""Putting a batch of new points in prefix order, equal points in arrival order.

Each round packs a point's next symbols and its index into one integer and hands those to NumPy's
vectorised sort. Points that tie form a group: a small one is finished by insertion, and a large one
goes to the next round, past any long stretch that its points share.

    word = | 00 | group | next symbols | index in the batch |

With `_NORMAL` added, words are the bits of ordinary floats in the same order, which sort quicker.
"""

import numpy as np
from numpy.typing import NDArray

from ..encoding.batch import Ints
from ..jit.compiling import inline, kernel, u
from ..jit.intrinsics import prefetch
from ..window.text import TextView, common_prefix, precedes
from .entry import position_of
from .keys import Packed, Points, Words, key_of, read_codes

MAX_BATCH = 1 << 24  # leaves a word room for its group and one symbol
_SMALL_GROUP = 8
_AHEAD = 32
_WORD_BITS, _NORMAL = 62, 1 << 52
_START, _STOP, _KNOWN = range(3)  # a group's row: its slice of the order, and the symbols it shares


def in_prefix_order(text: TextView, packed: Packed, entries: Ints) -> Points:
    """Sort entries that are in arrival order. `packed` holds their points."""
    count = len(entries)
    index_bits = (count - 1).bit_length()
    order, buffer = np.arange(count, dtype=np.uint32), np.empty(count, np.uint64)
    groups = np.array([[0, count, 0]])
    while len(groups):
        width = (_WORD_BITS - index_bits - (len(groups) - 1).bit_length()) // packed.bits
        made = _make_words(packed, text.depth, entries, order, groups, width, index_bits, buffer)
        words = buffer[:made]
        words.view(np.float64).sort()
        ties = np.empty((len(words) // _SMALL_GROUP + 1, 3), np.int64)
        groups = ties[: _split(text, entries, words, width, index_bits, groups, order, ties)]
    points = Points(buffer.view(np.int64), np.empty(count, np.int64))
    _gather(packed, text.depth, entries, order, points)
    return points


@kernel
def _make_words(
    packed: Packed,
    depth: int,
    entries: Ints,
    order: NDArray[np.uint32],
    groups: Ints,
    width: int,
    index_bits: int,
    words: Words,
) -> int:
    """Write to `words` a word for each point of each group, with up to `width` of its next symbols.
    Returns how many words there are.
    """
    count = 0
    for group in range(len(groups)):
        known = groups[group, _KNOWN]
        unwanted = u(64 - min(width, depth - known) * packed.bits)
        label = u(group) << u(width * packed.bits)
        for place in range(groups[group, _START], groups[group, _STOP]):
            index = u(order[u(place)])
            head = read_codes(packed, position_of(entries[index]) + known) >> unwanted
            words[u(count)] = ((label | head) << u(index_bits) | index) + u(_NORMAL)
            count += 1
    return count


@kernel
def _split(
    text: TextView,
    entries: Ints,
    words: Words,
    width: int,
    index_bits: int,
    groups: Ints,
    order: NDArray[np.uint32],
    ties: Ints,
) -> int:
    """Write the sorted words' indices to `order`, finishing the small ties. The large ones go to
    `ties`, as the next round's groups. Returns how many of those there are.
    """
    differing, index_mask = u(1 << index_bits), u((1 << index_bits) - 1)
    taken = left = 0
    for group in range(len(groups)):
        first, size = groups[group, _START], groups[group, _STOP] - groups[group, _START]
        own, places, stop = words[taken : taken + size], order[first : first + size], 0
        for place in range(size):
            places[place] = own[place] & index_mask
        while True:
            start = stop
            while start + 1 < size and own[u(start)] ^ own[u(start + 1)] >= differing:
                start += 1
            stop = start + 2
            if stop > size:
                break
            while stop < size and own[u(start)] ^ own[u(stop)] < differing:
                stop += 1
            if stop - start > _SMALL_GROUP:
                known = min(groups[group, _KNOWN] + width, text.depth)
                known = _common(text, entries, places[start:stop], known, width)
                row = ties[left]
                row[_START], row[_STOP], row[_KNOWN] = first + start, first + stop, known
                left += known < text.depth
            else:
                _insertion_sort(text, entries, places[start:stop])
        taken += size
    return left


@inline
def _common(
    text: TextView, entries: Ints, group: NDArray[np.uint32], known: int, width: int
) -> int:
    """The length of the prefix that all of a group share, if that saves a round of `width` symbols;
    else the `known` part of it. `group` holds indices of entries.
    """
    first, common = position_of(entries[group[0]]), text.depth
    for index in group:
        common = min(common, common_prefix(text, first, position_of(entries[index])))
        if common < min(known + width, text.depth):
            return known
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
def _gather(
    packed: Packed, depth: int, entries: Ints, order: NDArray[np.uint32], points: Points
) -> None:
    """Write `entries[order]` and their keys to `points`."""
    for place in range(len(order)):
        prefetch(entries, order[u(min(place + _AHEAD, len(order) - 1))])
        points.entries[place] = entry = entries[order[place]]
        points.keys[place] = key_of(packed, depth, position_of(entry))
