"""Events as lines of words or of JSON."""

import json
import time

from ..._core.phrases import expected_text, number_text, pattern_text, rate_text, safe
from ..._core.results import Estimate, Event


def json_line(event: Event) -> str:
    return json.dumps(event.to_dict(), allow_nan=False)


def event_line(event: Event) -> str:
    """The symbol count comes first, and alerts hold the word ALERT or RESOLVED, for `grep`."""
    estimate = event.estimate
    text = alert_text(event) if event.type == "alert" else _estimate_text(estimate)
    return f"{estimate.symbols:>12,}  {text}"


def numbered_line(event: Event) -> str:
    return f"{event.seq:>6} {event_line(event)}"


def alert_text(event: Event) -> str:
    """All that an alert says, on one line: its headline, its evidence and its time."""
    parts = [headline(event)]
    if event.evidence:
        counts = (
            f"{pattern_text(each['symbols'])} {each['seen']:,} ({expected_text(each['expected'])})"
            for each in event.evidence
        )
        parts.append(f"Seen (expected): {', '.join(counts)}.")
    if event.time is not None:
        parts.append(time.strftime("[%Y-%m-%d %H:%M:%S]", time.localtime(event.time)))
    return " ".join(parts)


def headline(event: Event) -> str:
    word = "ALERT" if event.state == "firing" else "RESOLVED"
    return safe(f"{word} {event.kind}: {event.message}")


def _estimate_text(estimate: Estimate) -> str:
    counts = estimate.symbol_entropy
    contrast = (
        [] if counts is None or estimate.entropy is None else [f"counts {number_text(counts)}"]
    )
    frames = [] if estimate.period is None else [f"frames of {estimate.period:,}"]
    return "  ".join([rate_text(estimate), *contrast, *frames, *map(safe, estimate.warnings)])
