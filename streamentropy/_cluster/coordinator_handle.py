"""The driver's side of one coordinator actor's life."""

import pickle
import threading
from typing import Any

import ray
from ray.exceptions import RayError, RayTaskError

from .calls import Call
from .coordinator import Coordinator
from .failures import ClusterError, StreamLostError
from .placement import await_ready, launch

_DIED = "the coordinator actor died"


class CoordinatorHandle:
    """The actor starts with the first call, so making a handle never blocks."""

    def __init__(self, node_id: str) -> None:
        self.node_id = node_id
        self.lost = False
        self.pid: int | None = None  # known once it is ready
        self._actor: Any = None
        self._reason = _DIED
        self._starting = threading.Lock()

    def turn(self, calls: list[Call]) -> list[Any]:
        """Make the calls in one round trip. Gives each one's result, or its exception."""
        self._start()
        try:
            answer = ray.get(self._actor.turn.remote(pickle.dumps(calls, protocol=5)))
        except RayTaskError as error:
            raise error.cause from None
        except RayError as error:
            self.end()
            raise StreamLostError(_DIED) from error
        outcomes: list[Any] = pickle.loads(answer)
        return outcomes

    def call(self, *call: Any) -> Any:
        (outcome,) = self.turn([call])
        if isinstance(outcome, Exception):
            raise outcome
        return outcome

    def close(self, key: int) -> None:
        """Have a stream forgotten, without waiting for that."""
        if self.pid and not self.lost:
            self._actor.close.remote(key)

    def end(self) -> None:
        """Kill the coordinator, and with it its shard actors."""
        was_lost, self.lost = self.lost, True
        if self._actor is not None and not was_lost:
            ray.kill(self._actor)

    def _start(self) -> None:
        with self._starting:
            if self.lost:
                raise StreamLostError(self._reason)
            if self.pid is None:
                self._actor = launch(Coordinator, self.node_id)
                try:
                    self.pid = await_ready(self._actor, self.node_id)
                except ClusterError as error:
                    self._reason = str(error)
                    self.end()
                    raise
