"""Neighbour depths under the prefix metric, from the trie's links alone.

Let S(k) be the sum, over every k consecutive links, of the smallest. A node with c points adds
c - k to it if c > k. So S(k) - S(k+1) nodes have more than k points, and the sum of their c, which
is N·r(k), is S(k) + k·(S(k) - S(k+1)).
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..encoding.batch import Floats, Ints
from ..jit.compiling import inline, kernel, u
from ..trie.entry import LINK_MASK, link_of

CHUNK = 2048
Shorts = NDArray[np.int16]


class LinkSums(NamedTuple):
    """A shard's part of r."""

    sums: Ints  # [saturated points, S(1), S(2), ...]
    end_links: Ints  # its links, with all but the first and last few replaced by a single 0
    first: NDArray[np.uint16]  # the symbols of its first point
    last: NDArray[np.uint16]


def link_sums(entries: Ints, ranks: int, depth: int) -> Ints:
    """[saturated points, S(1), ..., S(ranks + 1)]."""
    sums = np.zeros(ranks + 2, np.int64)
    _sum_links(
        entries, depth, np.empty(CHUNK + ranks + 2, np.int16), np.empty(CHUNK, np.int16), sums
    )
    return sums


def end_links_of(entries: Ints, ranks: int) -> Ints:
    """The links that a run crossing into another shard can reach."""
    reach = ranks + 2
    if len(entries) > 2 * reach:
        entries = np.concatenate((entries[:reach], [0], entries[-reach:]))
    return entries & LINK_MASK


def combine_links(parts: Sequence[LinkSums], ranks: int, depth: int) -> tuple[Ints, int]:
    """(N·r(k) for k from 1 to `ranks`, saturated points), from the shards that hold points."""
    sums = sum((part.sums for part in parts[1:]), parts[0].sums)
    if len(parts) > 1:
        end_links = np.concatenate([part.end_links for part in parts])
        apart = link_sums(end_links, ranks, depth)
        last_links = np.cumsum([len(part.end_links) for part in parts]) - 1
        for last_link, left, right in zip(last_links, parts, parts[1:], strict=False):
            end_links[last_link] = np.append(left.last != right.first, True).argmax()
        sums += link_sums(end_links, ranks, depth) - apart
    return sums[1:-1] + np.arange(1, ranks + 1) * (sums[1:-1] - sums[2:]), int(sums[0])


def neighbour_depths(entries: Ints, ranks: int) -> Floats:
    """Each entry's common prefix with its nearest neighbours; NaN where it has too few."""
    depths = np.full((len(entries), ranks), np.nan)
    _walk_outwards(entries, depths)
    return depths


@inline
def load_links(entries: Ints, start: int, links: Shorts) -> None:
    """Fill `links` with those of the entries from `start` on, and zeros beyond either end."""
    before = max(-start, 0)
    source = entries[start + before : start + len(links)]
    target = links[before:]
    links[:before] = 0
    for index in range(len(source)):
        target[index] = link_of(source[index])
    target[len(source) :] = 0


@kernel
def _sum_links(entries: Ints, depth: int, links: Shorts, lowest: Shorts, sums: Ints) -> None:
    """Add the entries' [saturated points, S(1), S(2), ...] to `sums`. `links` and `lowest` are
    scratch.
    """
    full = np.int16(depth)
    for start in range(0, len(entries), CHUNK):
        size = min(CHUNK, len(entries) - start)
        load_links(entries, start - 1, links[: size + len(sums)])
        total = np.int16(0)
        for index in range(size):
            total = np.int16(total + (max(links[index], links[index + 1]) == full))
            lowest[index] = full
        sums[0] += total
        for k in range(1, len(sums)):
            ahead, subtotal = links[k:], np.int32(0)
            for index in range(size):
                lowest[index] = min(lowest[index], ahead[index])
                subtotal = np.int32(subtotal + lowest[index])
            sums[k] += subtotal


@kernel
def _walk_outwards(entries: Ints, depths: Floats) -> None:
    """Write to `depths[index, rank]` each entry's common prefix with its neighbour of that rank."""
    for index in range(len(entries)):
        left = right = index
        left_depth = right_depth = LINK_MASK
        for rank in range(min(depths.shape[1], len(entries) - 1)):
            leftwards = min(left_depth, link_of(entries[u(left - 1)])) if left > 0 else -1
            rightwards = min(right_depth, link_of(entries[u(right)]))
            if leftwards >= rightwards or right == len(entries) - 1:
                left, left_depth = left - 1, leftwards
                depths[index, rank] = leftwards
            else:
                right, right_depth = right + 1, rightwards
                depths[index, rank] = rightwards
