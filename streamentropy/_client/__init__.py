"""Clients of the service. The sync one is a thin shell over the async one; neither loads Ray."""

from .aio import connect_async
from .sync import connect

__all__ = ["connect", "connect_async"]
