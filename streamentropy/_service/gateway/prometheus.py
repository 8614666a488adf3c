"""Prometheus metrics, read at scrape time from what the gateway already knows."""

import math
from collections.abc import Callable, Iterator

from aiohttp import web
from prometheus_client import CollectorRegistry, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from ..._core.alerts.moves import KINDS
from ..live_stream import LiveStream
from ..registry import Registry

_Reading = Callable[[LiveStream], float | None]
_CONTENT_TYPE = "text/plain; version=0.0.4; charset=utf-8"


def _bits(field: str) -> _Reading:
    def read(stream: LiveStream) -> float | None:
        rate: float | None = getattr(stream.latest, field, None)
        in_bits = stream.store.settings.unit == "bits"
        return rate if rate is None or in_bits else rate / math.log(2)

    return read


_OF_STREAMS: list[tuple[str, str, _Reading]] = [
    ("entropy_bits", "Entropy rate per symbol.", _bits("entropy")),
    ("entropy_low_bits", "Lower end of the rate's interval.", _bits("low")),
    ("entropy_high_bits", "Upper end of the rate's interval.", _bits("high")),
    ("symbol_entropy_bits", "What symbol counts alone would say.", _bits("symbol_entropy")),
    ("symbols_total", "Symbols stored.", lambda s: s.stored),
    ("backlog_symbols", "Symbols stored but not yet counted.", lambda s: s.backlog),
    ("window_points", "Points in the window.", lambda s: s.latest.points if s.latest else 0),
    (
        "last_data_timestamp_seconds",
        "When symbols last arrived, or else when the stream was created.",
        lambda s: s.last_data or s.store.created,
    ),
    ("stream_up", "0 while the stream is failing, else 1.", lambda s: s.error is None),
    ("recoveries_total", "Replays after a failure.", lambda s: s.recoveries),
    ("subscribers", "Open subscriptions.", lambda s: s.subscribers),
]


class Metrics(Collector):
    def __init__(self, registry: Registry) -> None:
        self._registry = registry
        self._collectors = CollectorRegistry()
        self._collectors.register(self)

    async def respond(self, _: web.Request) -> web.Response:
        body = generate_latest(self._collectors)
        return web.Response(body=body, headers={"Content-Type": _CONTENT_TYPE})

    def collect(self) -> Iterator[Metric]:
        streams = self._registry.streams.values()
        for name, meaning, read in _OF_STREAMS:
            make = CounterMetricFamily if name.endswith("_total") else GaugeMetricFamily
            family = make(f"streamentropy_{name}", meaning, labels=["stream"])
            for stream in streams:
                if (value := read(stream)) is not None:
                    family.add_metric([stream.name], value)
            yield family
        firing = GaugeMetricFamily(
            "streamentropy_alert_firing", "1 while the alert fires.", labels=["stream", "kind"]
        )
        for stream in streams:
            for kind in KINDS:
                firing.add_metric([stream.name, kind], kind in stream.firing)
        yield firing
        size = self._registry.database.size()
        yield GaugeMetricFamily("streamentropy_store_bytes", "Size of the store on disk.", size)
