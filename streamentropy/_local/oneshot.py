"""`estimate` and `rolling`: the entropy rate of data that is all at hand."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any, Unpack

from .._core import keywords
from .._core.encoding.batch import Batch
from .._core.errors import SettingsError
from .._core.keywords import Binning, spelled_out
from .._core.metrics.weak.custom import CustomLambda
from .._core.results import Estimate
from .._core.settings import Alphabet, Settings
from .._core.window.point_cutter import PointCutter
from .coerce import coerce
from .estimator import open_stream
from .files import File, Reading


class _EstimateKeywords(keywords.Settings, Reading):
    pass


class _RollingKeywords(keywords.Unwindowed, Reading, total=False):
    alphabet: Alphabet | None


@spelled_out
def estimate(
    data: Iterable[Any] | File,
    *,
    bins: Binning | None = None,
    lam: Callable[[float], float] | None = None,
    **settings: Unpack[_EstimateKeywords],
) -> Estimate:
    """The entropy rate of `data`, computed in this process.

    >>> round(estimate("abc" * 1000).entropy, 2)
    0.0

    `data` is bytes, a string of characters, or a list, array, Series or generator of integers,
    booleans, strings or tuples. None and NaN end a segment. Unless `alphabet` is given, bytes have
    256 symbols and all else is tokens, whose number sets the defaults of `depth` and `beta`. A
    `Path` or an open file is read as the commands read it, with options such as `column`.

    Real numbers need `bins`: a count of equally full bins, their edges, or "auto" for the bins
    of a live stream. `lam` is your own λ, and implies the weak metric. The other keywords are a
    stream's settings.
    """
    if lam is not None and settings.get("metric") is None:
        settings["metric"] = "weak"
    batch, parsed = _prepared(data, bins, settings)
    stream = open_stream(parsed, None if lam is None else _custom_lambda(lam, parsed, batch))
    stream.feed(batch)
    return stream.estimate()


@spelled_out
def rolling(
    data: Iterable[Any] | File,
    window: int,
    every: int | None = None,
    *,
    bins: Binning | None = None,
    **settings: Unpack[_RollingKeywords],
) -> list[Estimate]:
    """The estimate of the newest `window` points, at each multiple of `every` symbols.

    >>> [each.symbols for each in rolling("abc" * 1000, window=500, every=1000)]
    [1000, 2000, 3000]

    `every` is a tenth of the window by default, and the rest is as in `estimate`. A missing value
    is not a symbol, and is not counted. `pandas.DataFrame(result)` has a row for each estimate.
    """
    batch, parsed = _prepared(data, bins, {**settings, "window": window, "every": every})
    return open_stream(parsed).feed_reporting(batch)


def _prepared(data: Any, bins: Any, given: Mapping[str, Any]) -> tuple[Batch, Settings]:
    reading = {name: given[name] for name in Reading.__annotations__ if name in given}
    settings = {name: value for name, value in given.items() if name not in reading}
    early = Settings.parse(settings, distinct=2)  # a bad setting must not use up a generator
    batch, alphabet, distinct = coerce(
        data, early, settings.get("alphabet") is not None, bins, reading
    )
    return batch, Settings.parse({**settings, "alphabet": alphabet}, distinct=distinct)


def _custom_lambda(lam: Callable[[float], float], settings: Settings, batch: Batch) -> CustomLambda:
    if settings.metric != "weak":
        raise SettingsError('lam belongs to the weak metric: set metric to "weak" or leave it out')
    points = PointCutter(settings.depth, settings.stride).most_points(batch)
    return CustomLambda(lam, settings.depth, min(points, settings.window or points))
