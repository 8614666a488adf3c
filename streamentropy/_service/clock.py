"""The service's time of day. Call it as `clock.now()`, so that a test can move it."""

import time


def now() -> float:
    """Unix time."""
    return time.time()
