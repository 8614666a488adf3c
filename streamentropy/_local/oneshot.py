"""`estimate`: the entropy rate of data that is all at hand."""

from collections.abc import Callable, Iterable
from typing import Any

from .._core.results import Estimate
from .._core.settings import Settings
from .coerce import coerce
from .run import run


def estimate(
    data: Iterable[Any],
    *,
    bins: int | Iterable[float] | None = None,
    lam: Callable[[float], float] | None = None,
    **settings: Any,
) -> Estimate:
    """The entropy rate of `data`, computed in this process.

    >>> round(estimate("abc" * 1000).entropy, 2)
    0.0

    `data` is bytes, a string of characters, or a list, array, Series or generator of integers,
    booleans or strings. None and NaN end a segment. Unless `alphabet` is given, bytes have 256
    symbols and all else is tokens, whose number sets the defaults of `depth` and `beta`.

    Real numbers need `bins`: a count of equally full bins, or their edges. `lam` is your own λ,
    and implies the weak metric. The other keywords are a stream's settings.
    """
    if lam is not None and settings.get("metric") is None:
        settings["metric"] = "weak"
    early = Settings.parse(settings, distinct=2)  # a bad setting must not use up a generator
    declared = None if settings.get("alphabet") is None else early.alphabet
    batch, alphabet, distinct = coerce(data, declared, bins)
    return run(Settings.parse({**settings, "alphabet": alphabet}, distinct=distinct), batch, lam)
