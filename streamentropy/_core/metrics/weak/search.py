"""Partial-match search: the nearest neighbours of many points at once, below nodes of any size.

Neighbours rank by their match mask, read as a binary number. A task is a set of queries with
candidates that they cannot yet tell apart, and splits both by the next symbol:

- Queries whose symbol has plenty of candidates go on with those alone.
- The others take the few there are. Any that still lack neighbours must accept a mismatch here, so
  they go on together with all the candidates.

A task with few queries or few candidates is finished by comparing them directly.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...encoding.batch import Ints
from ...jit.compiling import inline, kernel, u
from ...jit.intrinsics import MASK_SYMBOLS
from ...trie.entry import link_of, position_of
from ...window.text import View, compare, matches, symbol_at

_FEW_QUERIES = 4
_FEW_CANDIDATES = 32
_BATCH = 1 << 19  # queries searched together, which bounds the working memory
_DONE, _WAITING = 0, 1  # groups of queries; those of symbols follow


class Queries(NamedTuple):
    """Points in prefix order, each with a depth down to which its neighbours surely match it."""

    points: Ints
    depths: Ints


class Found(NamedTuple):
    """The best neighbours so far, nearest first; -1 where there is none yet."""

    queries: Queries
    neighbours: Ints
    masks: NDArray[np.uint64]  # their matches from the query's depth on


class Work(NamedTuple):
    """The arrays that tasks rearrange."""

    candidates: Ints  # positions
    rows: Ints  # of the queries
    tasks: Ints  # a stack of (candidates from, to, rows from, to, depth)
    group_of: NDArray[np.int32]  # by symbol; 0 for those that no query has
    groups: NDArray[np.int32]  # of each item being rearranged
    candidate_ends: Ints  # by group
    row_ends: Ints
    spare: Ints


def nearest(text: View, entries: Ints, queries: Queries, ranks: int) -> Ints:
    """The positions of each query's nearest neighbours among the entries."""
    found = _nothing_found(queries, ranks)
    if len(queries.points) and len(entries):
        points = np.empty(len(entries), np.int64)
        points = points[: _thin(entries, text.depth, ranks + 1, points)]
        for start in range(0, len(queries.points), _BATCH):
            _search_nodes(text, points, found, start, min(start + _BATCH, len(queries.points)))
    return found.neighbours


def best_of(text: View, queries: Queries, offers: list[Ints]) -> Ints:
    """Merge the neighbours that several shards found."""
    if len(offers) == 1:
        return offers[0].copy()
    found = _nothing_found(queries, offers[0].shape[1])
    for offer in offers:
        _merge(text, found, offer.copy())
    return found.neighbours


def _nothing_found(queries: Queries, ranks: int) -> Found:
    shape = (len(queries.points), ranks)
    return Found(queries, np.full(shape, -1), np.zeros(shape, np.uint64))


def _search_nodes(text: View, points: Ints, found: Found, start: int, stop: int) -> None:
    queries = Queries(found.queries.points[start:stop], found.queries.depths[start:stop])
    nodes = np.empty((stop - start, 2), np.int64)
    _find_nodes(text, points, queries, np.full(text.depth + 1, -1), nodes)
    order = np.argsort(nodes[:, 0] * (text.depth + 1) + queries.depths, kind="stable")
    size = max(int((nodes[:, 1] - nodes[:, 0]).max()), len(order))
    symbols = 1 << (8 << text.wide)
    work = Work(
        candidates=np.empty(size, np.int64),
        rows=order + start,
        tasks=np.empty((len(order) + 1, 5), np.int64),
        group_of=np.zeros(symbols, np.int32),
        groups=np.empty(size, np.int32),
        candidate_ends=np.empty(symbols + 2, np.int64),
        row_ends=np.empty(symbols + 2, np.int64),
        spare=np.empty(size, np.int64),
    )
    _search(text, points, nodes[order], found, work)


@kernel
def _thin(entries: Ints, depth: int, most: int, points: Ints) -> int:
    """The entries' positions, with at most `most` of any that are equal."""
    count = equal = 0
    for entry in entries:
        points[u(count)] = position_of(entry)
        count += equal < most
        equal = equal + 1 if link_of(entry) == depth else 0
    return count


@inline
def _bound(text: View, points: Ints, query: int, depth: int, upper: bool) -> int:
    """Where the points that share `depth` symbols with the query start, or stop."""
    low, high = 0, len(points)
    while low < high:
        middle = (low + high) >> 1
        common, less = compare(text, points[u(middle)], text, query)
        if upper if common >= depth else less == 1:
            low = middle + 1
        else:
            high = middle
    return low


@kernel
def _find_nodes(text: View, points: Ints, queries: Queries, latest: Ints, nodes: Ints) -> None:
    for row in range(len(nodes)):
        query, depth = queries.points[row], queries.depths[row]
        twin, latest[depth] = latest[depth], row
        if twin >= 0 and compare(text, queries.points[twin], text, query)[0] >= depth:
            nodes[row, 0], nodes[row, 1] = nodes[twin, 0], nodes[twin, 1]
        else:
            nodes[row, 0] = _bound(text, points, query, depth, False)
            nodes[row, 1] = _bound(text, points, query, depth, True)
            if nodes[row, 0] == nodes[row, 1]:
                nodes[row, 0] = nodes[row, 1] = len(points)  # apart from every node with points


@inline
def _closer(text: View, found: Found, row: int, mask: Any, candidate: int, rank: int) -> bool:
    """Whether a candidate beats the query's neighbour of this rank."""
    rival = found.neighbours[u(row), u(rank)]
    if rival < 0:
        return True
    rival_mask = found.masks[u(row), u(rank)]
    query, offset = found.queries.points[u(row)], found.queries.depths[u(row)] + MASK_SYMBOLS
    while mask == rival_mask and offset < text.depth:
        mask, rival_mask = (
            matches(text, query, candidate, offset),
            matches(text, query, rival, offset),
        )
        offset += MASK_SYMBOLS
    return bool(mask > rival_mask)


@kernel
def _offer(text: View, found: Found, row: int, candidates: Ints) -> None:
    query, depth = found.queries.points[row], found.queries.depths[row]
    neighbours, masks = found.neighbours[row], found.masks[row]
    for candidate in candidates:
        if candidate == query or candidate < 0:
            continue
        mask = matches(text, query, candidate, min(depth, text.depth - 1))
        rank = len(neighbours)
        while rank > 0 and _closer(text, found, row, mask, candidate, rank - 1):
            rank -= 1
        if rank == len(neighbours) or _holds(neighbours, candidate):
            continue
        for later in range(len(neighbours) - 1, rank, -1):
            neighbours[later], masks[later] = neighbours[later - 1], masks[later - 1]
        neighbours[rank], masks[rank] = candidate, mask


@inline
def _holds(neighbours: Ints, candidate: int) -> bool:
    held = False
    for neighbour in neighbours:
        held |= neighbour == candidate
    return held


@kernel
def _merge(text: View, found: Found, offers: Ints) -> None:
    for row in range(len(offers)):
        _offer(text, found, row, offers[row])


@kernel
def _rearrange(items: Ints, groups: NDArray[np.int32], ends: Ints, spare: Ints) -> None:
    """A counting sort of the items by group, which notes where each group ends."""
    ends[:] = 0
    for index in range(len(items)):
        ends[u(groups[index])] += 1
    start = 0
    for group in range(len(ends)):
        start, ends[group] = start + ends[group], start
    for index in range(len(items)):
        spare[u(ends[u(groups[index])])] = items[index]
        ends[u(groups[index])] += 1
    for index in range(len(items)):
        items[index] = spare[index]


@inline
def _push(tasks: Ints, top: int, task: tuple[int, int, int, int, int]) -> int:
    for field in range(len(task)):
        tasks[top, field] = task[field]
    return top + (task[2] < task[3])


@kernel
def _divide(text: View, found: Found, candidates: Ints, rows: Ints, depth: int, work: Work) -> int:
    """Group a task's candidates and queries by their next symbol. Returns the number of groups."""
    points, ends, count = found.queries.points, work.candidate_ends, _WAITING + 1
    for row in rows:
        symbol = symbol_at(text, points[row] + depth)
        if work.group_of[symbol] == 0:
            work.group_of[symbol], count = count, count + 1
    for index in range(len(candidates)):
        work.groups[index] = work.group_of[u(symbol_at(text, candidates[index] + depth))]
    _rearrange(candidates, work.groups, ends[:count], work.spare)
    for index in range(len(rows)):
        group = work.group_of[symbol_at(text, points[rows[index]] + depth)]
        if ends[group] - ends[group - 1] <= found.neighbours.shape[1]:
            _offer(text, found, rows[index], candidates[ends[group - 1] : ends[group]])
            group = _WAITING if found.neighbours[rows[index], -1] < 0 else _DONE
        work.groups[index] = group
    for row in rows:
        work.group_of[symbol_at(text, points[row] + depth)] = 0
    _rearrange(rows, work.groups, work.row_ends[:count], work.spare)
    return count


@inline
def _run_tasks(text: View, found: Found, work: Work) -> None:
    top, ends, row_ends = 1, work.candidate_ends, work.row_ends
    while top:
        top -= 1
        task = work.tasks[top]
        start, stop, first, last, depth = task[0], task[1], task[2], task[3], task[4]
        if depth == text.depth:  # all that are left tie
            stop = min(stop, start + found.neighbours.shape[1] + 1)
        candidates, rows = work.candidates[start:stop], work.rows[first:last]
        if depth == text.depth or len(rows) <= _FEW_QUERIES or len(candidates) <= _FEW_CANDIDATES:
            for row in rows:
                _offer(text, found, row, candidates)
            continue
        count = _divide(text, found, candidates, rows, depth, work)
        # The waiting queries shuffle all the candidates, so their task goes first on the stack.
        for group in range(_WAITING, count):
            low, high = (0, stop - start) if group == _WAITING else (ends[group - 1], ends[group])
            members = (first + row_ends[group - 1], first + row_ends[group])
            top = _push(work.tasks, top, (start + low, start + high, *members, depth + 1))


@kernel
def _search(text: View, points: Ints, nodes: Ints, found: Found, work: Work) -> None:
    """Run one tree of tasks for each node, with all the queries that share it."""
    depths, first = found.queries.depths, 0
    while first < len(nodes):
        start, size = nodes[first, 0], nodes[first, 1] - nodes[first, 0]
        depth, last = depths[work.rows[first]], first + 1
        while last < len(nodes) and nodes[last, 0] == start and depths[work.rows[last]] == depth:
            last += 1
        for index in range(size):
            work.candidates[index] = points[start + index]
        _push(work.tasks, 0, (0, size, first, last, depth))
        _run_tasks(text, found, work)
        first = last
