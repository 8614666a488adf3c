"""What a stream reports: estimates and events, and their JSON forms."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

MIN_POINTS = 256  # fewer give no `entropy`
BLOCKS = 32  # equal stretches of the window, which give the profile and the standard error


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

    def to_dict(self) -> dict[str, Any]:
        """The JSON form. It never holds NaN, an infinity or -0.0."""
        return _plain(self)


@dataclass(frozen=True)
class Event:
    """An estimate or an alert, numbered from 1 in the order that its stream gave them."""

    type: str  # "estimate" or "alert"
    seq: int
    estimate: Estimate
    kind: str | None = None  # of an alert: "below", "above" or "change"
    state: str | None = None  # of an alert: "firing" or "resolved"

    def to_dict(self) -> dict[str, Any]:
        """The JSON form."""
        alert = {"kind": self.kind, "state": self.state} if self.type == "alert" else {}
        return {"type": self.type, "seq": self.seq, **alert, "estimate": self.estimate.to_dict()}


@dataclass(frozen=True)
class Report:
    """An estimate, with the further evidence that change alerts need."""

    estimate: Estimate
    recent: float | None  # mean surprise among the newest `every` points alone, in the unit
    recent_points: int  # how many points that mean is over


def estimate_from(data: Mapping[str, Any]) -> Estimate:
    """The inverse of `Estimate.to_dict`. Fields from a newer release are passed over."""
    bounds = data["mcdiarmid"] and McDiarmid(**_known(McDiarmid, data["mcdiarmid"]))
    return Estimate(**{**_known(Estimate, data), "mcdiarmid": bounds})


def event_from(data: Mapping[str, Any]) -> Event:
    """The inverse of `Event.to_dict`. Fields from a newer release are passed over."""
    return Event(**{**_known(Event, data), "estimate": estimate_from(data["estimate"])})


def _known(kind: type, data: Mapping[str, Any]) -> dict[str, Any]:
    return {field.name: data[field.name] for field in fields(kind) if field.name in data}


def _plain(record: Estimate | McDiarmid) -> dict[str, Any]:
    plain = dict(vars(record))
    for name, value in plain.items():
        if isinstance(value, list):
            plain[name] = value.copy()
        elif isinstance(value, McDiarmid):
            plain[name] = _plain(value)
    return plain
