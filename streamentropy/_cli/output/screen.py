"""`watch` on a terminal: a gauge that updates in place, with the alerts scrolling above it."""

import math
import sys
import time
from collections.abc import Iterable, Sequence

from rich.console import Console, Group
from rich.live import Live
from rich.text import Text

from ..._core.phrases import counted, safe
from ..._core.results import Event
from ..._core.settings import Settings
from ..._readers import Input
from .event_lines import event_line, headline
from .gauge import Detail, Gauge, cut_to_fit
from .warnings import warning_sentences

_FRAME = 0.1  # seconds
_DETAILS = (Detail(6, 5), Detail(4, 3), Detail(2, 2), Detail(1, 1), Detail(1, 1, wrapped=False))
_LEAST_DETAIL = Detail(0, 0, wrapped=False)


def terminal() -> Console | None:
    """Standard output, if it can be drawn on."""
    console = Console(markup=False, emoji=False, highlight=False)
    return console if sys.stdout.isatty() and not console.is_dumb_terminal else None


def alert_style(event: Event) -> str:
    """Green only for a recovery: after any other end, the fault may well go on."""
    if event.state == "firing":
        return "bold red"
    return "yellow" if event.reason in ("new_normal", "reconfigured") else "green"


def fitted(
    console: Console, view: Group, gauges: Sequence[Gauge], details: Sequence[Detail]
) -> Group:
    """The view, with its gauges at the first of these details that lets it fit the screen."""
    for detail in (*details, _LEAST_DETAIL):
        for gauge in gauges:
            gauge.detail = detail
        if len(console.render_lines(view, pad=False)) < console.height:
            break
    return view


def draw(console: Console, turns: Iterable[list[Event]], source: Input, settings: Settings) -> None:
    """Show the events to their end, and leave the last frame on the screen."""
    gauge = Gauge(source.name)

    def frame() -> Group:
        footnotes = _footnotes(gauge, source, settings)
        view = Group(gauge, *footnotes)
        fitted(console, view, [gauge], _DETAILS)
        if gauge.alerting and gauge.detail != _DETAILS[0]:  # evidence matters more than they do
            for note in footnotes:
                cut_to_fit(note, console.options)
            fitted(console, view, [gauge], _DETAILS)
        return view

    drawn = -math.inf
    with Live(
        console=console, auto_refresh=False, get_renderable=frame, vertical_overflow="crop"
    ) as live:
        for events in turns:
            for event in events:
                gauge.add(event)
            if alerts := [_alert_line(event) for event in events if event.state is not None]:
                console.print(Group(*alerts))
            if time.monotonic() >= drawn + _FRAME:
                live.refresh()
                drawn = time.monotonic()


def _alert_line(event: Event) -> Text:
    """As in a pipe, so that the evidence outlasts the alert, but with the headline standing out."""
    news, line = headline(event), Text(event_line(event), "dim")
    line.stylize(f"not dim {alert_style(event)}", 0, line.plain.index(news) + len(news))
    return line


def _footnotes(gauge: Gauge, source: Input, settings: Settings) -> list[Text]:
    estimate = gauge.estimate
    taken = counted(estimate.symbols if estimate else 0, "symbol")
    if source.size and source.bytes_read < source.size:
        taken += f" ({source.bytes_read / source.size:.0%})"
    status = f"{taken}, window {settings.window:,}; read as {safe(source.describe())}"
    warnings = warning_sentences(estimate, settings) if estimate else []
    return [Text(status, "dim"), *(Text(warning, "yellow") for warning in warnings)]
