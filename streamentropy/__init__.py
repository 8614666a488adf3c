"""The entropy rate of a live symbol stream, with honest error bars.

The names in `__all__` are the whole public interface. Modules that start with an underscore are
private and may change in any release.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from ._core.errors import InputError, SettingsError, StreamEntropyError
from ._core.results import Estimate, Event, Running

if TYPE_CHECKING:
    from ._client import connect, connect_async
    from ._local.estimator import Estimator
    from ._local.monitor import Monitor
    from ._local.oneshot import estimate
    from ._local.scoring import score, surprise
    from ._protocol import ServiceError

__all__ = [
    "Estimate",
    "Estimator",
    "Event",
    "InputError",
    "Monitor",
    "Running",
    "ServiceError",
    "SettingsError",
    "StreamEntropyError",
    "connect",
    "connect_async",
    "estimate",
    "score",
    "surprise",
]

# Loaded on first use, so that a client pays for no compiler and an estimator for no HTTP stack.
_LAZY = {
    "Estimator": "._local.estimator",
    "Monitor": "._local.monitor",
    "estimate": "._local.oneshot",
    "score": "._local.scoring",
    "surprise": "._local.scoring",
    "connect": "._client",
    "connect_async": "._client",
    "ServiceError": "._protocol",
}


def __getattr__(name: str) -> Any:
    if name not in _LAZY:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    globals()[name] = value = getattr(import_module(_LAZY[name], __name__), name)
    return value


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
