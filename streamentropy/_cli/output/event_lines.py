"""Events as lines of words or of JSON."""

import json
import time

from ..._core.phrases import number_text, rate_text, safe
from ..._core.results import Estimate, Event, Token

_LONGEST_TOKEN = 40  # characters


def json_line(event: Event) -> str:
    return json.dumps(event.to_dict(), allow_nan=False)


def event_line(event: Event) -> str:
    """The symbol count comes first, and alerts hold the word ALERT or RESOLVED, for `grep`."""
    estimate = event.estimate
    text = alert_text(event) if event.type == "alert" else _estimate_text(estimate)
    return f"{estimate.symbols:>12,}  {text}"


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


def pattern_text(tokens: list[Token]) -> str:
    """Such as "`0 1 1`", "`ACG`" or "`lock` `retry`"."""
    if all(isinstance(token, int) for token in tokens):
        return f"`{' '.join(map(str, tokens))}`"
    if all(len(str(token)) == 1 for token in tokens):
        return f"`{safe(''.join(map(str, tokens)))}`"
    texts = (safe(str(token)) for token in tokens)
    return " ".join(
        f"`{text if len(text) <= _LONGEST_TOKEN else text[: _LONGEST_TOKEN - 3] + '...'}`"
        for text in texts
    )


def expected_text(count: float) -> str:
    """Rounded as in an alert's message."""
    if count < 0.005:
        return "0"
    return f"{count:,.0f}" if count >= 9.5 else f"{count:.{1 + (count < 0.095)}f}"


def _estimate_text(estimate: Estimate) -> str:
    counts = estimate.symbol_entropy
    contrast = (
        [] if counts is None or estimate.entropy is None else [f"counts {number_text(counts)}"]
    )
    return "  ".join([rate_text(estimate), *contrast, *map(safe, estimate.warnings)])
