"""The sums of links from which r follows under the prefix metric.

Let S(k) be the sum, over every k consecutive links, of the smallest. A node with c points adds
c - k to it if c > k. So S(k) - S(k+1) nodes have more than k points, and the sum of their c, which
is N·r(k), is S(k) + k·(S(k) - S(k+1)).

The sums are laid out as [saturated points, S(1), S(2), ...]. A link counts only in the runs of k
that hold it, so a change to the trie moves them by what it does to the links around it.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..encoding.batch import Ints
from ..jit.compiling import inline, kernel
from ..jit.intrinsics import keep_apart
from .buckets import Buckets, Rows, span_of
from .entry import link_of

CHUNK = 2048  # links that wait to be summed
_STRETCH = 512  # and those in one total
_VECTORS = 64  # and in one round of the vectorised loops, whose remainders are slow
Shorts = NDArray[np.int16]


class Tally(NamedTuple):
    """Sums, and the scratch in which links wait to be added to them."""

    sums: Ints
    depth: int
    links: Shorts
    lowest: Shorts


def tally_of(sums: Ints, depth: int) -> Tally:
    return Tally(sums, depth, np.empty(2 * CHUNK, np.int16), np.empty(_STRETCH, np.int16))


def neighbour_sums(sums: Ints, ranks: int) -> list[int]:
    """N·r(k), for k from 1 to `ranks`."""
    s = sums.tolist()
    return [s[k] + k * (s[k] - s[k + 1]) for k in range(1, ranks + 1)]


def sum_links(links: Ints, ranks: int, depth: int) -> Ints:
    """The sums, up to S(ranks + 1), of these links alone."""
    sums = np.zeros(ranks + 2, np.int64)
    padded = np.concatenate(([0], links, sums)).astype(np.int16)
    _add(padded, depth, np.empty(_STRETCH, np.int16), 1, sums)
    return sums


@inline
def append_links(entries: Ints, links: Shorts, size: int) -> int:
    """Write the entries' links after the first `size` of `links`. Returns the new size."""
    target = links[size:]
    for index in range(len(entries)):
        target[index] = link_of(entries[index])
    return size + len(entries)


@kernel
def _add(links: Shorts, depth: int, lowest: Shorts, sign: int, sums: Ints) -> None:
    """Add to `sums`, times `sign`, the share of all the links but the first one and the last
    `len(sums)`, which are only their surroundings. `lowest` is scratch.
    """
    keep_apart()
    full, count = np.int16(depth), len(links) - 1 - len(sums)
    narrow = depth * _STRETCH < 1 << 16  # totals of 16 bits are twice as quick
    for start in range(0, count, _STRETCH):
        size, behind = min(_STRETCH, count - start), links[start:]
        total = np.uint16(0)
        for index in range(size):
            total = np.uint16(total + (max(behind[index], behind[index + 1]) == full))
            lowest[index] = full
        sums[0] += sign * np.int64(total)
        for k in range(1, len(sums)):
            if narrow:
                sums[k] += sign * _lower(lowest[:size], behind[k:], np.uint16)
            else:
                sums[k] += sign * _lower(lowest[:size], behind[k:], np.int32)


@inline
def _lower(lowest: Shorts, links: Shorts, kind: Any) -> int:
    """Lower each of `lowest` to its link. Returns their total, worked out in integers of a kind."""
    total = kind(0)
    for index in range(len(lowest)):
        lowest[index] = least = min(lowest[index], links[index])
        total = kind(total + least)
    return int(np.int64(total))


@inline
def begin(tally: Tally) -> int:
    """Start a sequence of links. Returns how many wait in the tally."""
    tally.links[0] = 0
    return 1


@inline
def push(tally: Tally, waiting: int, entries: Ints, sign: int) -> int:
    """Go on with these entries' links, of one bucket at most. Returns how many wait now."""
    links, whole = tally.links, CHUNK + 1 + len(tally.sums)
    waiting = append_links(entries, links, waiting)
    if waiting >= whole:
        _add(links[:whole], tally.depth, tally.lowest, sign, tally.sums)
        waiting -= CHUNK
        for index in range(waiting):
            links[index] = links[CHUNK + index]
    return waiting


@inline
def finish(tally: Tally, waiting: int, sign: int) -> None:
    """End the sequence. Its sums, times `sign`, have then been added to the tally's."""
    padding = _VECTORS - (waiting - 1) % _VECTORS  # always some, so the last link counts alike
    links = tally.links[: waiting + padding + len(tally.sums)]
    links[waiting:] = 0
    _add(links, tally.depth, tally.lowest, sign, tally.sums)


@kernel
def add_run(
    tally: Tally, buckets: Buckets, before: Rows, run: Rows, after: Rows, sign: int
) -> None:
    """Add the sums of a run of rows, with the few links of the rows on either side, if any."""
    keep_apart()
    waiting, margin = begin(tally), len(tally.sums)
    for row in before:
        waiting = append_links(buckets.entries[span_of(buckets, row)][-margin:], tally.links, 1)
    for row in run:
        waiting = push(tally, waiting, buckets.entries[span_of(buckets, row)], sign)
    for row in after:
        waiting = append_links(
            buckets.entries[span_of(buckets, row)][:margin], tally.links, waiting
        )
    finish(tally, waiting, sign)
