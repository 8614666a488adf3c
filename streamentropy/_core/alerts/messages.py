"""An alert's move as one plain sentence."""

from ..phrases import counted, number_text, safe
from ..results import Estimate, Evidence, Token
from ..settings import Settings
from .evidence import divergence
from .moves import Copy, Move, Pattern, Repeats

_LONGEST_TOKEN = 80  # characters


def message(
    move: Move, estimate: Estimate, settings: Settings, evidence: list[Evidence], noun: str
) -> str:
    """`noun` is what a symbol is called, such as "line"."""
    since = f"about {noun} {move.start:,}" if move.start else "the start"
    if move.kind in ("below", "above"):
        limit = settings.alert_below if move.kind == "below" else settings.alert_above
        rate = f"The rate is {number_text(estimate.entropy or 0.0)} {estimate.unit} per symbol"
        if move.reason:
            return f"{rate}, no longer {move.kind} {limit:g}."
        return f"{rate}, {move.kind} {limit:g}; the cause dates from {since}."
    if move.reason == "new_normal":
        return f"The behaviour since {since} has not gone away, and is now taken as normal."
    if move.reason:
        what = "change" if move.kind == "change" else "unusual stretch"
        return f"The {what} since {since} is over: the stream is as it was before."
    return f"Since {since}, {_cause(move, evidence, noun)}."


def _cause(move: Move, evidence: list[Evidence], noun: str) -> str:
    cause, length = move.cause, move.at - (move.start or 0)
    if isinstance(cause, Copy):
        return f"the stream has repeated exactly what came {counted(cause.distance, noun)} earlier"
    if isinstance(cause, Repeats) and not _shows_as_pattern(cause, move.patterns[0], length):
        earlier = "before it" if cause.lag == 1 else f"{cause.lag} before it"
        return f"a {noun} equalled the one {earlier} {_against(cause.seen, cause.expected)}"
    worst = move.patterns[0]
    return f"{_pattern_text(evidence[0]['symbols'])} came {_against(worst.seen, worst.expected)}"


def _shows_as_pattern(repeats: Repeats, pattern: Pattern, length: int) -> bool:
    """Whether one pattern tells much of the story, as in a short loop."""
    own, whole = (divergence(each.seen, each.expected, length) for each in (pattern, repeats))
    return bool(own > 0.1 * whole and pattern.seen > 4 * pattern.expected + 3)


def _pattern_text(tokens: list[Token]) -> str:
    texts = [safe(str(token)) for token in tokens]
    texts = [t if len(t) <= _LONGEST_TOKEN else f"{t[: _LONGEST_TOKEN - 3]}..." for t in texts]
    if all(isinstance(token, int) for token in tokens):
        return f"`{' '.join(texts)}`"
    if all(len(str(token)) == 1 for token in tokens):
        return f"`{''.join(texts)}`"
    return " then ".join(f"`{text}`" for text in texts)


def _against(seen: int, expected: float) -> str:
    times = "once" if seen == 1 else f"{seen:,} times"
    if expected < 0.005:
        return f"{times} where none was expected"
    amount = f"{expected:,.0f}" if expected >= 9.5 else f"{expected:.{1 + (expected < 0.095)}f}"
    return f"{times} where {amount} were expected"
