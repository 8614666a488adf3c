"""Each number's difference from the one before, with --diff: for counters and event times."""

from collections.abc import Iterator
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from typing import Any, TypeGuard

import numpy as np
from numpy.typing import NDArray

from ..._core.encoding.symbols import RefusedValueError
from ..reading import Cells, Reading, placed

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_MICROSECOND = timedelta(microseconds=1)
_DAY = 86_400  # seconds
_SAFE = 1 << 62  # integers within this of 0 can be subtracted in 64 bits


class Differences:
    """The first number gives none, nor does the first after a missing value.

    Numbers that were written in decimal are subtracted in decimal, so that equal steps stay equal.
    `last` is the newest number, as text, and is carried from one file to the next.
    """

    def __init__(self, reading: Reading, place: str) -> None:
        self._reading, self._place = reading, place
        self.last: str | None = None

    def of(self, batches: Iterator[Cells]) -> Iterator[Cells]:
        self._reading.notes["diff"] = "each less the one before"
        for cells in batches:
            if len(cells) and _is_plain(cells.values):
                yield self._exact(cells[:1])
                self.last = repr(cells.values[-1].item())
                yield Cells(np.diff(cells.values.astype(np.int64)), cells.places[1:])
            else:
                yield self._exact(cells)

    def _exact(self, cells: Cells) -> Cells:
        steps: list[Any] = []
        places, last = [], None if self.last is None else _number(Decimal(self.last), 0)
        values = cells.values.tolist() if isinstance(cells.values, np.ndarray) else cells.values
        with placed(cells, self._place):
            numbers = [v if type(v) is int else _number(v, at) for at, v in enumerate(values)]
        for value, number, place in zip(values, numbers, cells.places, strict=True):
            if number is None or last is not None:
                step = None if number is None or last is None else number - last
                if step and step < -_DAY / 2 and _is_clock(value):  # past midnight
                    step += _DAY
                steps.append(float(step) if isinstance(step, Decimal) else step)
                places.append(place)
            last = number
        self.last = None if last is None else str(last)
        return Cells(steps, places)


def _is_plain(values: Any) -> TypeGuard[NDArray[Any]]:
    """Whether these are integers that NumPy can subtract exactly."""
    if not isinstance(values, np.ndarray) or values.dtype.kind not in "iu":
        return False
    return bool(values.min().item() > -_SAFE and values.max().item() < _SAFE)


def _is_clock(value: Any) -> bool:
    """Whether it is a time with no date."""
    return isinstance(value, str) and value[2:3] == ":"


def _number(value: Any, position: int) -> int | Decimal | None:
    """A time is a number of seconds."""
    if value is None or value != value:
        return None
    if isinstance(value, str):
        with suppress(ValueError):
            time = datetime.fromisoformat(f"1970-01-01 {value}" if _is_clock(value) else value)
            since = time.replace(tzinfo=time.tzinfo or UTC) - _EPOCH
            return Decimal(since // _MICROSECOND).scaleb(-6)
    elif (number := Decimal(repr(value) if isinstance(value, float) else value)).is_finite():
        return int(number) if number.as_tuple().exponent == 0 else number
    problem = "is neither a finite number nor a time such as 2024-01-31T10:00:00, as --diff needs"
    raise RefusedValueError(value, position, problem)
