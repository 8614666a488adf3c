"""Prometheus metrics, read at scrape time from what the gateway already knows."""

import asyncio
import math
from collections.abc import Callable, Iterable, Iterator

from aiohttp import web
from prometheus_client.utils import floatToGoString

from ..._core.alerts.moves import KINDS
from ..live_stream import LiveStream
from ..registry import Registry

_Reading = Callable[[LiveStream], float | None]
_number: Callable[[float], str] = floatToGoString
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
    ("alert_silent_seconds", "The setting alert_silent.", lambda s: s.store.settings.alert_silent),
    ("stream_up", "0 while the stream is failing, else 1.", lambda s: not (s.error or s.full)),
    ("recoveries_total", "Replays after a failure.", lambda s: s.recoveries),
    ("subscribers", "Open subscriptions.", lambda s: s.subscribers),
]


class Metrics:
    def __init__(self, registry: Registry) -> None:
        self._registry = registry

    async def respond(self, _: web.Request) -> web.Response:
        texts = []
        for text in self._families():
            texts.append(text)
            await asyncio.sleep(0)
        return web.Response(body="".join(texts).encode(), headers={"Content-Type": _CONTENT_TYPE})

    def _families(self) -> Iterator[str]:
        """No character of a stream's name needs escaping."""
        streams = list(self._registry.streams.values())
        for name, meaning, read in _OF_STREAMS:
            yield _family(name, meaning, ((f'{{stream="{s.name}"}}', read(s)) for s in streams))
        firing = (
            (f'{{kind="{kind}",stream="{stream.name}"}}', kind in stream.firing)
            for stream in streams
            for kind in KINDS
        )
        yield _family("alert_firing", "1 while the alert fires.", firing)
        size = self._registry.database.size()
        yield _family("store_bytes", "Size of the store on disk.", [("", size)])
        hooks = {f'{{webhook="{each.number}"}}': each for each in self._registry.webhooks.all}
        waiting = ((labels, each.waiting) for labels, each in hooks.items())
        yield _family("webhook_undelivered_alerts", "Alert events not yet delivered.", waiting)
        dropped = ((labels, each.dropped) for labels, each in hooks.items())
        yield _family("webhook_dropped_alerts_total", "Those given up for lack of room.", dropped)


def _family(name: str, meaning: str, samples: Iterable[tuple[str, float | None]]) -> str:
    """Written directly: the library's objects take ten times as long, for thousands of streams."""
    name, kind = f"streamentropy_{name}", "counter" if name.endswith("_total") else "gauge"
    lines = [f"{name}{labels} {_number(value)}\n" for labels, value in samples if value is not None]
    return f"# HELP {name} {meaning}\n# TYPE {name} {kind}\n{''.join(lines)}"
