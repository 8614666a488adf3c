"""Tokens, as a table and indexes into it. They are strings, integers or tuples; "1" is not 1."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..errors import quoted
from ..results import Token
from .symbols import RefusedValueError, Values, flattened, is_missing, not_whole, whole

MAX_TOKEN_BYTES = 1_024
_LEVELS = 4  # of tuples within tuples

Indexes = NDArray[np.integer[Any]]


@dataclass(frozen=True)
class Numbered:
    """A run of tokens: each number stands for `tokens[number]`."""

    numbers: Indexes
    tokens: list[Token]

    def __len__(self) -> int:
        return len(self.numbers)

    def __getitem__(self, part: slice) -> "Numbered":
        return Numbered(self.numbers[part], self.tokens)

    def firsts(self) -> NDArray[np.intp]:
        """Where each token first comes, given that they are numbered in that order."""
        return np.maximum.accumulate(self.numbers).searchsorted(np.arange(len(self.tokens)))


def sliceable(data: object) -> Numbered | str | Values:
    return data if isinstance(data, Numbered | str) else flattened(data)


def numbered(data: object, most: int | None = None) -> Numbered:
    """Tokens, checked, and numbered as they first appear. A string has characters.

    Python code runs only for each different token, of which there may be at `most` so many.
    """
    values = sliceable(data)
    if isinstance(values, list):
        numbers, distinct = _of_list(values)
    elif isinstance(values, str):
        numbers, codes = _of_array(
            np.frombuffer(values.encode("utf-32-le", "surrogatepass"), "<u4")
        )
        distinct = list(map(chr, codes))
    elif isinstance(values, Numbered):
        numbers, used = _of_array(values.numbers)
        merged, distinct = _of_list([values.tokens[number] for number in used])
        numbers = numbers if len(distinct) == len(used) else merged[numbers]
    else:
        numbers, distinct = _of_array(values)
    try:
        tokens = [_token(value, at) for at, value in enumerate(distinct[:most])]
        if len(tokens) < len(distinct):
            problem = f"is one more than the limit of {most:,} different tokens in one batch"
            raise RefusedValueError(distinct[len(tokens)], len(tokens), problem)
        if tuple in set(map(type, tokens)):  # those that held NaN may have become equal
            merged, tokens = _of_list(tokens)
            numbers = merged[numbers]
        return Numbered(numbers, tokens)
    except RefusedValueError as error:
        raise error.moved(int((numbers == error.position).argmax())) from None


def _of_list(values: list[Any]) -> tuple[Indexes, list[Any]]:
    try:
        table = {value: number for number, value in enumerate(dict.fromkeys(values))}
    except TypeError:  # what cannot be hashed is no token, and is left to be refused in its turn
        return np.arange(len(values)), values
    return np.fromiter(map(table.__getitem__, values), np.int32, len(values)), list(table)


def _of_array(values: NDArray[Any]) -> tuple[Indexes, list[Any]]:
    slots, size = _slots(values)
    first = np.full(size, len(values))
    np.minimum.at(first, slots, np.arange(len(values)))
    firsts = np.sort(first[first < len(values)])
    table = np.zeros(size, np.int32)
    table[slots[firsts]] = np.arange(len(firsts))
    return table[slots], values[firsts].tolist()


def _slots(values: NDArray[Any]) -> tuple[NDArray[np.intp], int]:
    """A small index for each value, equal where the values are, and a bound on the indexes."""
    if values.dtype.kind != "f" and len(values):
        low, high = int(values.min()), int(values.max())
        if high - low < max(4 * len(values), 256) and high < 2**63:
            return values.astype(np.intp) - low, high - low + 1
    distinct, slots = np.unique(values, return_inverse=True)
    return slots, len(distinct)


def _token(value: Any, position: int) -> Token:
    """A value as the plain token that is kept."""
    try:
        token, size = _plain(value)
    except RefusedValueError as error:
        within = f"holds {quoted(error.value)}, which " * isinstance(value, tuple)
        raise RefusedValueError(value, position, within + error.problem) from None
    if size > MAX_TOKEN_BYTES:
        problem = f"is longer than the limit of {MAX_TOKEN_BYTES:,} bytes a token"
        raise RefusedValueError(value, position, problem)
    return token


def _plain(value: Any, levels: int = _LEVELS) -> tuple[Token, int]:
    """The token, and its length in bytes."""
    if isinstance(value, str):
        try:
            return str.__str__(value), len(str.encode(value))
        except UnicodeEncodeError:
            raise RefusedValueError(value, 0, "is not valid Unicode") from None
    if isinstance(value, tuple) and levels:
        items = [(None, 0) if is_missing(each) else _plain(each, levels - 1) for each in value]
        return tuple(item for item, _ in items), sum(size + 1 for _, size in items)
    if (number := whole(value)) is None:
        problem = not_whole(value, "is not a token: use strings, integers or tuples of them")
        raise RefusedValueError(value, 0, problem)
    return number, (number.bit_length() + 7) // 8
