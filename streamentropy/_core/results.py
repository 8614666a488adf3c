"""What a stream reports: estimates and events, and their JSON forms."""

from collections.abc import Mapping
from copy import deepcopy
from dataclasses import dataclass, field
from typing import Any, TypedDict

from .drawing import card
from .phrases import counted, number_text, rate_text

MIN_POINTS = 256  # fewer give no `entropy`
BLOCKS = 32  # equal stretches of the window, which give the profile and the standard error

Token = str | int | tuple[Any, ...]  # a tuple holds tokens, or None


@dataclass(frozen=True)
class McDiarmid:
    """Half-widths that hold r and η around their own means. They say nothing of bias."""

    r: list[float]
    eta: list[float]
    paper_r: list[float]
    overlapping: bool  # points share symbols, so the theorem's premise of independence fails

    def __getitem__(self, name: str) -> Any:
        """Read a field as in the JSON form."""
        return vars(self)[name]


@dataclass(frozen=True)
class Estimate:
    """The entropy rate of the window, per symbol. What cannot be computed yet is None."""

    entropy: float | None
    low: float | None
    high: float | None
    unit: str
    confidence: float
    symbols: int
    points: int
    r: list[float] | None
    eta: list[float] | None
    entropy_r: float | None
    entropy_eta: float | None
    mcdiarmid: McDiarmid | None
    symbol_entropy: float | None
    saturation: float | None
    profile: list[float] | None
    warnings: list[str]
    period: int | None = None  # the length of the stream's frames, if it has any

    def to_dict(self) -> dict[str, Any]:
        """The JSON form. It never holds NaN, an infinity or -0.0."""
        return _plain(self)

    def __repr__(self) -> str:
        return _short(self, "entropy", "low", "high", "unit", "symbols", "warnings")

    def _repr_html_(self) -> str:
        details = [counted(self.symbols, "symbol"), counted(self.points, "point")]
        if self.symbol_entropy is not None:
            details.insert(0, f"counts alone say {number_text(self.symbol_entropy)}")
        if self.period is not None:
            details.append(f"frames of {self.period:,}")
        if self.warnings:
            details.append(f"warning: {', '.join(self.warnings)}")
        return card(
            f"Entropy rate: {rate_text(self)}", " · ".join(details), self.profile, self.unit
        )


@dataclass(frozen=True)
class Running:
    """The fields of `Estimate` that running sums give, with no pass over the window."""

    symbols: int
    points: int
    r: list[float] | None
    eta: list[float] | None
    entropy_r: float | None
    entropy_eta: float | None
    mcdiarmid: McDiarmid | None
    unit: str
    confidence: float

    def to_dict(self) -> dict[str, Any]:
        """The JSON form."""
        return _plain(self)

    def __repr__(self) -> str:
        return _short(self, "entropy_r", "entropy_eta", "unit", "symbols", "points")


class Evidence(TypedDict):
    """A short pattern, and how often it came since an alert's start."""

    symbols: list[Token]
    seen: int
    expected: float


@dataclass(frozen=True)
class Event:
    """An estimate or an alert, numbered from 1 in the order that its stream gave them."""

    type: str  # "estimate" or "alert"
    seq: int
    estimate: Estimate  # of an alert: that of the very symbol at which it fired or resolved
    kind: str | None = None  # of an alert: "below", "above", "change", "unusual" or "silent"
    state: str | None = None  # of an alert: "firing" or "resolved"
    time: float | None = field(default=None, compare=False)  # Unix time
    message: str = field(default="", compare=False)  # for people; its words may change
    start: int | None = None  # of a firing alert: the count of symbols before its cause began
    evidence: list[Evidence] | None = None  # of a firing alert: the patterns most out of line
    reason: str | None = None  # of a resolved alert: "recovered", "new_normal" or "reconfigured"

    def to_dict(self) -> dict[str, Any]:
        """The JSON form."""
        alert = ("kind", "state", "start", "evidence", "reason") if self.type == "alert" else ()
        names = ("type", "seq", *alert, "message", "time")
        plain = {name: getattr(self, name) for name in names}
        if alert:
            plain["evidence"] = deepcopy(self.evidence)
        return {**plain, "estimate": self.estimate.to_dict()}


def estimate_from(data: Mapping[str, Any]) -> Estimate:
    """The inverse of `Estimate.to_dict`. Fields from a newer release are passed over."""
    return Estimate(**_with_bounds(_known(Estimate, data)))


def running_from(data: Mapping[str, Any]) -> Running:
    """The inverse of `Running.to_dict`. Fields from a newer release are passed over."""
    return Running(**_with_bounds(_known(Running, data)))


def event_from(data: Mapping[str, Any]) -> Event:
    """The inverse of `Event.to_dict`. Fields from a newer release are passed over."""
    alert = data["type"] == "alert"
    unworded = f"The alert {data['kind']} is {data['state']}." if alert else "A new estimate."
    known = {"message": unworded, **_known(Event, data)}  # older releases stored no message
    return Event(**{**known, "estimate": estimate_from(data["estimate"])})


def _short(record: Estimate | Running, *names: str) -> str:
    values = ((name, getattr(record, name)) for name in names)
    shown = (f"{name}={v:.4g}" if isinstance(v, float) else f"{name}={v!r}" for name, v in values)
    return f"{type(record).__name__}({', '.join(shown)}, ...)"


def _known(kind: Any, data: Mapping[str, Any]) -> dict[str, Any]:
    return {name: data[name] for name in kind.__dataclass_fields__ if name in data}


def _with_bounds(known: dict[str, Any]) -> dict[str, Any]:
    bounds = known["mcdiarmid"] and McDiarmid(**_known(McDiarmid, known["mcdiarmid"]))
    return {**known, "mcdiarmid": bounds}


def _plain(record: Estimate | Running | McDiarmid) -> dict[str, Any]:
    plain = dict(vars(record))
    for name, value in plain.items():
        if isinstance(value, list):
            plain[name] = value.copy()
        elif isinstance(value, McDiarmid):
            plain[name] = _plain(value)
    return plain
