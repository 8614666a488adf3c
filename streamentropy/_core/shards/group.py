"""The shards of one stream, wherever they run, and keeping their loads even."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import accumulate
from typing import Any, Protocol

from .boundaries import Boundary
from .shard import Shard, ShardSettings

_MOST_SHARES = 1.25  # a shard with more than this many fair shares sets off a rebalance


class ShardLostError(Exception):
    """A shard's state is gone. The stream starts its shard group afresh and replays the window."""


class ShardGroup(Protocol):
    def start(self, settings: ShardSettings, boundaries: Sequence[Boundary]) -> None:
        """Replace all shards with empty ones, one more than there are boundaries."""

    def call(self, method: str, arguments: Sequence[tuple[Any, ...]]) -> list[Any]:
        """Call a method of `Shard` on every shard, each with its own arguments."""


class LocalShardGroup:
    """Shards in this process, each on a thread of its own while a call lasts."""

    def __init__(self) -> None:
        self._shards: list[Shard] = []

    def start(self, settings: ShardSettings, boundaries: Sequence[Boundary]) -> None:
        self._shards = [Shard(settings, *ends) for ends in ranges_between(boundaries)]

    def call(self, method: str, arguments: Sequence[tuple[Any, ...]]) -> list[Any]:
        if len(self._shards) == 1:
            return [getattr(self._shards[0], method)(*arguments[0])]
        pairs = zip(self._shards, arguments, strict=True)
        own, *others = (partial(getattr(shard, method), *given) for shard, given in pairs)
        # No thread outlives the call, so a stream can be copied, pickled or forked between calls.
        with ThreadPoolExecutor(len(others), "shard") as threads:
            answers = [threads.submit(other) for other in others]
            return [own(), *(answer.result() for answer in answers)]


def ranges_between(boundaries: Sequence[Boundary]) -> list[tuple[Boundary | None, Boundary | None]]:
    """Each shard's low and high boundary."""
    return list(zip([None, *boundaries], [*boundaries, None], strict=True))


def rebalance(group: ShardGroup, loads: list[int]) -> list[int]:
    """Even out skewed loads by passing slices of the trie between shards. Returns the new loads."""
    total, count = sum(loads), len(loads)
    if max(loads) <= _MOST_SHARES * total / count + 1:
        return loads
    bounds = [total * shard // count for shard in range(count + 1)]
    offsets = list(accumulate(loads[:-1], initial=0))
    cuts = [([bound - offset for bound in bounds[1:-1]], own) for own, offset in enumerate(offsets)]
    pieces, offered = zip(*group.call("release", cuts), strict=True)
    boundaries = [next(filter(None, offers)) for offers in zip(*offered, strict=True)]
    transfers = []
    for shard, ends in enumerate(ranges_between(boundaries)):
        mine = [released[shard] for released in pieces]
        kept = slice(*(max(bound - offsets[shard], 0) for bound in bounds[shard : shard + 2]))
        transfers.append((mine[:shard], kept, mine[shard + 1 :], *ends))
    group.call("adopt", transfers)
    return [bounds[shard + 1] - bounds[shard] for shard in range(count)]
