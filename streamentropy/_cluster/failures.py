"""What can go wrong on Ray. Importing this does not import Ray."""

from .._core.errors import StreamEntropyError


class ClusterError(StreamEntropyError):
    """Ray could not be started or joined, or cannot place the actors."""


class StreamLostError(ClusterError):
    """The coordinator died with its streams. Open them again and replay their windows."""
