"""Each connection is an open file, and a process is often started with room for 1,024."""

import sys
from contextlib import suppress

_KEPT = 4  # this part of the limit is for Ray, the store and producers
_MACOS_MOST = 10_240  # it calls its hard limit unlimited, and refuses that

if sys.platform != "win32":
    import resource


def raise_limit() -> None:
    """As far as the system allows."""
    if sys.platform != "win32":
        soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
        wanted = max(soft, _MACOS_MOST) if hard == resource.RLIM_INFINITY else hard
        with suppress(ValueError, OSError):
            resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, hard))


def for_subscribers() -> int:
    """Were they to take all the files, the service could not tell that Ray is there."""
    if sys.platform == "win32":
        return sys.maxsize
    limit, _ = resource.getrlimit(resource.RLIMIT_NOFILE)
    return sys.maxsize if limit == resource.RLIM_INFINITY else limit - limit // _KEPT
