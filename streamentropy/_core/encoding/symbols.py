"""From users' values to symbols: integers, checked against an alphabet."""

from array import array
from collections.abc import Iterable, Mapping, Set
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError, quoted
from .batch import Symbols, symbol_width

FRACTION = "is not a whole number: real numbers need {flag}bins, such as {flag}bins=8"

Values = NDArray[Any] | list[Any]  # an array of numbers or booleans, or a list of anything


class RefusedValueError(InputError):
    """One value was refused. In `problem`, "{flag}" stands before the name of each option."""

    def __init__(self, value: object, position: int, problem: str) -> None:
        value = value.item() if isinstance(value, np.generic) else value
        super().__init__(value, position, problem)
        self.value, self.position, self.problem = value, position, problem

    def __str__(self) -> str:
        return self.worded(f"at position {self.position}")

    def moved(self, position: int) -> "RefusedValueError":
        return RefusedValueError(self.value, position, self.problem)

    def worded(self, place: str, flag: str = "") -> str:
        """The message, for a caller that knows the place better or spells options as flags."""
        return f"{quoted(self.value)} {place} {self.problem.replace('{flag}', flag)}"


def checked(data: object, alphabet: int) -> Symbols:
    """`data` as symbols in `range(alphabet)`.

    The result shares no memory that the caller could change afterwards.
    """
    values = flattened(data)
    if isinstance(values, list):
        values = _integers(values, alphabet)
    if values.dtype.kind == "f":
        values = values.astype(np.promote_types(values.dtype, np.float32), copy=False)
        _refuse_first(values, (values != np.floor(values)), alphabet)
    all_fit = values.dtype == np.uint8 and alphabet >= 256
    if not all_fit and len(values) and (values.min().item() < 0 or values.max().item() >= alphabet):
        _refuse_first(values, (values < 0) | (values >= np.int64(alphabet)), alphabet)
    if symbol_width(alphabet) == 2:
        return values.astype(np.uint16, order="C")
    return values.astype(np.uint8, order="C", copy=not isinstance(data, bytes))


def flattened(data: object) -> Values:
    """Any one-dimensional, ordered collection as an array or a list. Masked values become None."""
    if isinstance(data, bytes | bytearray):
        return np.frombuffer(data, np.uint8)
    if isinstance(data, list):
        return data
    if isinstance(data, memoryview | array) or hasattr(data, "__array__"):
        return _from_array(data)
    if isinstance(data, Set | Mapping) or not isinstance(data, Iterable):
        hint = ": only estimate and rolling read a file" * hasattr(data, "__fspath__")
        raise InputError(
            "symbols must come in order, as bytes, a string, a list or an array, "
            f"not as {type(data).__name__}{hint}"
        )
    return list(data)


def whole(value: Any) -> int | None:
    """The integer that a number or boolean equals, if there is one."""
    if isinstance(value, Real | np.bool_):
        number: Any = value
        try:
            return int(number) if int(number) == number else None
        except (OverflowError, ValueError):
            return None
    return None


def is_missing(value: Any) -> bool:
    if value is None or type(value).__name__ in ("NAType", "NaTType", "MaskedConstant"):
        return True
    return hasattr(value, "__float__") and not hasattr(value, "__len__") and bool(value != value)


def _from_array(data: Any) -> Values:
    values = np.asarray(data)
    if values.ndim == 2 and values.shape[1] == 1:  # a column
        return flattened(data.iloc[:, 0] if hasattr(data, "iloc") else _column(data, values))
    if values.ndim != 1:
        raise InputError(
            f"symbols must be one-dimensional, not of shape {values.shape}: pick one column, "
            "flatten them, make each row a tuple, or give rows that are sample points to "
            "Estimator.update_points"
        )
    dtype = getattr(data, "dtype", values.dtype)
    if getattr(getattr(dtype, "categories", None), "inferred_type", None) == "interval":
        return _from_array(data.map(str, na_action="ignore"))  # the ranges of `pandas.cut`
    # Masked arrays and pandas' nullable integers lose their gaps or their digits in `asarray`.
    lossy = hasattr(data, "filled") or (values.dtype.kind == "f" and dtype != values.dtype)
    if lossy and hasattr(data, "tolist"):
        return list(data.tolist())
    return values if values.dtype.kind in "biuf" else list(values.tolist())


def _column(data: Any, values: NDArray[Any]) -> NDArray[Any]:
    return (data if np.ma.isMaskedArray(data) else values)[:, 0]


def _integers(values: list[Any], alphabet: int) -> NDArray[Any]:
    try:
        return np.asarray(array("q", values))
    except (TypeError, OverflowError):
        numbers = [whole(value) for value in values]
    for at, number in enumerate(numbers):
        if number is None or not 0 <= number < alphabet:
            raise _outside(values[at], at, alphabet)
    return np.array(numbers, np.int64)


def _refuse_first(values: NDArray[Any], bad: NDArray[np.bool_], alphabet: int) -> None:
    if bad.any():
        at = int(bad.argmax())
        raise _outside(values[at], at, alphabet)


def _outside(value: Any, position: int, alphabet: int) -> RefusedValueError:
    problem = f"is outside the alphabet of {alphabet:,} symbols, 0 to {alphabet - 1:,}"
    if whole(value) is None:
        hint = ': strings need the alphabet "tokens"' if isinstance(value, str) else ""
        problem = not_whole(value, f"is not an integer{hint}")
    return RefusedValueError(value, position, problem)


def not_whole(value: Any, otherwise: str) -> str:
    if is_missing(value):
        return "is a missing value: leave it out and end the segment there"
    return FRACTION if isinstance(value, Real) else otherwise
