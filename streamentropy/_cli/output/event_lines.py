"""Events as lines of words or of JSON."""

import json

from ..._core.phrases import number_text, rate_text, safe
from ..._core.results import Estimate, Event
from ..._core.settings import Settings


def json_line(event: Event) -> str:
    return json.dumps(event.to_dict(), allow_nan=False)


def event_line(event: Event, settings: Settings) -> str:
    """The symbol count comes first, and alerts hold the word ALERT or RESOLVED, for `grep`."""
    estimate = event.estimate
    text = alert_text(event, settings) if event.type == "alert" else _estimate_text(estimate)
    return f"{estimate.symbols:>12,}  {text}"


def alert_text(event: Event, settings: Settings) -> str:
    return (
        f"{'ALERT' if event.state == 'firing' else 'RESOLVED'} {event.kind}: {safe(event.message)}"
    )


def _estimate_text(estimate: Estimate) -> str:
    counts = estimate.symbol_entropy
    contrast = (
        [] if counts is None or estimate.entropy is None else [f"counts {number_text(counts)}"]
    )
    return "  ".join([rate_text(estimate), *contrast, *map(safe, estimate.warnings)])
