"""`watch` on a terminal: a gauge that updates in place, with the alerts scrolling above it."""

import math
import sys
import time
from collections.abc import Iterable

from rich.console import Console, Group
from rich.live import Live
from rich.text import Text

from ..._core.phrases import counted, safe
from ..._core.results import Event
from ..._core.settings import Settings
from ..._readers import Input
from .event_lines import event_line
from .gauge import Gauge
from .warnings import warning_sentences

ALERT_STYLES = {"firing": "bold red", "resolved": "green"}
_FRAME = 0.1  # seconds
_CHART_ROWS, _OTHER_ROWS = 6, 8


def terminal() -> Console | None:
    """Standard output, if it can be drawn on."""
    console = Console(markup=False, emoji=False, highlight=False)
    return console if sys.stdout.isatty() and not console.is_dumb_terminal else None


def draw(console: Console, turns: Iterable[list[Event]], source: Input, settings: Settings) -> None:
    """Show the events to their end, and leave the last frame on the screen."""
    gauge = Gauge(source.name, _CHART_ROWS)

    def frame() -> Group:
        gauge.rows = min(max(console.height - _OTHER_ROWS, 1), _CHART_ROWS)
        return Group(gauge, *_footnotes(gauge, source, settings))

    drawn = -math.inf
    with Live(
        console=console, auto_refresh=False, get_renderable=frame, vertical_overflow="crop"
    ) as live:
        for events in turns:
            for event in events:
                gauge.add(event)
                if event.state is not None:
                    console.print(Text(event_line(event, settings), ALERT_STYLES[event.state]))
            if time.monotonic() >= drawn + _FRAME:
                live.refresh()
                drawn = time.monotonic()


def _footnotes(gauge: Gauge, source: Input, settings: Settings) -> list[Text]:
    estimate = gauge.estimate
    taken = counted(estimate.symbols if estimate else 0, "symbol")
    if source.size and source.bytes_read < source.size:
        taken += f" ({source.bytes_read / source.size:.0%})"
    status = f"{taken}, window {settings.window:,}; read as {safe(source.describe())}"
    warnings = warning_sentences(estimate, settings) if estimate else []
    return [Text(status, "dim"), *(Text(warning, "yellow") for warning in warnings)]
