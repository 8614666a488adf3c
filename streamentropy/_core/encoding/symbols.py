"""From users' values to symbols: integers checked against an alphabet, or tokens numbered."""

from array import array
from collections.abc import Iterable, Mapping, Set
from contextlib import suppress
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError, quoted
from ..settings import MAX_ALPHABET
from .batch import Symbols, symbol_width

MAX_TOKEN_BYTES = 1_024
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
        raise InputError(
            "symbols must come in order, as bytes, a string, a list or an array, "
            f"not as {type(data).__name__}"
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


@dataclass(frozen=True)
class Numbered:
    """Tokens that another vocabulary has numbered: each number stands for `tokens[number]`."""

    numbers: Symbols
    tokens: list[str | int]


class Vocabulary:
    """Tokens, numbered as they first appear. They are strings or integers: "1" and 1 differ."""

    def __init__(self, tokens: Iterable[str | int] = ()) -> None:
        self.tokens: list[str | int] = list(tokens)
        self._numbers = {token: number for number, token in enumerate(self.tokens)}

    def __len__(self) -> int:
        return len(self.tokens)

    def encode(self, data: object) -> Symbols:
        """Each token's number, as uint16. A refusal changes nothing."""
        size = len(self)
        try:
            if isinstance(data, Numbered):
                return self._renumber(data)
            if isinstance(data, str):
                points = np.frombuffer(data.encode("utf-32-le", "surrogatepass"), "<u4")
                return self._encode_array(points, characters=True)
            values = flattened(data)
            if isinstance(values, list):
                return self._encode_list(values)
            return self._encode_array(values)
        except BaseException:
            self.truncate(size)
            raise

    def truncate(self, size: int) -> None:
        """Forget every token but the first `size`."""
        for token in self.tokens[size:]:
            self._numbers.pop(token, None)
        del self.tokens[size:]

    def _renumber(self, data: Numbered) -> NDArray[np.uint16]:
        """Looks up each different token once."""
        used = np.flatnonzero(np.bincount(data.numbers))
        table = np.zeros(len(data.tokens), np.uint16)
        try:
            table[used] = self._encode_list([data.tokens[number] for number in used.tolist()])
        except RefusedValueError as error:
            position = int((data.numbers == used[error.position]).argmax())
            raise RefusedValueError(error.value, position, error.problem) from None
        return table[data.numbers]

    def _encode_list(self, values: list[Any]) -> NDArray[np.uint16]:
        """Python code runs only for each different token, unless one must be found and refused."""
        with suppress(KeyError, TypeError):
            return self._known(values)
        with suppress(KeyError, TypeError, RefusedValueError):
            for value in dict.fromkeys(values):
                self._number(value, 0)
            return self._known(values)
        numbers = (self._number(value, at) for at, value in enumerate(values))
        return np.fromiter(numbers, np.uint16, len(values))

    def _known(self, values: list[Any]) -> NDArray[np.uint16]:
        return np.fromiter(map(self._numbers.__getitem__, values), np.uint16, len(values))

    def _encode_array(self, values: NDArray[Any], characters: bool = False) -> NDArray[np.uint16]:
        slots, size = _slots(values)
        first = np.full(size, len(values))
        np.minimum.at(first, slots, np.arange(len(values)))
        firsts = np.sort(first[first < len(values)])[: MAX_ALPHABET + 1]
        table = np.zeros(size, np.uint16)
        table[slots[firsts]] = [
            self._number(chr(value) if characters else value, at)
            for at, value in zip(firsts.tolist(), values[firsts].tolist(), strict=True)
        ]
        return table[slots]

    def _number(self, value: Any, position: int) -> int:
        try:
            return self._numbers[value]
        except (KeyError, TypeError):
            token = self._token(value, position)
        if token not in self._numbers:
            if len(self) == MAX_ALPHABET:
                raise RefusedValueError(
                    value,
                    position,
                    f"is one more than the limit of {MAX_ALPHABET:,} different tokens: "
                    "{flag}mask the numbers and ids in them, or group numbers with {flag}bins",
                )
            self.tokens.append(token)
            self._numbers[token] = len(self) - 1
        return self._numbers[token]

    def _token(self, value: Any, position: int) -> str | int:
        """A new value as the plain string or integer that is kept."""
        token = str.__str__(value) if isinstance(value, str) else whole(value)
        if token is None:
            problem = _not_whole(value, "is not a token: use strings or integers")
            raise RefusedValueError(value, position, problem)
        try:
            size = len(token.encode()) if isinstance(token, str) else (token.bit_length() + 7) // 8
        except UnicodeEncodeError:
            raise RefusedValueError(value, position, "is not valid Unicode") from None
        if size > MAX_TOKEN_BYTES:
            problem = f"is longer than the limit of {MAX_TOKEN_BYTES:,} bytes a token"
            raise RefusedValueError(value, position, problem)
        return token


def _from_array(data: Any) -> Values:
    values = np.asarray(data)
    if values.ndim != 1:
        raise InputError(
            f"symbols must be one-dimensional, not of shape {values.shape}: pick one column, "
            "flatten them, or give rows that are sample points to Estimator.update_points"
        )
    # Masked arrays and pandas' nullable integers lose their gaps or their digits in `asarray`.
    dtype = getattr(data, "dtype", values.dtype)
    lossy = hasattr(data, "filled") or (values.dtype.kind == "f" and dtype != values.dtype)
    if lossy and hasattr(data, "tolist"):
        return list(data.tolist())
    return values if values.dtype.kind in "biuf" else list(values.tolist())


def _slots(values: NDArray[Any]) -> tuple[NDArray[np.intp], int]:
    """A small index for each value, equal where the values are, and a bound on the indexes."""
    if values.dtype.kind != "f" and len(values):
        low, high = int(values.min()), int(values.max())
        if high - low < max(4 * len(values), 256) and high < 2**63:
            return values.astype(np.intp) - low, high - low + 1
    distinct, slots = np.unique(values, return_inverse=True)
    return slots, len(distinct)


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
        problem = _not_whole(value, f"is not an integer{hint}")
    return RefusedValueError(value, position, problem)


def _not_whole(value: Any, otherwise: str) -> str:
    if value is None or (isinstance(value, Real) and value != value):
        return "is a missing value: leave it out and end the segment there"
    return FRACTION if isinstance(value, Real) else otherwise
