"""The settings as keyword arguments, in a form that editors and type checkers read."""

import inspect
from collections.abc import Callable, Iterable
from typing import Any, Literal, TypedDict, TypeVar, get_args

Function = TypeVar("Function", bound=Callable[..., Any])
Binning = int | Iterable[float] | Literal["auto"]


class _Alerting(TypedDict, total=False):
    shards: int | None
    alert_below: float | None
    alert_above: float | None
    alert_change: bool | None
    alert_unusual: bool | None
    alert_silent: float | None


class Changeable(_Alerting, total=False):
    every: int | None


class Unwindowed(_Alerting, total=False):
    depth: int | None
    ranks: int | None
    stride: int | None
    metric: Literal["prefix", "weak"] | None
    beta: float | None
    unit: Literal["bits", "nats"] | None
    confidence: float | None


class Windowed(Unwindowed, Changeable, total=False):
    window: int | None


class Settings(Windowed, total=False):
    """A stream's settings. None asks for the default."""

    alphabet: int | Literal["tokens"] | None


def spelled_out(function: Function) -> Function:
    """List the keys of `**keywords: Unpack[...]` in the signature, which is what notebooks read."""
    signature = inspect.signature(function)
    *named, rest = signature.parameters.values()
    (keywords,) = get_args(rest.annotation)
    more = [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=kind)
        for name, kind in keywords.__annotations__.items()
    ]
    function.__signature__ = signature.replace(parameters=[*named, *more, rest])  # type: ignore[attr-defined]
    return function
