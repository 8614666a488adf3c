"""Events as lines of words or of JSON."""

import json

from ..._core.results import Estimate, Event
from ..._core.settings import Settings
from .wording import number_text, rate_text, safe


def json_line(event: Event) -> str:
    return json.dumps(event.to_dict(), allow_nan=False)


def event_line(event: Event, settings: Settings) -> str:
    """The symbol count comes first, and alerts hold the word ALERT or RESOLVED, for `grep`."""
    estimate = event.estimate
    text = alert_text(event, settings) if event.type == "alert" else _estimate_text(estimate)
    return f"{estimate.symbols:>12,}  {text}"


def alert_text(event: Event, settings: Settings) -> str:
    firing = event.state == "firing"
    if event.kind == "change":
        cause = (
            "the stream's behaviour has shifted" if firing else "no new shift for a whole window"
        )
    else:
        limit = settings.alert_below if event.kind == "below" else settings.alert_above
        verb = "is" if firing else "is no longer"
        cause = f"the rate {verb} {event.kind} {limit:g} {settings.unit}"
    return f"{'ALERT' if firing else 'RESOLVED'} {event.kind}: {cause}"


def _estimate_text(estimate: Estimate) -> str:
    counts = estimate.symbol_entropy
    contrast = (
        [] if counts is None or estimate.entropy is None else [f"counts {number_text(counts)}"]
    )
    return "  ".join([rate_text(estimate), *contrast, *map(safe, estimate.warnings)])
