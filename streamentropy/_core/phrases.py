"""Numbers, rates and users' text, as sentences show them."""

import math

from .results import Estimate


def safe(text: str) -> str:
    """Text on one line, with whatever a terminal might act on written as an escape."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def counted(number: int, noun: str) -> str:
    """Such as "1 symbol" or "1,000 symbols"."""
    return f"{number:,} {noun}{'s' * (number != 1)}"


def rate_text(estimate: Estimate) -> str:
    """Such as "0.619 bits per symbol (95% interval 0.615 to 0.623)"."""
    entropy, low, high = estimate.entropy, estimate.low, estimate.high
    if entropy is None:
        return (
            "no estimate yet" if "too_few_points" in estimate.warnings else "no reliable estimate"
        )
    digits = _decimals(high or entropy)
    rate = f"{entropy:.{digits}f} {estimate.unit} per symbol"
    if low is None or high is None:
        return rate
    level = f"{estimate.confidence * 100:.10g}%"
    return f"{rate} ({level} interval {low:.{digits}f} to {high:.{digits}f})"


def number_text(rate: float) -> str:
    """A rate alone, to as many decimals as `rate_text` gives."""
    return f"{rate:.{_decimals(rate)}f}"


def _decimals(rate: float) -> int:
    """Three, or up to six for a rate so small that three would hide it."""
    return 3 if rate < 5e-7 else min(max(3, 1 - math.floor(math.log10(rate))), 6)
