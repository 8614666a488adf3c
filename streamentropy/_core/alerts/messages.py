"""An alert's move as one plain sentence."""

from ..phrases import counted, expected_text, number_text, pattern_text
from ..results import Estimate, Evidence
from ..settings import Settings
from .evidence import divergence
from .moves import Copy, Move, Pattern, Repeats


def message(
    move: Move, estimate: Estimate, settings: Settings, evidence: list[Evidence], noun: str
) -> str:
    """`noun` is what a symbol is called, such as "line"."""
    since = f"about {noun} {move.start:,}" if move.start else "the start"
    if move.reason == "reconfigured":
        setting = getattr(settings, f"alert_{move.kind}")
        how = "switched off" if setting is None or setting is False else "changed"
        return f"The setting alert_{move.kind} was {how}, which ends this alert."
    if move.kind == "silent":
        if move.reason:
            return "Data is coming again."
        return f"No data has come for {_duration(settings.alert_silent or 0.0)}."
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
        return f"The {what} since {since} is over: the newest {noun}s are as before."
    return f"Since {since}, {_cause(move, evidence, noun)}."


def _duration(seconds: float) -> str:
    for unit, length in ("day", 86_400), ("hour", 3_600), ("minute", 60), ("second", 1):
        if seconds % length == 0:
            return counted(int(seconds // length), unit)
    return f"{seconds:,} seconds"


def _cause(move: Move, evidence: list[Evidence], noun: str) -> str:
    cause, length = move.cause, move.at - (move.start or 0)
    if isinstance(cause, Copy):
        return f"the stream has repeated exactly what came {counted(cause.distance, noun)} earlier"
    if isinstance(cause, Repeats) and not _shows_as_pattern(cause, move.patterns[0], length):
        earlier = "before it" if cause.lag == 1 else f"{cause.lag} before it"
        return f"a {noun} equalled the one {earlier} {_against(cause.seen, cause.expected)}"
    worst = evidence[0]
    pattern = pattern_text(worst["symbols"], " then ")
    return f"{pattern} came {_against(worst['seen'], worst['expected'])}"


def _shows_as_pattern(repeats: Repeats, pattern: Pattern, length: int) -> bool:
    """Whether one pattern tells much of the story, as in a loop or a step out of order."""
    own, whole = (divergence(each.seen, each.expected, length) for each in (pattern, repeats))
    fewer, more = sorted((pattern.seen, pattern.expected))
    return bool(own > 0.1 * whole and more > 2.5 * fewer + 3)


def _against(seen: int, expected: float) -> str:
    times = "once" if seen == 1 else f"{seen:,} times"
    amount = expected_text(expected)
    return f"{times} where {'none was' if amount == '0' else f'{amount} were'} expected"
