"""One stream's shards, on actors."""

from collections.abc import Sequence
from itertools import count
from typing import Any

import ray
from ray.exceptions import RayError, RayTaskError

from .._core.shards.boundaries import Boundary
from .._core.shards.group import ShardLostError, ranges_between
from .._core.shards.shard import ShardSettings
from .failures import StreamLostError
from .pool import ActorPool, PooledActor

_keys = count()


class ActorShardGroup:
    """Each call is answered before the next is made, so calls need no numbers to stay in order."""

    def __init__(self, pool: ActorPool) -> None:
        self._pool = pool
        self.members: list[PooledActor] = []
        self._key = next(_keys)

    def acquire(self, shards: int) -> None:
        """Swap the present actors for this many, all ready."""
        self.release()
        self.members, self._key = self._pool.take(shards), next(_keys)

    def release(self) -> None:
        for member in self.members:
            member.actor.drop.remote(self._key)
        self._pool.give_back(self.members)
        self.members = []

    def start(self, settings: ShardSettings, boundaries: Sequence[Boundary]) -> None:
        if len(self.members) != len(boundaries) + 1:
            try:
                self.acquire(len(boundaries) + 1)
            except StreamLostError as error:
                raise ShardLostError(str(error)) from error
        pairs = zip(self.members, ranges_between(boundaries), strict=True)
        self._gather(
            [member.actor.start.remote(self._key, settings, *ends) for member, ends in pairs]
        )

    def call(self, method: str, arguments: Sequence[tuple[Any, ...]]) -> list[Any]:
        shared: Sequence[Any] = arguments
        if len(arguments) > 1 and all(given is arguments[0] for given in arguments):
            shared = [ray.put(arguments[0])] * len(arguments)
        pairs = zip(self.members, shared, strict=True)
        return self._gather(
            [member.actor.call.remote(self._key, method, given) for member, given in pairs]
        )

    def _gather(self, calls: list[Any]) -> list[Any]:
        """All the answers. Waits for every call, so that none is running when a failure is met."""
        answers, failure = [], None
        for member, call in zip(self.members, calls, strict=True):
            try:
                answers.append(ray.get(call))
            except RayTaskError as error:
                failure = failure or error.cause
            except RayError as error:
                self._pool.discard(member)
                failure = ShardLostError(str(error))
        if failure is not None:
            self.release()
            raise failure
        return answers
