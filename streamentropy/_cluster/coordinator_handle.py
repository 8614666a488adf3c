"""The driver's side of one coordinator actor's life."""

from typing import Any

import ray
from ray.exceptions import RayError, RayTaskError

from .coordinator import Coordinator
from .failures import StreamLostError
from .placement import await_ready, launch


class CoordinatorHandle:
    """The coordinator runs on the driver's node, so no other node's loss can take it."""

    def __init__(self) -> None:
        self._node_id = ray.get_runtime_context().get_node_id()
        self._actor = launch(Coordinator, self._node_id)
        self.lost = False
        self.pid = await_ready(self._actor, self._node_id)

    def call(self, method: str, *arguments: Any) -> Any:
        try:
            return ray.get(getattr(self._actor, method).remote(*arguments))
        except RayTaskError as error:
            raise error.cause from None
        except RayError as error:
            self.end()
            raise StreamLostError("the coordinator actor died") from error

    def tell(self, method: str, *arguments: Any) -> None:
        """Call without waiting for the answer."""
        if not self.lost:
            getattr(self._actor, method).remote(*arguments)

    def end(self) -> None:
        """Kill the coordinator, and with it its shard actors."""
        if not self.lost:
            self.lost = True
            ray.kill(self._actor)
