"""Finding the points whose weak neighbours can change when some others land or leave.

Those are the points whose search node holds one of the others. They are the same before the change
and after it, since a node that holds none of them stays as it is. Most lie next to the change in
prefix order. But a rare branch has a shallow search node and may lie far off, so the directory
keeps each bucket's shallowest, and buckets are passed over by that.
"""

from typing import Any

import numpy as np

from ...encoding.batch import Ints
from ...jit.compiling import inline, kernel, u
from ...jit.intrinsics import keep_apart, seldom
from ...trie.buckets import UNKNOWN, Buckets, entry_at, home_of, offset_of, span_of
from ...trie.entry import link_of, position_of, with_link
from ...trie.keys import Points
from ...trie.link_sums import Shorts, append_links
from ...trie.prefix_trie import Trie
from ...window.text import TextView, common_prefix, precedes
from .slices import MARGIN, Slice, find_depths, slice_of

_START, _STOP = range(2)  # a node's row. Its ends are cells: a row's place × capacity + an index


def affected_by(trie: Trie, text: TextView, points: Points, ranks: int) -> Slice:
    """A slice that holds the search nodes of the entries that `points` affect. Its other entries
    are given the full search depth, so that sums pass over them.
    """
    buckets = trie.view()
    scratch = np.empty((3, buckets.capacity + 2 * MARGIN), np.int16)
    shallowest = _summarise(buckets, ranks, *scratch)
    homes = _homes(text, buckets, points)
    order = homes.argsort()
    homes, entries, depths = homes[order], points.entries[order], np.empty_like(homes)
    _find_reach(buckets, homes, shallowest, depths)
    part = slice_of(_copy_nodes(text, buckets, homes, entries, depths), ranks)
    _keep_affected(text, part, entries, np.full(len(part.entries) + 2, -1, np.int16))
    return part


def nodes_of(trie: Trie, text: TextView, points: Points, depths: Ints) -> Ints:
    """The entries that share with some point its number of symbols, if that is not all of them."""
    buckets = trie.view()
    return _copy_nodes(text, buckets, _homes(text, buckets, points), points.entries, depths)


def _homes(text: TextView, buckets: Buckets, points: Points) -> Ints:
    homes = np.empty(len(points.entries), np.int64)
    _find_homes(text, buckets, points, homes)
    return homes


def _copy_nodes(text: TextView, buckets: Buckets, homes: Ints, entries: Ints, depths: Ints) -> Ints:
    nodes = np.empty((len(homes), 2), np.int64)
    size = _find_nodes(text, buckets, homes, entries, depths, nodes)
    copied = np.empty(min(size, len(buckets.rows) * buckets.capacity), np.int64)
    return copied[: _copy(buckets, nodes[nodes[:, _START].argsort()], copied)]


@kernel
def _find_homes(text: TextView, buckets: Buckets, points: Points, homes: Ints) -> None:
    """Write to `homes` the row in which each point lies or would land."""
    for index in range(len(homes)):
        homes[index] = home_of(text, buckets, points.keys[index], points.entries[index], 0)


@kernel
def _summarise(buckets: Buckets, ranks: int, links: Shorts, lowest: Shorts, depths: Shorts) -> int:
    """Fill in each row's least link and search depth where they are unknown. Returns the least
    search depth of all. The arrays are scratch.
    """
    shallowest = 1 << 15
    for place in range(len(buckets.rows)):
        row = buckets.rows[place]
        if seldom(row["least_depth"] < shallowest):
            if row["least_depth"] == UNKNOWN:
                _summarise_row(buckets, place, ranks, links, lowest, depths)
            shallowest = min(shallowest, row["least_depth"])
    return shallowest


@kernel
def _summarise_row(
    buckets: Buckets, place: int, ranks: int, links: Shorts, lowest: Shorts, depths: Shorts
) -> None:
    """`_summarise`, for one row."""
    keep_apart()
    rows, row = buckets.rows, buckets.rows[place]
    links[:ranks] = 0
    for before in rows[max(place - 1, 0) : place]:
        append_links(buckets.entries[span_of(buckets, before)][-ranks:], links, 0)
    size = append_links(buckets.entries[span_of(buckets, row)], links, ranks)
    links[size : size + ranks] = 0
    for after in rows[place + 1 : place + 2]:
        append_links(buckets.entries[span_of(buckets, after)][:ranks], links, size)
    find_depths(links, ranks, lowest, depths[: size - ranks])
    row["least_link"] = _least(links[ranks:size])
    row["least_depth"] = _least(depths[: size - ranks])


@inline
def _least(values: Shorts) -> Any:
    """The smallest of one or more values."""
    least = values[0]
    for index in range(len(values)):
        least = min(least, values[index])
    return least


@kernel
def _find_reach(buckets: Buckets, homes: Ints, shallowest: int, depths: Ints) -> None:
    """Write to `depths`, for points with these ascending homes, a depth no greater than that of any
    search node that holds the point. Beyond the next point's home, that point answers for it.
    """
    rows, start = buckets.rows, 0
    while start < len(homes):
        home, stop = homes[start], start + 1
        while stop < len(homes) and homes[stop] == home:
            stop += 1
        depth = rows[home]["least_depth"]
        low = homes[start - 1] if start else 0
        high = homes[stop] if stop < len(homes) else len(rows) - 1
        for step, limit in ((-1, low), (1, high)):
            common = 1 << 15  # at least what the point shares with any in the next row
            for place in range(home + step, limit + step, step):
                if rows[place]["least_depth"] <= common:
                    depth = min(depth, rows[place]["least_depth"])
                common = min(common, rows[place]["least_link"])
                if common < shallowest:
                    break
        depths[start:stop], start = depth, stop


@inline
def _walk(buckets: Buckets, place: int, index: int, depth: int, step: int) -> int:
    """The cell of the furthest entry, going by `step`, to share `depth` symbols with this one."""
    rows = buckets.rows
    while True:
        entries, to = buckets.entries[span_of(buckets, rows[place])], index + step
        while 0 <= to < len(entries) and link_of(entries[u(min(index, to))]) >= depth:
            index, to = to, to + step
        if 0 <= to < len(entries) or not 0 <= place + step < len(rows):
            return place * buckets.capacity + index
        if link_of(buckets.entries[span_of(buckets, rows[min(place, place + step)])][-1]) < depth:
            return place * buckets.capacity + index
        place += step
        index = 0 if step > 0 else int(rows[place]["count"]) - 1


@inline
def _member(text: TextView, buckets: Buckets, home: int, point: int, depth: int) -> tuple[int, int]:
    """The row and index of an entry that shares `depth` symbols with a point; else index -1."""
    row = buckets.rows[home]
    low, high = 0, int(row["count"])
    while low < high:
        middle = (low + high) >> 1
        other = position_of(entry_at(buckets, row, middle))
        if common_prefix(text, point, other) >= depth:
            return home, middle
        low, high = (low, middle) if precedes(text, point, other) else (middle + 1, high)
    if home + 1 < len(buckets.rows):
        other = position_of(entry_at(buckets, buckets.rows[home + 1], 0))
        if common_prefix(text, point, other) >= depth:
            return home + 1, 0
    return home, -1


@kernel
def _find_nodes(
    text: TextView, buckets: Buckets, homes: Ints, entries: Ints, depths: Ints, nodes: Ints
) -> int:
    """Write to `nodes` the cells of the entries that share each point's depth with it, or none if
    the last node found holds them. Returns how many cells there are in all.
    """
    size, known, known_depth = 0, 0, text.depth
    for at in range(len(homes)):
        point, depth, nodes[at] = position_of(entries[at]), depths[at], 0
        if depth == text.depth or (
            depth >= known_depth and common_prefix(text, point, known) >= known_depth
        ):
            continue
        place, index = _member(text, buckets, homes[at], point, depth)
        if index >= 0:
            nodes[at, _START] = _walk(buckets, place, index, depth, -1)
            nodes[at, _STOP] = _walk(buckets, place, index, depth, 1) + 1
            size, known, known_depth = size + nodes[at, _STOP] - nodes[at, _START], point, depth
    return size


@kernel
def _copy(buckets: Buckets, nodes: Ints, copied: Ints) -> int:
    """Copy the entries of nodes that are sorted by their start, each once. Returns how many."""
    size = done = 0
    for node in nodes:
        if node[_START] > done and size:
            copied[size - 1] = with_link(copied[size - 1], 0)
        done = max(done, node[_START])
        while done < node[_STOP]:
            row, index = buckets.rows[done // buckets.capacity], done % buckets.capacity
            cells = min(buckets.capacity - index, node[_STOP] - done)
            for entry in buckets.entries[span_of(buckets, row)][index : index + cells]:
                copied[size], size = entry + offset_of(buckets, row), size + 1
            done += cells
    if size:
        copied[size - 1] = with_link(copied[size - 1], 0)
    return size


@kernel
def _keep_affected(text: TextView, part: Slice, points: Ints, shared: Shorts) -> None:
    """Give the full search depth to each entry whose search node holds none of `points`.
    `shared[1:-1]`, all -1 at first, becomes the most that each entry shares with any of them.
    """
    entries, links = part.entries, part.links[MARGIN - 2 :]
    for point in points:
        low, high = 0, len(entries)
        while low < high:
            middle = (low + high) >> 1
            before = precedes(text, position_of(point), position_of(entries[middle]))
            low, high = (low, middle) if before else (middle + 1, high)
        for index in range(max(low - 1, 0), min(low + 1, len(entries))):
            common = common_prefix(text, position_of(point), position_of(entries[index]))
            shared[index + 1] = max(shared[index + 1], common)
    for at in range(1, len(entries) + 1):
        shared[at] = max(shared[at], min(shared[at - 1], links[at]))
    for at in range(len(entries), 0, -1):
        shared[at] = max(shared[at], min(shared[at + 1], links[at + 1]))
        if shared[at] < part.depths[at - 1]:
            part.depths[at - 1] = text.depth
