"""The shard actor. An idle Ray process is costly, so one holds shards of many streams."""

from typing import Any

from .._core.shards.boundaries import Boundary
from .._core.shards.shard import Shard, ShardSettings
from .placement import Actor


class ShardActor(Actor):
    """Runs calls on several threads, so a slow stream holds up no other; kernels free the GIL."""

    def __init__(self) -> None:
        self._shards: dict[int, Shard] = {}

    def start(
        self, key: int, settings: ShardSettings, low: Boundary | None, high: Boundary | None
    ) -> None:
        self._shards[key] = Shard(settings, low, high)

    def call(self, key: int, method: str, arguments: tuple[Any, ...]) -> Any:
        return getattr(self._shards[key], method)(*arguments)

    def drop(self, key: int) -> None:
        self._shards.pop(key, None)
