"""A stream's settings: their defaults, their limits and the one place that checks them."""

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, fields
from numbers import Integral, Real
from typing import Any, Literal

from .errors import SettingsError, quoted

MAX_ALPHABET = 65_536
MAX_DEPTH = 1_024
MAX_RANKS = 32
MAX_SHARDS = 256
MAX_COUNT = 2**62
MAX_SECONDS = 10**9
LIVE_WINDOW = 100_000  # the default window of `watch` and the service
DEPTH_PER_SYMBOL = 4  # the weak metric is unbiased from this many times the alphabet

Alphabet = int | Literal["tokens"]


@dataclass(frozen=True)
class Settings:
    """Checked settings with every default filled in. Build them with `Settings.parse`."""

    alphabet: Alphabet
    depth: int
    ranks: int
    stride: int
    metric: str
    beta: float | None
    window: int | None
    every: int
    unit: str
    confidence: float
    shards: int
    alert_below: float | None
    alert_above: float | None
    alert_change: bool
    alert_unusual: bool
    alert_silent: float | None

    @classmethod
    def parse(cls, given: Mapping[str, Any], *, distinct: int | None = None) -> "Settings":
        """Check `given` and fill in the rest; None asks for the default.

        `distinct` is the number of different tokens, where all the data has been seen. It then
        stands in for the alphabet's size in the defaults of `depth` and `beta`.
        """
        for name in given:
            if name not in NAMES:
                raise SettingsError(f"{quoted(name)} is not a setting; use {', '.join(NAMES)}")
        alphabet = _alphabet(given.get("alphabet"))
        size = distinct if alphabet == "tokens" else alphabet
        metric = _choice(given, "metric", "prefix", "weak")
        beta = _beta(given, metric, size)
        window = _whole(given, "window", MAX_COUNT)
        below, above = _rate(given, "alert_below"), _rate(given, "alert_above")
        if below is not None and above is not None and below > above:
            raise SettingsError(f"alert_below ({below}) must not exceed alert_above ({above})")
        return cls(
            alphabet=alphabet,
            depth=_whole(given, "depth", MAX_DEPTH) or _default_depth(size, beta),
            ranks=_whole(given, "ranks", MAX_RANKS) or 4,
            stride=_whole(given, "stride", 2**31) or 1,
            metric=metric,
            beta=beta,
            window=window,
            every=_whole(given, "every", MAX_COUNT) or max((window or LIVE_WINDOW) // 10, 1),
            unit=_choice(given, "unit", "bits", "nats"),
            confidence=_fraction(given, "confidence") or 0.95,
            shards=_whole(given, "shards", MAX_SHARDS) or 1,
            alert_below=below,
            alert_above=above,
            alert_change=_switch(given, "alert_change", True),
            alert_unusual=_switch(given, "alert_unusual", False),
            alert_silent=_seconds(given, "alert_silent"),
        )

    def to_dict(self) -> dict[str, Any]:
        """The JSON form, which `parse` reads back unchanged."""
        return asdict(self)

    @property
    def symbol_limit(self) -> int:
        """Symbols, or the numbers given to tokens, lie in `range(symbol_limit)`."""
        return MAX_ALPHABET if self.alphabet == "tokens" else self.alphabet

    @property
    def span(self) -> int | None:
        """The symbols that a full window covers, if no segment ends among them."""
        return self.window and self.window * self.stride + self.depth

    @property
    def nat(self) -> float:
        """One nat, in this stream's unit."""
        return 1 / math.log(2) if self.unit == "bits" else 1.0


NAMES = tuple(field.name for field in fields(Settings))
CHANGEABLE = ("every", "shards", *(name for name in NAMES if name.startswith("alert_")))


def _is_whole(value: object) -> bool:
    return isinstance(value, Integral) and not isinstance(value, bool)


def _is_number(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)


def _alphabet(value: Any) -> Alphabet:
    if value is None:
        return 256
    if isinstance(value, str) and value == "tokens":
        return "tokens"
    if _is_whole(value) and 1 <= value <= MAX_ALPHABET:
        return int(value)
    raise SettingsError(
        f'alphabet must be "tokens" or a whole number from 1 to {MAX_ALPHABET:,}, '
        f"not {quoted(value)}"
    )


def _beta(given: Mapping[str, Any], metric: str, size: int | None) -> float | None:
    beta = _fraction(given, "beta")
    if metric == "prefix" and beta is not None:
        raise SettingsError('beta belongs to the weak metric: set metric to "weak" or leave it out')
    if metric == "prefix" or beta is not None:
        return beta
    if size is None:
        raise SettingsError(
            "the weak metric on tokens needs beta: try 1 / the number of different tokens"
        )
    return 1 / max(size, 2)


def _default_depth(size: int | None, beta: float | None) -> int:
    depth = 64 if size is not None and size <= 4 else 32
    if beta is None:
        return depth
    return max(depth, round(min(DEPTH_PER_SYMBOL * (size or 1 / beta), MAX_DEPTH)))


def _whole(given: Mapping[str, Any], name: str, most: int) -> int | None:
    value: Any = given.get(name)
    if value is None:
        return None
    if _is_whole(value) and 1 <= value <= most:
        return int(value)
    raise SettingsError(f"{name} must be a whole number from 1 to {most:,}, not {quoted(value)}")


def _fraction(given: Mapping[str, Any], name: str) -> float | None:
    value: Any = given.get(name)
    if value is None:
        return None
    if _is_number(value) and 0 < value < 1:
        return float(value)
    raise SettingsError(f"{name} must be a number above 0 and below 1, not {quoted(value)}")


def _rate(given: Mapping[str, Any], name: str) -> float | None:
    value: Any = given.get(name)
    if value is None:
        return None
    if _is_number(value) and 0 <= value <= MAX_COUNT:
        return float(value) + 0.0
    raise SettingsError(f"{name} must be a finite rate of 0 or more, not {quoted(value)}")


def _seconds(given: Mapping[str, Any], name: str) -> float | None:
    value: Any = given.get(name)
    if value is None:
        return None
    if _is_number(value) and 0 < value <= MAX_SECONDS:
        return float(value)
    raise SettingsError(
        f"{name} must be a number of seconds above 0 and up to {MAX_SECONDS:,}, not {quoted(value)}"
    )


def _choice(given: Mapping[str, Any], name: str, default: str, other: str) -> str:
    value = given.get(name)
    if value is None:
        return default
    if isinstance(value, str) and value in (default, other):
        return str(value)
    raise SettingsError(f'{name} must be "{default}" or "{other}", not {quoted(value)}')


def _switch(given: Mapping[str, Any], name: str, default: bool) -> bool:
    value = given.get(name)
    if value is None or isinstance(value, bool):
        return default if value is None else value
    raise SettingsError(f"{name} must be true or false, not {quoted(value)}")
