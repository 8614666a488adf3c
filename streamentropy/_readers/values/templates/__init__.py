"""A log line's template as its symbol: set the header aside, mask what varies, learn the rest."""

from .learner import Templates

__all__ = ["Templates"]
