"""`estimate`: the entropy rate of data that is all at hand."""

from collections.abc import Callable, Iterable
from typing import Any, Literal

from .._core.encoding.batch import Batch
from .._core.errors import SettingsError
from .._core.metrics.weak.custom import CustomLambda
from .._core.results import Estimate
from .._core.settings import Settings
from .._core.window.point_cutter import PointCutter
from .coerce import coerce
from .estimator import open_stream


def estimate(
    data: Iterable[Any],
    *,
    bins: int | Iterable[float] | Literal["auto"] | None = None,
    lam: Callable[[float], float] | None = None,
    **settings: Any,
) -> Estimate:
    """The entropy rate of `data`, computed in this process.

    >>> round(estimate("abc" * 1000).entropy, 2)
    0.0

    `data` is bytes, a string of characters, or a list, array, Series or generator of integers,
    booleans or strings. None and NaN end a segment. Unless `alphabet` is given, bytes have 256
    symbols and all else is tokens, whose number sets the defaults of `depth` and `beta`.

    Real numbers need `bins`: a count of equally full bins, their edges, or "auto" for the bins
    of a live stream. `lam` is your own λ, and implies the weak metric. The other keywords are a
    stream's settings.
    """
    if lam is not None and settings.get("metric") is None:
        settings["metric"] = "weak"
    early = Settings.parse(settings, distinct=2)  # a bad setting must not use up a generator
    declared = None if settings.get("alphabet") is None else early.alphabet
    batch, alphabet, distinct = coerce(data, declared, bins, early.span)
    parsed = Settings.parse({**settings, "alphabet": alphabet}, distinct=distinct)
    stream = open_stream(parsed, None if lam is None else _custom_lambda(lam, parsed, batch))
    stream.feed(batch)
    return stream.estimate()


def _custom_lambda(lam: Callable[[float], float], settings: Settings, batch: Batch) -> CustomLambda:
    if settings.metric != "weak":
        raise SettingsError('lam belongs to the weak metric: set metric to "weak" or leave it out')
    points = PointCutter(settings.depth, settings.stride).most_points(batch)
    return CustomLambda(lam, settings.depth, min(points, settings.window or points))
