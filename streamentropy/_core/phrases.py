"""Numbers, rates and users' text, as sentences show them."""

import math
from collections.abc import Sequence
from typing import Protocol

_LONGEST_TOKEN = 60  # characters


class Rate(Protocol):
    """What a sentence says of an estimate."""

    @property
    def entropy(self) -> float | None: ...
    @property
    def low(self) -> float | None: ...
    @property
    def high(self) -> float | None: ...
    @property
    def unit(self) -> str: ...
    @property
    def confidence(self) -> float: ...
    @property
    def warnings(self) -> list[str]: ...


def safe(text: str) -> str:
    """Text on one line, with whatever a terminal might act on written as an escape."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def counted(number: int, noun: str) -> str:
    """Such as "1 symbol" or "1,000 symbols"."""
    return f"{number:,} {noun}{'s' * (number != 1)}"


def rate_text(estimate: Rate) -> str:
    """Such as "0.619 bits per symbol (95% interval 0.615 to 0.623)"."""
    entropy, low, high = estimate.entropy, estimate.low, estimate.high
    if entropy is None:
        return (
            "no estimate yet" if "too_few_points" in estimate.warnings else "no reliable estimate"
        )
    digits = _decimals(high or entropy)
    rate = f"{entropy:.{digits}f} {estimate.unit} per symbol"
    if low is None:
        return rate
    level = f"{estimate.confidence * 100:.10g}%"
    end = "upwards, with no limit" if high is None else f"to {high:.{digits}f}"
    return f"{rate} ({level} interval {low:.{digits}f} {end})"


def number_text(rate: float) -> str:
    """A rate alone, to as many decimals as `rate_text` gives."""
    return f"{rate:.{_decimals(rate)}f}"


def pattern_text(tokens: Sequence[object], between: str = " ") -> str:
    """Such as "`0 1 1`", "`ACG`" or "`lock` `retry`"."""
    texts = [safe(str(token)) for token in tokens]
    texts = [t if len(t) <= _LONGEST_TOKEN else f"{t[: _LONGEST_TOKEN - 3]}..." for t in texts]
    if all(isinstance(token, int) for token in tokens):
        return f"`{' '.join(texts)}`"
    if all(len(str(token)) == 1 for token in tokens):
        return f"`{''.join(texts)}`"
    return between.join(f"`{text}`" for text in texts)


def expected_text(count: float) -> str:
    """An expected count, to as few digits as tell."""
    if count < 0.005:
        return "0"
    return f"{count:,.0f}" if count >= 9.5 else f"{count:.{1 + (count < 0.095)}f}"


def _decimals(rate: float) -> int:
    """Three, or up to six for a rate so small that three would hide it."""
    return 3 if rate < 5e-7 else min(max(3, 1 - math.floor(math.log10(rate))), 6)
