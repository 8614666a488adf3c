"""The pass over the trie that settles most points' weak neighbours on the spot.

A point's neighbours lie under its search node: the deepest that holds it and `ranks` others. That
node is usually small, with one mask left to the end of the point. The points for which it is not
are returned as queries for the partial-match search.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...encoding.batch import Floats, Ints
from ...jit.compiling import inline, kernel, u
from ...jit.intrinsics import MASK_SYMBOLS, leading_zeros
from ...trie.entry import link_of, position_of
from ...window.text import TextView, compare, matches, prefetch_point
from ..prefix import CHUNK, Shorts, load_links
from .nearness import apply_mask, byte_maps
from .search import Queries

_SMALL_NODE = 96
_LOOK_AHEAD = 24
_AT_ONCE = 5  # masks that one pass of the selection keeps in registers
_TINY = 1e-8

Masks = NDArray[np.uint64]


class Totals(NamedTuple):
    """By rank, the sum of nearness is whole + (logs + ln product) / ln β: few logs are taken."""

    whole: Ints
    logs: Floats
    product: Floats


def search_depths(entries: Ints, ranks: int) -> Shorts:
    """The depth of each entry's search node; 0 if there are too few entries."""
    depths = np.zeros(len(entries), np.int16)
    scratch = np.empty((2, CHUNK + 2 * ranks), np.int16)
    _search_depths(entries, ranks, scratch[0], scratch[1], depths)
    return depths


def crossing(
    text: TextView, entries: Ints, depths: Shorts, boundary: TextView, backwards: bool
) -> Ints:
    """The entries whose search node reaches past a boundary at one end of the shard."""
    indices = np.empty(len(entries), np.int64)
    return indices[: _crossing(text, entries, depths, boundary, backwards, indices)].copy()


def sweep(
    text: TextView, entries: Ints, depths: Shorts, ranks: int, beta: float
) -> tuple[Floats, Queries]:
    """Sum the easy points' nearness by rank, and list the rest. Negative depths are skipped."""
    totals = Totals(np.zeros(ranks, np.int64), np.zeros(ranks), np.ones(ranks))
    masks, best = np.empty(_SMALL_NODE, np.uint64), np.empty(ranks + _AT_ONCE, np.uint64)
    hard = Queries(np.empty(len(entries), np.int64), np.empty(len(entries), np.int64))
    count = _sweep(text, entries, depths, byte_maps(beta), masks, best, totals, hard)
    sums = totals.whole + (totals.logs + np.log(totals.product)) / math.log(beta)
    return sums, Queries(hard.points[:count], hard.depths[:count])


@kernel
def _search_depths(
    entries: Ints, ranks: int, links: Shorts, lowest: Shorts, depths: Shorts
) -> None:
    """Write the depth of each entry's search node to `depths`, which starts as zeros. `links` and
    `lowest` are scratch.
    """
    for start in range(0, len(entries), CHUNK):
        out = depths[start : start + CHUNK]
        load_links(entries, start - ranks, links)
        for index in range(len(out) + ranks):
            lowest[index] = links[index]
        for k in range(1, ranks):
            ahead = links[k:]
            for index in range(len(out) + ranks):
                lowest[index] = min(lowest[index], ahead[index])
        for k in range(ranks + 1):
            ahead = lowest[k:]
            for index in range(len(out)):
                out[index] = max(out[index], ahead[index])


@kernel
def _crossing(
    text: TextView,
    entries: Ints,
    depths: Shorts,
    boundary: TextView,
    backwards: bool,
    indices: Ints,
) -> int:
    """Write to `indices` the entries whose search node reaches past the boundary, which lies after
    them if `backwards`. Returns how many there are.
    """
    count, index = 0, len(entries) - 1 if backwards else 0
    common = compare(text, position_of(entries[index]), boundary, 0)[0]
    for step in range(len(entries)):
        index = len(entries) - 1 - step if backwards else step
        if step:
            common = min(common, link_of(entries[u(index if backwards else index - 1)]))
        indices[u(count)] = index
        count += (depths[u(index)] <= common) & (depths[u(index)] < text.depth)
    return count


@inline
def _node(entries: Ints, index: int, depth: int) -> tuple[int, int]:
    """(Start, stop) of the entries that share `depth` symbols with entry `index`, or of just enough
    of them to show that the node is not small.
    """
    start = stop = index
    while start > 0 and index - start < _SMALL_NODE and link_of(entries[u(start - 1)]) >= depth:
        start -= 1
    limit = min(start + _SMALL_NODE, len(entries) - 1)
    while stop < limit and link_of(entries[u(stop)]) >= depth:
        stop += 1
    return start, stop + 1


@inline
def _ordered(a: Any, b: Any) -> tuple[Any, Any]:
    """Two values, the larger first."""
    return max(a, b), min(a, b)


@inline
def _select(masks: Masks, ranks: int, best: Masks) -> None:
    """Move the `ranks` largest masks to `best`, largest first, with no branch on their values."""
    for rank in range(0, ranks, _AT_ONCE):
        a = b = c = d = e = u(0)
        for index in range(len(masks)):
            a, rest = _ordered(a, masks[index])
            b, rest = _ordered(b, rest)
            c, rest = _ordered(c, rest)
            d, rest = _ordered(d, rest)
            e, masks[index] = _ordered(e, rest)
        top = best[rank:]
        top[0], top[1], top[2], top[3], top[4] = a, b, c, d, e


@inline
def _add(maps: Floats, best: Masks, depth: int, totals: Totals) -> None:
    """Add one point's nearness to `totals`, given its neighbours' masks from `depth` on."""
    for rank in range(len(totals.whole)):
        common = leading_zeros(~best[rank])
        rest = best[rank] << u(common) if common < MASK_SYMBOLS else u(0)
        totals.whole[rank] += depth + common
        totals.product[rank] *= apply_mask(maps, rest, 1.0)
        if totals.product[rank] < _TINY:
            totals.logs[rank] += math.log(totals.product[rank])
            totals.product[rank] = 1.0


@kernel
def _sweep(
    text: TextView,
    entries: Ints,
    depths: Shorts,
    maps: Floats,
    masks: Masks,
    best: Masks,
    totals: Totals,
    hard: Queries,
) -> int:
    """Add the easy points' nearness to `totals`, and write the others to `hard`. Returns how many
    are hard. `masks` and `best` are scratch.
    """
    count = saturated = start = stop = 0
    node_depth = -1
    for index in range(len(entries)):
        prefetch_point(text, position_of(entries[min(index + _LOOK_AHEAD, len(entries) - 1)]) + 24)
        depth, point = int(depths[index]), position_of(entries[index])
        if depth < 0 or depth == text.depth:
            saturated += depth > 0
            continue
        if depth != node_depth or index >= stop:
            (start, stop), node_depth = _node(entries, index, depth), depth
        if stop - start > _SMALL_NODE or text.depth - depth > MASK_SYMBOLS:
            hard.points[count], hard.depths[count] = point, depth
            count += 1
            continue
        for other in range(start, stop):
            masks[u(other - start)] = matches(text, point, position_of(entries[u(other)]), depth)
        masks[u(index - start)] = 0
        _select(masks[: stop - start], len(totals.whole), best)
        _add(maps, best, depth, totals)
    for rank in range(len(totals.whole)):
        totals.whole[rank] += saturated * text.depth
    return count
