"""One stream's shards, on actors."""

from collections.abc import Sequence
from itertools import count
from typing import Any

import ray
from ray.exceptions import RayError, RayTaskError

from .._core.shards.boundaries import Fence
from .._core.shards.group import ShardLostError, ranges_between
from .._core.shards.shard import Shape
from .failures import StreamLostError
from .pool import Host, Pool

_keys = count()


class RayCrew:
    """Each call is answered before the next is made, so calls need no numbers to stay in order."""

    def __init__(self, pool: Pool) -> None:
        self._pool = pool
        self.hosts: list[Host] = []
        self._key = next(_keys)

    def hire(self, shards: int) -> None:
        """Swap the present actors for this many, all ready."""
        self.dismiss()
        self.hosts, self._key = self._pool.take(shards), next(_keys)

    def dismiss(self) -> None:
        for host in self.hosts:
            host.actor.drop.remote(self._key)
        self._pool.give_back(self.hosts)
        self.hosts = []

    def start(self, shape: Shape, fences: Sequence[Fence]) -> None:
        if len(self.hosts) != len(fences) + 1:
            try:
                self.hire(len(fences) + 1)
            except StreamLostError as error:
                raise ShardLostError(str(error)) from error
        pairs = zip(self.hosts, ranges_between(fences), strict=True)
        self._gather([host.actor.start.remote(self._key, shape, *ends) for host, ends in pairs])

    def call(self, method: str, arguments: Sequence[tuple[Any, ...]]) -> list[Any]:
        shared: Sequence[Any] = arguments
        if len(arguments) > 1 and all(given is arguments[0] for given in arguments):
            shared = [ray.put(arguments[0])] * len(arguments)
        pairs = zip(self.hosts, shared, strict=True)
        return self._gather(
            [host.actor.call.remote(self._key, method, given) for host, given in pairs]
        )

    def _gather(self, calls: list[Any]) -> list[Any]:
        """All the answers. Waits for every call, so that none is running when a failure is met."""
        answers, failure = [], None
        for host, call in zip(self.hosts, calls, strict=True):
            try:
                answers.append(ray.get(call))
            except RayTaskError as error:
                failure = failure or error.cause
            except RayError as error:
                self._pool.discard(host)
                failure = ShardLostError(str(error))
        if failure is not None:
            self.dismiss()
            raise failure
        return answers
