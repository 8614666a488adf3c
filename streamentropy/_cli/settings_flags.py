"""A stream's settings as flags."""

import argparse
from collections.abc import Iterable
from decimal import Decimal, InvalidOperation
from typing import Any

from .._core.errors import quoted
from .._core.settings import MAX_COUNT, NAMES


def whole(text: str) -> int:
    """A count, also when written 1e6 or 1_000_000."""
    try:
        value = Decimal(text)
        if value.copy_abs() <= MAX_COUNT and value == value.to_integral_value():
            return int(value)
    except InvalidOperation:
        pass
    raise argparse.ArgumentTypeError(f"{quoted(text)} is not a whole number in range")


def positive(text: str) -> int:
    if (count := whole(text)) < 1:
        raise argparse.ArgumentTypeError(f"{quoted(text)} is not a count of 1 or more")
    return count


def _alphabet(text: str) -> int | str:
    return text if text == "tokens" else whole(text)


def _switch(text: str) -> bool:
    if text.lower() not in ("true", "false"):
        raise argparse.ArgumentTypeError(f"{quoted(text)} is neither true nor false")
    return text.lower() == "true"


_FLAGS: dict[str, tuple[Any, str, str]] = {
    "alphabet": (_alphabet, "N", 'symbols lie in range(N), or "tokens" (default: by the format)'),
    "depth": (whole, "N", "symbols in a point (default: 64 for up to 4 symbols, else 32)"),
    "ranks": (whole, "K", "report η(1..K) and r(1..K+1) (default: 4)"),
    "stride": (whole, "N", "symbols between points (default: 1)"),
    "metric": (str, "{prefix,weak}", "how nearness is measured (default: prefix)"),
    "beta": (float, "B", "the weak metric's β (default: 1 / alphabet)"),
    "window": (whole, "N", "newest points kept (default: all in estimate, else 100,000)"),
    "every": (whole, "N", "symbols between reports (default: window / 10)"),
    "unit": (str, "{bits,nats}", "of the rate (default: bits)"),
    "confidence": (float, "P", "of the error bars (default: 0.95)"),
    "shards": (whole, "N", "Ray actors that hold the points (default: 1)"),
    "alert_below": (float, "RATE", "alert when the whole interval is below this rate"),
    "alert_above": (float, "RATE", "alert when the whole interval is above this rate"),
    "alert_change": (_switch, "{true,false}", "alert when behaviour shifts (default: true)"),
    "alert_unusual": (_switch, "{true,false}", "alert on short oddities (default: false)"),
    "alert_silent": (float, "SECONDS", "alert when no data has come for this long"),
}


def add_settings_flags(parser: argparse.ArgumentParser, names: Iterable[str] = NAMES) -> None:
    group = parser.add_argument_group("settings")
    for name in names:
        kind, metavar, text = _FLAGS[name]
        bare: dict[str, Any] = {"nargs": "?", "const": True} if kind is _switch else {}
        flag = "--" + name.replace("_", "-")
        group.add_argument(flag, type=kind, metavar=metavar, help=text, **bare)
        if bare:
            text = f"the same as {flag} false"
            group.add_argument(
                f"--no-{flag[2:]}", dest=name, action="store_const", const=False, help=text
            )


def given_settings(args: argparse.Namespace) -> dict[str, Any]:
    """The settings whose flags were given."""
    return {name: value for name in NAMES if (value := getattr(args, name, None)) is not None}
