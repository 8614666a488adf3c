"""A stream's tokens as its symbols.

Tokens are numbered as they first appear. When the numbers run out, a *sweep* frees the quarter of
them that have gone unused the longest, but none that was used within the window's span. They are
given out in a scrambled order: taken in turn, they would make ever new tokens look like a loop.
All this follows from the tokens alone, so no batching or restart changes a number.
"""

from collections import deque
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..results import Token
from ..settings import MAX_ALPHABET
from .batch import Ints, Symbols
from .symbols import RefusedValueError
from .tokens import Numbered, numbered, sliceable

_PIECE, _LEAST_PIECE = 1 << 18, 64  # tokens looked up at a time
_SWEPT = MAX_ALPHABET // 4
_TOKEN_BYTES = 160  # of an empty string, and its place in the list and the dict
_MIX = np.uint64(0x9E3779B97F4A7C15)


class Retired(NamedTuple):
    """A number stood for this token before the offset `until`."""

    until: int
    number: int
    token: Token


class Usage(NamedTuple):
    """When each number was last used in `length` symbols. Those before `swept` are free."""

    length: int
    swept: int
    last: Ints


@dataclass
class _Step:
    """One call of `encode`: how things stood before it, and what it overwrote."""

    size: int
    length: int
    swept: int
    uses: list[tuple[Symbols, Ints]] = field(default_factory=list)
    retired: list[Retired] = field(default_factory=list)


class Vocabulary:
    """No number is reused until `reuse_after` is called. `tokens` has each one's latest token."""

    def __init__(self, tokens: Iterable[Token] = (), usage: Usage | None = None) -> None:
        self.tokens = list(tokens)
        self.length = self.swept = self._kept = 0
        self._span: int | None = None
        self._last = np.zeros(MAX_ALPHABET, np.int64)
        if usage is not None:
            self.length, self.swept, self._last[: len(usage.last)] = usage
        self._step = _Step(len(self), self.length, self.swept)
        self._retired: deque[list[Retired]] = deque(maxlen=1)
        self._index()

    def __len__(self) -> int:
        return len(self.tokens)

    @property
    def usage(self) -> Usage:
        return Usage(self.length, self.swept, self._last[: len(self)])

    @property
    def retired(self) -> list[Retired]:
        """By the last `encode`."""
        return self._step.retired

    def reuse_after(self, span: int | None, *, kept: int = 0, ahead: int = 1) -> None:
        """Let a number go after so many symbols without it, unless it is among the first `kept`.

        `token` answers for the symbols of the last `ahead` calls of `encode`.
        """
        self._span, self._kept, self._retired = span, kept, deque(maxlen=ahead)

    def token(self, number: int, at: int) -> Token:
        """What a number stood for once there were `at` symbols. Any thread may ask."""
        latest = self.tokens[number]
        former = (each for retired in list(self._retired) for each in retired)
        return next((e.token for e in former if e.number == number and e.until >= at), latest)

    def encode(self, data: object) -> NDArray[np.uint16]:
        """Each token's number. A refusal changes nothing."""
        values = sliceable(data)
        self._step = _Step(len(self), self.length, self.swept)
        if len(values):
            self._retired.append(self._step.retired)
        if isinstance(values, list):
            with suppress(KeyError, TypeError):
                known = map(self._numbers.__getitem__, values)
                return self._use(np.fromiter(known, np.uint16, len(values)))
        try:
            return self._encode_anew(values)
        except BaseException:
            self.undo()
            raise

    def undo(self) -> None:
        """Take back the last `encode`."""
        step = self._step
        for numbers, before in reversed(step.uses):
            self._last[numbers] = before
        renumbered = bool(step.retired) or (len(self), self.swept) != (step.size, step.swept)
        while step.retired:
            _, number, self.tokens[number] = step.retired.pop()
        del self.tokens[step.size :]
        self.length, self.swept = step.length, step.swept
        if renumbered:
            self._index()

    def _encode_anew(self, values: Any) -> NDArray[np.uint16]:
        numbers, done, size = np.empty(len(values), np.uint16), 0, _PIECE
        while done < len(values):
            try:
                piece = numbered(values[done : done + size])
                taken = self._take(piece)
            except RefusedValueError as error:
                raise error.moved(done + error.position) from None
            numbers[done : done + len(taken)] = taken
            done, size = done + len(taken), min(max(2 * len(taken), _LEAST_PIECE), _PIECE)
        return numbers

    def _take(self, piece: Numbered) -> NDArray[np.uint16]:
        """The numbers of a piece. If they run out, only those up to there, and then it sweeps."""
        table, stop = [self._numbers.get(token) for token in piece.tokens], len(piece)
        if None in table:
            for index, first in enumerate(piece.firsts().tolist()):
                if table[index] is None:
                    if len(self) == MAX_ALPHABET and not self._free:
                        table, stop = table[:index], first
                        break
                    table[index] = self._add(piece.tokens[index], self.length + first)
        numbers = self._use(np.array(table, np.uint16)[piece.numbers[:stop]])
        if stop < len(piece) and not self._sweep():
            raise RefusedValueError(piece.tokens[len(table)], stop, self._why_full())
        return numbers

    def _use(self, numbers: NDArray[np.uint16]) -> NDArray[np.uint16]:
        start, self.length = self.length, self.length + len(numbers)
        if self._span is not None:
            few = numbers if len(numbers) < len(self) else np.arange(len(self), dtype=np.uint16)
            self._step.uses.append((few, self._last[few]))
            self._last[numbers] = np.arange(start, self.length)
        return numbers

    def _add(self, token: Token, at: int) -> int:
        if len(self) < MAX_ALPHABET:
            number = len(self)
            self.tokens.append(token)
            self.nbytes += token_bytes(token)
        else:
            number = self._free.pop()
            self._step.retired.append(Retired(at, number, self.tokens[number]))
            self.nbytes += token_bytes(token) - token_bytes(self.tokens[number])
            self.tokens[number] = token
        self._numbers[token] = number
        return number

    def _sweep(self) -> bool:
        """Whether it has freed any number."""
        if self._span is None or len(last := self._last[self._kept :]) == 0:
            return False
        rank = min(_SWEPT, len(last)) - 1
        swept = min(int(np.partition(last, rank)[rank]) + 1, self.length - self._span)
        if last.min() >= swept:
            return False
        self.swept = swept
        self._free = self._unused()
        for number in self._free:
            del self._numbers[self.tokens[number]]
        return True

    def _unused(self) -> list[int]:
        free = np.flatnonzero(self._last[self._kept : len(self)] < self.swept) + self._kept
        order: list[int] = free[scrambled_order(self._last[free] * MAX_ALPHABET + free)].tolist()
        return order

    def _index(self) -> None:
        self._free = self._unused()
        free = set(self._free)
        self._numbers = {token: n for n, token in enumerate(self.tokens) if n not in free}
        self.nbytes = sum(map(token_bytes, self.tokens))

    def _why_full(self) -> str:
        where = " in the window" * (self._span is not None)
        return (
            f"is one more than the limit of {MAX_ALPHABET:,} different tokens{where}: "
            "{flag}mask the numbers and ids in them, or group numbers with {flag}bins, "
            "or set a smaller {flag}window"
        )


def scrambled_order(keys: Ints) -> Ints:
    """An order of different keys that looks random, and is the same on every machine."""
    mixed = keys.astype(np.uint64) * _MIX
    order: Ints = ((mixed ^ mixed >> np.uint64(31)) * _MIX).argsort()
    return order


def token_bytes(token: Token) -> int:
    """At most the memory that a vocabulary takes for a token. Python may keep its UTF-8 too."""
    if isinstance(token, tuple):
        return _TOKEN_BYTES + sum(token_bytes(item or 0) for item in token)
    if isinstance(token, int):
        return _TOKEN_BYTES + token.bit_length() // 7
    return _TOKEN_BYTES + len(token) * (1 if token.isascii() else 8)
