"""Neighbour depths under the prefix metric, from the trie's links alone."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..encoding.batch import Floats, Ints
from ..jit.compiling import kernel, u
from ..trie.entry import LINK_MASK, POSITION_SHIFT, link_of
from ..trie.link_sums import neighbour_sums, sum_links
from ..trie.prefix_trie import Trie
from ..window.text import Text


class Ends(NamedTuple):
    """What runs of links that cross into another shard need of this one."""

    links: Ints  # its own, with all but the first and last few replaced by a single 0
    first: NDArray[np.uint16]  # the symbols of its first point
    last: NDArray[np.uint16]


class LinkSums(NamedTuple):
    """A shard's part of r."""

    sums: Ints  # [saturated points, S(1), S(2), ...]
    ends: Ends | None  # None if it is the only shard


def ends_of(trie: Trie, text: Text, ranks: int) -> Ends:
    reach = ranks + 2
    if trie.count > 2 * reach:
        entries = np.concatenate((trie.entries(0, reach), [0], trie.entries(-reach)))
    else:
        entries = trie.entries()
    first, last = (text.point(text.start + at) for at in entries[[0, -1]] >> POSITION_SHIFT)
    return Ends(entries & LINK_MASK, first, last)


def combine_links(parts: Sequence[LinkSums], ranks: int, depth: int) -> tuple[list[int], int]:
    """(N·r(k) for k from 1 to `ranks`, saturated points), from the shards that hold points."""
    sums = sum((part.sums for part in parts[1:]), parts[0].sums)
    ends = [part.ends for part in parts if part.ends is not None]
    if len(ends) > 1:
        links = np.concatenate([end.links for end in ends])
        apart = sum_links(links, ranks, depth)
        last_links = np.cumsum([len(end.links) for end in ends]) - 1
        for last_link, left, right in zip(last_links, ends, ends[1:], strict=False):
            links[last_link] = np.append(left.last != right.first, True).argmax()
        sums += sum_links(links, ranks, depth) - apart
    return neighbour_sums(sums, ranks), int(sums[0])


def neighbour_depths(entries: Ints, ranks: int) -> Floats:
    """Each entry's common prefix with its nearest neighbours; NaN where it has too few."""
    depths = np.full((len(entries), ranks), np.nan)
    _walk_outwards(entries, depths)
    return depths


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
