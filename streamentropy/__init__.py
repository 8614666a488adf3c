"""The entropy rate of a live symbol stream, with honest error bars.

The names in `__all__` are the whole public interface. Modules that start with an underscore are
private and may change in any release.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from ._core.errors import InputError, SettingsError, StreamEntropyError
from ._core.keywords import Settings
from ._core.results import Estimate, Event, Running

if TYPE_CHECKING:
    from ._client.aio import AsyncClient, AsyncStream, connect_async
    from ._client.subscription import AsyncSubscription
    from ._client.sync import Client, Stream, Subscription, connect
    from ._local.estimator import Estimator
    from ._local.monitor import Monitor
    from ._local.oneshot import estimate, rolling
    from ._local.scoring import score, surprise
    from ._protocol import ServiceError

    __version__: str

__all__ = [
    "AsyncClient",
    "AsyncStream",
    "AsyncSubscription",
    "Client",
    "Estimate",
    "Estimator",
    "Event",
    "InputError",
    "Monitor",
    "Running",
    "ServiceError",
    "Settings",
    "SettingsError",
    "Stream",
    "StreamEntropyError",
    "Subscription",
    "__version__",
    "connect",
    "connect_async",
    "estimate",
    "rolling",
    "score",
    "surprise",
]

# Loaded on first use, so that a client pays for no compiler and an estimator for no HTTP stack.
_MODULES = {
    "._local.estimator": ["Estimator"],
    "._local.monitor": ["Monitor"],
    "._local.oneshot": ["estimate", "rolling"],
    "._local.scoring": ["score", "surprise"],
    "._client.aio": ["AsyncClient", "AsyncStream", "connect_async"],
    "._client.subscription": ["AsyncSubscription"],
    "._client.sync": ["Client", "Stream", "Subscription", "connect"],
    "._protocol": ["ServiceError"],
}
_LAZY = {name: module for module, names in _MODULES.items() for name in names}

if not TYPE_CHECKING:  # or a type checker would take any misspelt name

    def __getattr__(name: str) -> Any:
        if name == "__version__":
            return import_module("importlib.metadata").version(__name__)
        if name not in _LAZY:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        globals()[name] = value = getattr(import_module(_LAZY[name], __name__), name)
        return value


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
