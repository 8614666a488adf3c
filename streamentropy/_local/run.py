"""One estimate of data that is all at hand."""

from collections.abc import Callable

from .._core.encoding.batch import Batch
from .._core.errors import SettingsError
from .._core.metrics.weak.custom import OwnLambda
from .._core.results import Estimate
from .._core.settings import Settings
from .._core.window.point_cutter import PointCutter
from .estimator import open_stream


def run(settings: Settings, batch: Batch, lam: Callable[[float], float] | None = None) -> Estimate:
    """In this process, whatever `shards` is: the result would be the same."""
    own = None
    if lam is not None:
        if settings.metric != "weak":
            raise SettingsError(
                'lam belongs to the weak metric: set metric to "weak" or leave it out'
            )
        points = PointCutter(settings.depth, settings.stride).most_points(batch)
        own = OwnLambda(lam, settings.depth, min(points, settings.window or points))
    stream = open_stream(settings, own)
    stream.feed(batch)
    return stream.estimate()
