"""The service: a gateway that stores what producers send, and has Ray's actors count it."""

from .config import Config
from .lifecycle import serve

__all__ = ["Config", "serve"]
