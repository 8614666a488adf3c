"""The coordinator actor: streams, each whole or combining the partial sums of its shards."""

import pickle
import traceback
from typing import Any, NamedTuple

from .._core.alerts.origin import Origin
from .._core.encoding.batch import Batch
from .._core.monitor import MonitoredStream
from .._core.settings import Settings
from .._core.shards.group import ShardLostError
from .actor_group import ActorShardGroup
from .calls import Call, Counted, count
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
    """Takes turns on several threads. A stream is in one turn at a time."""

    def __init__(self) -> None:
        self._pool = ActorPool()
        self._streams: dict[int, MonitoredStream] = {}
        self._groups: dict[int, ActorShardGroup] = {}

    def turn(self, calls: bytes) -> bytes:
        """Make many calls to the methods below, and give each one's result or exception.

        They travel pickled, since Ray is slow to pack many small arrays.
        """
        return pickle.dumps([self._outcome(call) for call in pickle.loads(calls)], protocol=5)

    def open(
        self,
        key: int,
        settings: Settings,
        origin: Origin,
        memory: int | None,
        cpus: int | None,
        whole: bool,
    ) -> None:
        """A `whole` stream keeps its shard here, and needs no other actor."""
        group = None if whole else ActorShardGroup(self._pool)
        stream = MonitoredStream(settings, group, origin, memory)
        if group is not None:
            self._pool.cpus = cpus
            group.acquire(settings.shards)
            self._groups[key] = group
        self._streams[key] = stream

    def call(self, key: int, method: str, *arguments: Any) -> Answer:
        """Call a method of `MonitoredStream`."""
        stream = self._stream(key)
        value = getattr(stream, method)(*arguments)
        return Answer(value, stream.symbols, stream.resume_at, stream.loads)

    def count(self, key: int, batch: Batch | None, estimate: bool, running: bool) -> Counted:
        return count(self._stream(key), batch, estimate, running)

    def close(self, key: int) -> None:
        self._streams.pop(key, None)
        if (group := self._groups.pop(key, None)) is not None:
            group.release()

    def shard_actors(self) -> list[tuple[int, str]]:
        """The process id and node of each shard actor that is ready."""
        return [(member.pid, member.node_id) for member in self._pool.members if member.pid]

    def _stream(self, key: int) -> MonitoredStream:
        if key not in self._streams:
            raise StreamLostError("the stream is closed")
        return self._streams[key]

    def _outcome(self, call: Call) -> Any:
        method, *arguments = call
        try:
            return getattr(self, method)(*arguments)
        except ShardLostError as error:
            return StreamLostError(f"shard actors keep dying: {error}")
        except Exception as error:
            error.add_note(f"In the coordinator:\n{''.join(traceback.format_exception(error))}")
            return error
