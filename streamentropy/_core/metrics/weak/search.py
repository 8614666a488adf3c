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
from ...window.text import TextView, common_prefix, compare, matches, prefetch_point, symbol_at

_FEW_QUERIES = 4
_FEW_CANDIDATES = 32
_BATCH = 1 << 19  # queries searched together, which bounds the working memory
_LOOK_AHEAD = 12
_DONE, _WAITING = 0, 1  # groups of queries; those of symbols follow
_START, _STOP = range(2)  # a node's row: its slice of the points


class Queries(NamedTuple):
    """Points in prefix order, each with a depth down to which its neighbours surely match it."""

    points: Ints
    depths: Ints


class Found(NamedTuple):
    """The best neighbours so far, nearest first; -1 where there is none yet."""

    queries: Queries
    neighbours: Ints
    masks: NDArray[np.uint64]  # their matches from the query's depth on


class Task(NamedTuple):
    """A slice of `Work.candidates`, a slice of `Work.rows`, and the depth of their next symbol."""

    start: int
    stop: int
    row_start: int
    row_stop: int
    depth: int


class Work(NamedTuple):
    """The arrays that tasks rearrange."""

    candidates: Ints  # positions
    rows: Ints  # of the queries
    tasks: Ints  # a stack, with a `Task` in each row
    group_of: NDArray[np.int32]  # by symbol; 0 for those that no query has
    groups: NDArray[np.int32]  # of each item being rearranged
    candidate_ends: Ints  # by group
    row_ends: Ints
    spare: Ints


def nearest(text: TextView, entries: Ints, queries: Queries, ranks: int) -> Ints:
    """The positions of each query's nearest neighbours among the entries."""
    found = _nothing_found(queries, ranks)
    if len(queries.points) and len(entries):
        points = np.empty(len(entries), np.int64)
        points = points[: _thin(entries, text.depth, ranks + 1, points)]
        for start in range(0, len(queries.points), _BATCH):
            _search_nodes(text, points, found, start, min(start + _BATCH, len(queries.points)))
    return found.neighbours


def best_of(text: TextView, queries: Queries, offers: list[Ints]) -> Ints:
    """Merge the neighbours that several shards found."""
    if len(offers) == 1:
        return offers[0].copy()
    found = _nothing_found(queries, offers[0].shape[1])
    for offer in offers:
        _merge(text, found, offer.copy())
    return found.neighbours


@kernel
def shallowest_holding(text: TextView, queries: Queries, entry: int) -> int:
    """The least depth among the queries that match an entry's point so far; else the full depth."""
    least = text.depth
    for row in range(len(queries.points)):
        if common_prefix(text, queries.points[row], position_of(entry)) >= queries.depths[row]:
            least = min(least, queries.depths[row])
    return least


def _nothing_found(queries: Queries, ranks: int) -> Found:
    shape = (len(queries.points), ranks)
    return Found(queries, np.full(shape, -1), np.zeros(shape, np.uint64))


def _search_nodes(text: TextView, points: Ints, found: Found, start: int, stop: int) -> None:
    queries = Queries(found.queries.points[start:stop], found.queries.depths[start:stop])
    nodes = np.empty((stop - start, 2), np.int64)
    _find_nodes(text, points, queries, np.full(text.depth + 1, -1), nodes)
    order = np.argsort(nodes[:, _START] * (text.depth + 1) + queries.depths, kind="stable")
    size = max(int((nodes[:, _STOP] - nodes[:, _START]).max()), len(order))
    symbols = 1 << (8 << text.wide)
    work = Work(
        candidates=np.empty(size, np.int64),
        rows=order + start,
        tasks=np.empty((len(order) + 1, len(Task._fields)), np.int64),
        group_of=np.zeros(symbols, np.int32),
        groups=np.empty(size, np.int32),
        candidate_ends=np.empty(symbols + 2, np.int64),
        row_ends=np.empty(symbols + 2, np.int64),
        spare=np.empty(size, np.int64),
    )
    _search(text, points, nodes[order], found, work)


@kernel
def _thin(entries: Ints, depth: int, most: int, points: Ints) -> int:
    """Write the entries' positions to `points`, with at most `most` of any points that are equal.
    Returns how many there are.
    """
    count = equal = 0
    for entry in entries:
        points[u(count)] = position_of(entry)
        count += equal < most
        equal = equal + 1 if link_of(entry) == depth else 0
    return count


@inline
def _bound(text: TextView, points: Ints, query: int, depth: int, upper: bool) -> int:
    """The index at which the sorted points that share `depth` symbols with the query start, or if
    `upper`, stop.
    """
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
def _find_nodes(text: TextView, points: Ints, queries: Queries, latest: Ints, nodes: Ints) -> None:
    """Write to `nodes` the slice of `points` that matches each query down to its depth. `latest`
    starts as -1, and remembers the last query of each depth.
    """
    for row in range(len(nodes)):
        query, depth = queries.points[row], queries.depths[row]
        twin, latest[depth] = latest[depth], row
        if twin >= 0 and compare(text, queries.points[twin], text, query)[0] >= depth:
            nodes[row, _START], nodes[row, _STOP] = nodes[twin, _START], nodes[twin, _STOP]
        else:
            nodes[row, _START] = _bound(text, points, query, depth, False)
            nodes[row, _STOP] = _bound(text, points, query, depth, True)
            if nodes[row, _START] == nodes[row, _STOP]:
                # An empty node must not be taken for the one that starts in the same place.
                nodes[row, _START] = nodes[row, _STOP] = len(points)


@inline
def _closer(text: TextView, found: Found, row: int, mask: Any, candidate: int, rank: int) -> bool:
    """Whether a candidate, with this mask, beats query `row`'s neighbour of this rank."""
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
def _offer(text: TextView, found: Found, row: int, candidates: Ints) -> None:
    """Put each candidate that is near enough among query `row`'s neighbours in `found`."""
    query, depth = found.queries.points[row], found.queries.depths[row]
    neighbours, masks = found.neighbours[row], found.masks[row]
    for index in range(len(candidates)):
        prefetch_point(text, candidates[u(min(index + _LOOK_AHEAD, len(candidates) - 1))] + depth)
        candidate = candidates[index]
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
    """Whether the candidate is one of the neighbours already."""
    held = False
    for neighbour in neighbours:
        held |= neighbour == candidate
    return held


@kernel
def _merge(text: TextView, found: Found, offers: Ints) -> None:
    """Offer each query in `found` its row of `offers`: the neighbours that one shard found."""
    for row in range(len(offers)):
        _offer(text, found, row, offers[row])


@kernel
def _rearrange(items: Ints, groups: NDArray[np.int32], ends: Ints, spare: Ints) -> None:
    """Sort the items by their `groups`, in place, and write to `ends` where each group ends."""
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
def _push(tasks: Ints, top: int, task: Task) -> int:
    """Put a task on a stack of height `top`, unless it has no queries. Returns the new height."""
    for field in range(len(task)):
        tasks[top, field] = task[field]
    return top + (task.row_start < task.row_stop)


@inline
def _task_at(tasks: Ints, index: int) -> Task:
    """The task that `_push` wrote to this row of the stack."""
    row = tasks[index]
    return Task(row[0], row[1], row[2], row[3], row[4])


@kernel
def _divide(
    text: TextView, found: Found, candidates: Ints, rows: Ints, depth: int, work: Work
) -> int:
    """Sort a task's candidates and queries into groups by their symbol at `depth`, noting the
    groups' ends in `work`. Queries with few matches take them. Returns the number of groups.
    """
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
def _run_tasks(text: TextView, found: Found, work: Work) -> None:
    """Run the one task on the stack, and all that it divides into, filling in `found`."""
    top, ends, row_ends = 1, work.candidate_ends, work.row_ends
    while top:
        top -= 1
        start, stop, row_start, row_stop, depth = _task_at(work.tasks, top)
        if depth == text.depth:  # all that are left tie
            stop = min(stop, start + found.neighbours.shape[1] + 1)
        candidates, rows = work.candidates[start:stop], work.rows[row_start:row_stop]
        if depth == text.depth or len(rows) <= _FEW_QUERIES or len(candidates) <= _FEW_CANDIDATES:
            for row in rows:
                _offer(text, found, row, candidates)
            continue
        count = _divide(text, found, candidates, rows, depth, work)
        # The waiting queries shuffle all the candidates, so their task goes first on the stack.
        for group in range(_WAITING, count):
            low, high = (0, stop - start) if group == _WAITING else (ends[group - 1], ends[group])
            first, last = row_start + row_ends[group - 1], row_start + row_ends[group]
            top = _push(work.tasks, top, Task(start + low, start + high, first, last, depth + 1))


@kernel
def _search(text: TextView, points: Ints, nodes: Ints, found: Found, work: Work) -> None:
    """Fill in `found`, given the node of each of `work.rows`. The queries that share a node are
    adjacent, and make one tree of tasks.
    """
    depths, first = found.queries.depths, 0
    while first < len(nodes):
        start, size = nodes[first, _START], nodes[first, _STOP] - nodes[first, _START]
        depth, last = depths[work.rows[first]], first + 1
        while (
            last < len(nodes) and nodes[last, _START] == start and depths[work.rows[last]] == depth
        ):
            last += 1
        for index in range(size):
            work.candidates[index] = points[start + index]
        _push(work.tasks, 0, Task(0, size, first, last, depth))
        _run_tasks(text, found, work)
        first = last
