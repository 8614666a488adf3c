"""A forward context model: counts of what followed each context, weighted as in a context tree.

The model is a trie of the short strings seen, with the empty one as node 0. A node serves twice:
as a symbol that followed its parent (`COUNT`), and as a context (`TOTAL`, `ESCAPE`, `WEIGHT`).

    keys[node] = parent << 16 | symbol, and a parent comes before its children
    slots      = a hash table from keys to nodes, in which 0 is empty
    path[k]    = the node of the last k symbols, for k below the context's `levels`
    TOTAL      = ESCAPE + the children's COUNTs, so that the probabilities add up to 1

A context predicts from its counts, and shares its ESCAPE out as the next shorter one does (PPM-D's
escape, interpolated). Its WEIGHT is the belief that no longer context predicts better (context
tree weighting). A context is lengthened only once it has recurred, so noise adds few nodes.
"""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..encoding.batch import Batch, Floats, Ints
from ..jit.compiling import inline, kernel, u

State = dict[str, NDArray[Any] | int | float]

CAPACITY = 1 << 18
KIND_ESCAPE = 0.5  # what each different follower adds to a context's escape
# No context length is ever ruled out. The least weight is tiny, or else a few symbols out of order
# would switch the model to short contexts, and the rest of them would not surprise it.
LEAST_WEIGHT, MOST_WEIGHT = 1e-30, 1 - 1e-4
FORGET_EVERY = 1 << 20  # symbols, unless the trie fills sooner
LARGE_TOTAL = 1 << 16  # a context with more has its counts halved then

COUNT, TOTAL, ESCAPE, WEIGHT, VISITS = range(5)
_SIZE, _LEVELS, _SINCE_FORGETTING = range(3)


class _Trie(NamedTuple):
    keys: Ints
    nodes: NDArray[np.float32]
    slots: NDArray[np.int32]
    path: Ints
    counters: Ints


class Predictor:
    """Predicts symbols in `range(alphabet_limit)` from contexts of up to `order` symbols.

    It holds `capacity` strings beside the single symbols, at about 40 bytes each. When it is full
    it forgets the half that has been least used of late. A symbol adds at most `order` strings.
    """

    def __init__(
        self, alphabet_limit: int, capacity: int = CAPACITY, order: int | None = None
    ) -> None:
        bits = max(1, (alphabet_limit - 1).bit_length())
        self.order = min(max(24 // bits, 6), 16) if order is None else order
        self._alphabet_limit = alphabet_limit
        self._capacity = max(capacity, 4 * (self.order + 1))
        room = 1 + alphabet_limit + self._capacity
        self._trie = _Trie(
            np.zeros(room, np.int64),
            np.zeros((room, VISITS + 1), np.float32),
            np.zeros(1 << (3 * room // 2).bit_length(), np.int32),
            np.zeros(self.order + 2, np.int64),
            np.array([1, 1, 0], np.int64),
        )
        self._trie.nodes[0, WEIGHT] = 0.5
        self._scratch = np.empty(self.order + 1)

    def surprises(self, batch: Batch, learn: bool = True) -> Floats:
        """Each symbol's surprise in nats. Without `learn`, only the context moves on."""
        symbols, ends = batch.symbols.astype(np.uint16), batch.ends.astype(np.int64)
        out, done, base = np.empty(len(symbols)), 0, 1 / self._alphabet_limit
        while True:
            ahead = ends[ends.searchsorted(done) :]
            done = _predict(self._trie, symbols, ahead, done, base, learn, self._scratch, out)
            if done == len(symbols):
                return out
            self._forget()

    def state(self) -> State:
        """A copy of all that it has learnt, and of the context."""
        trie = self._trie
        size, levels, since = trie.counters.tolist()
        return {
            "keys": trie.keys[:size].copy(),
            "nodes": trie.nodes[:size].flatten(),
            "path": trie.path[:levels].copy(),
            "since_forgetting": since,
        }

    def restore(self, state: Mapping[str, Any]) -> None:
        """Go on from the state of a predictor that was made with the same arguments."""
        trie, size, levels = self._trie, len(state["keys"]), len(state["path"])
        trie.keys[:size] = state["keys"]
        trie.nodes[:size] = np.reshape(state["nodes"], (size, -1))
        trie.path[:levels] = state["path"]
        trie.counters[:] = size, levels, state["since_forgetting"]
        _index(trie)

    def _forget(self) -> None:
        """Halve the large counts, and drop the least visited strings beyond half the capacity."""
        trie, kept = self._trie, self._capacity // 2
        size = int(trie.counters[_SIZE])
        visits = trie.nodes[:size, VISITS][trie.keys[:size] >> 16 > 0]
        cut = float(np.partition(visits, -kept - 1)[-kept - 1]) if len(visits) > kept else -1.0
        _prune(trie, cut, np.zeros(size, np.int64))
        _index(trie)


@inline
def _slot(trie: _Trie, key: int) -> int:
    """The slot that holds the key's node, or the empty one where it belongs."""
    mask = len(trie.slots) - 1
    slot: int = ((key * 0x2545F4914F6CDD1D) >> 32) & mask
    while trie.slots[u(slot)] and trie.keys[u(trie.slots[u(slot)])] != key:
        slot = (slot + 1) & mask
    return slot


@kernel
def _predict(
    trie: _Trie,
    symbols: NDArray[np.uint16],
    ends: Ints,
    start: int,
    base: float,
    learn: bool,
    chances: Floats,
    out: Floats,
) -> int:
    """Write to `out` the surprises from `start` on, until it is time to forget. Gives the stop.

    `ends` are the segment ends from `start` on, `base` is a symbol's chance before any is seen,
    and `chances` is room for one number a context length.
    """
    counters, end = trie.counters, 0
    for at in range(start, len(symbols)):
        while end < len(ends) and ends[end] == at:
            counters[_LEVELS] = 1
            end += 1
        if learn:
            full = counters[_SIZE] + len(chances) > len(trie.keys)
            if full or counters[_SINCE_FORGETTING] == FORGET_EVERY:
                return at
            counters[_SINCE_FORGETTING] += 1
        out[at] = 0.0 - math.log(_step(trie, int(symbols[at]), base, learn, chances))
    if end < len(ends):
        counters[_LEVELS] = 1
    return len(symbols)


@inline
def _step(trie: _Trie, symbol: int, base: float, learn: bool, chances: Floats) -> float:
    """The chance of the symbol in the present context, which then moves on past it."""
    nodes, path, levels = trie.nodes, trie.path, trie.counters[_LEVELS]
    chance, known = base, levels
    for level in range(levels):
        context = u(path[level])
        child = trie.slots[u(_slot(trie, path[level] << 16 | symbol))]
        if nodes[context, TOTAL] > 0:
            count = nodes[u(child), COUNT]  # the root, which stands for no child, has none
            chance = (count + nodes[context, ESCAPE] * chance) / nodes[context, TOTAL]
        chances[level] = chance
        if not child:
            known = min(known, level)
    for level in range(levels - 1, -1, -1):
        context = u(path[level])
        if level < levels - 1:
            weight = np.float64(nodes[context, WEIGHT])
            chance = weight * chances[level] + (1 - weight) * chance
            if learn:
                weight *= chances[level] / chance
                nodes[context, WEIGHT] = min(max(weight, LEAST_WEIGHT), MOST_WEIGHT)
        key = path[level] << 16 | symbol
        path[level + 1] = _count(trie, key) if learn else trie.slots[u(_slot(trie, key))]
    trie.counters[_LEVELS] = min(known + 1 + learn, levels + 1, len(chances))
    return min(chance, 1.0)


@inline
def _count(trie: _Trie, key: int) -> int:
    """Count one more of the key's symbol after its context. Gives its node, which may be new."""
    nodes, context, slot = trie.nodes, u(key >> 16), u(_slot(trie, key))
    child = int(trie.slots[slot])
    if not child:
        child = trie.slots[slot] = trie.counters[_SIZE]
        trie.counters[_SIZE] += 1
        trie.keys[child] = key
        for field in range(VISITS + 1):
            nodes[child, field] = 0
        nodes[child, WEIGHT] = 0.5
        nodes[context, ESCAPE] += KIND_ESCAPE
        nodes[context, TOTAL] += KIND_ESCAPE
    nodes[u(child), COUNT] += 1
    nodes[u(child), VISITS] += 1
    nodes[context, TOTAL] += 1
    return child


@kernel
def _prune(trie: _Trie, cut: float, moved: Ints) -> None:
    """Keep the single symbols and the strings with more than `cut` visits, and age them.

    A dropped string's count goes to its context's escape. `moved`, all zeros, gets the kept
    nodes' new places. The slots are left stale.
    """
    keys, nodes, size = trie.keys, trie.nodes, 1
    for node in range(1, len(moved)):
        parent = keys[node] >> 16
        if parent and not moved[parent]:
            continue
        context = moved[parent]
        if parent and nodes[node, VISITS] <= cut:
            nodes[context, ESCAPE] += nodes[node, COUNT]
            continue
        keys[size] = context << 16 | keys[node] & 0xFFFF
        for field in range(VISITS + 1):
            nodes[size, field] = nodes[node, field]
        nodes[size, VISITS] /= 2
        if nodes[context, TOTAL] > LARGE_TOTAL:
            nodes[size, COUNT] /= 2
        moved[node] = size
        size += 1
    for node in range(size):
        if nodes[node, TOTAL] > LARGE_TOTAL:
            escape = max(nodes[node, ESCAPE] / 2, KIND_ESCAPE)
            nodes[node, TOTAL] = (nodes[node, TOTAL] - nodes[node, ESCAPE]) / 2 + escape
            nodes[node, ESCAPE] = escape
    levels = 1
    while levels < trie.counters[_LEVELS] and moved[trie.path[levels]]:
        trie.path[levels] = moved[trie.path[levels]]
        levels += 1
    trie.counters[_SIZE], trie.counters[_LEVELS] = size, levels
    trie.counters[_SINCE_FORGETTING] = 0


@kernel
def _index(trie: _Trie) -> None:
    """Fill the slots afresh from the keys."""
    for slot in range(len(trie.slots)):
        trie.slots[slot] = 0
    for node in range(1, trie.counters[_SIZE]):
        trie.slots[_slot(trie, trie.keys[node])] = node
