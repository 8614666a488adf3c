"""Whether a divergence fires the change alert and, while it fires, whether its cause is over."""

from typing import Any

from ...jit.compiling import inline
from .state import COPY_TEST, LEVELS, LOOKS, STEP

_FAINT = 5.0  # e-foldings at which the test that fired still sees its change
_LEAST_CALM = 256  # symbols


@inline
def judge(status: Any, record: Any, level: int, test: int, divergence: float, bar: float) -> bool:
    """Whether a divergence fires the alert. If that is firing, it is followed instead."""
    if bar == 0 or status["learning"]:
        return False
    if status["firing"]:
        _follow(status, record, level, test, divergence)
    elif divergence > bar:
        status["level"], status["test"], status["last_seen"] = level, test, status["clock"]
        status["plain_level"] = min(level + 3, LEVELS - 1)
        status["top_level"], status["least_plain"], status["dipped"] = 0, 0, False
        return True
    return False


@inline
def _follow(status: Any, record: Any, level: int, test: int, divergence: float) -> None:
    """Note whether a divergence still shows the change, and the level that can best tell.

    The lower that level, the sooner a repair shows. But one at which the change dips under the bar
    and comes back could mistake a lull for the end, so the next level up takes over.
    """
    least = record["bar"]
    if test == status["test"]:
        if level >= min(status["plain_level"], status["top_level"]) - 1:
            least = record["mean"] + record["margin"] * _FAINT / status["tail"]
        if (
            divergence > 2 * record["bar"]
            and status["least_plain"] <= level < status["plain_level"]
        ):
            status["plain_level"], status["dipped"] = level, False
        elif level == status["plain_level"] or test == COPY_TEST:
            if divergence > record["bar"] and status["dipped"]:
                higher = min(status["plain_level"] + 1, LEVELS - 1)
                status["plain_level"] = status["least_plain"] = higher
            status["dipped"] = divergence <= record["bar"] < record["firing_peak"]
    if level <= status["plain_level"] and divergence > least:
        status["last_seen"] = status["clock"]
    record["firing_peak"] = max(record["firing_peak"], divergence)


@inline
def is_over(status: Any) -> bool:
    """Whether the change that is firing has not shown for half the span that can best tell."""
    calm = max(LOOKS * STEP // 2 << status["plain_level"], _LEAST_CALM)
    return bool(status["firing"] and status["clock"] - status["last_seen"] >= calm)
