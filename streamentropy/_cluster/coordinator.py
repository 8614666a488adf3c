"""The coordinator actor: the streams, each combining the partial sums of its shards."""

from typing import Any, NamedTuple

from .._core.alerts.origin import Origin
from .._core.monitor import MonitoredStream
from .._core.settings import Settings
from .._core.shards.group import ShardLostError
from .actor_group import ActorShardGroup
from .failures import StreamLostError
from .placement import Actor
from .pool import ActorPool


class Answer(NamedTuple):
    """A call's result, and where the stream stands after it."""

    value: Any
    symbols: int
    resume_at: int
    loads: list[int]


class Coordinator(Actor):
    """Serves many streams on its threads. Each stream takes one call at a time."""

    def __init__(self) -> None:
        self._pool = ActorPool()
        self._streams: dict[int, tuple[MonitoredStream, ActorShardGroup]] = {}

    def open(
        self, key: int, settings: Settings, origin: Origin, memory: int, cpus: int | None
    ) -> None:
        self._pool.cpus = cpus
        group = ActorShardGroup(self._pool)
        stream = MonitoredStream(settings, group, origin, memory)
        group.acquire(settings.shards)
        self._streams[key] = stream, group

    def call(self, key: int, method: str, *arguments: Any) -> Answer:
        """Call a method of `MonitoredStream`."""
        if key not in self._streams:
            raise StreamLostError("the stream is closed")
        stream, _ = self._streams[key]
        try:
            value = getattr(stream, method)(*arguments)
        except ShardLostError as error:
            raise StreamLostError(f"shard actors keep dying: {error}") from None
        return Answer(value, stream.symbols, stream.resume_at, stream.loads)

    def close(self, key: int) -> None:
        if (entry := self._streams.pop(key, None)) is not None:
            entry[1].release()

    def shard_actors(self) -> list[tuple[int, str]]:
        """The process id and node of each shard actor that is ready."""
        return [(member.pid, member.node_id) for member in self._pool.members if member.pid]
