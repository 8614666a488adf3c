"""Learning templates so that no line's symbol ever changes.

All that is learnt is a list of rules, each a pattern of words and a template. The first rule that
matches a line decides, and rules are only ever added at the end, for a line that none matched. So
a template grows by gaining rules, and no later rule can take a line from an earlier one.
"""

import json
import re
from collections import Counter
from itertools import chain, count
from typing import Any, NamedTuple, Self

from ...._core.encoding.tokens import MAX_TOKEN_BYTES
from .headers import message_of
from .likeness import ANY, MASKED, MOST_WORDS, WORD, Pattern, Shape, words_of
from .loose_headers import loose_message_of
from .shapes import roughly_masked, shape_of, without_remnants
from .words import is_fixed, is_likely_fixed

MOST_RULES = 4096
MOST_STATE_BYTES = 1 << 20
_LARGEST_RULE = 1 << 15  # bytes of JSON, with its symbol
_VERSION = 2  # templates begun under version 1 keep its fewer headers and masks
_LONGEST_LINE, _LONGEST_MESSAGE = 16_384, 2048  # characters looked at
_MOST_REMEMBERED, _LONGEST_REMEMBERED = 8192, 400
_LONGEST_KEPT = 512  # characters of a shape that is kept with its rule
_NEAREST = 12  # rules that a new shape is held against
_VARIANTS = 6  # rules that differ only in the same places, before those are taken for names
_COLOUR = re.compile(r"\x1b\[[\d;]{0,32}m")
_CONTROLS = bytes([*range(9), *range(10, 32), 127])
_PLAIN = bytes.maketrans(b"123456789" + _CONTROLS, b"0" * 9 + b" " * len(_CONTROLS))


class _Rule(NamedTuple):
    pattern: Pattern
    symbol: str
    text: str  # the shape that it was made for, if that was kept

    def shape(self) -> Shape:
        return Shape(self.text or " ".join(self.pattern).replace(ANY, MASKED))


class Templates:
    """Gives each log line its template's symbol, which depends only on the lines before it."""

    def __init__(self) -> None:
        self._symbols: dict[str, int] = {}  # each template's, with its number
        self._rules: list[_Rule] = []
        self._names: set[str] = set()  # words that rules have taken for names
        self._version = _VERSION
        self._state_bytes = 64
        # Rules' numbers: by length, places of names and pattern; and by each word that they hold.
        self._by_layout: dict[int, dict[tuple[int, ...], dict[Pattern, int]]] = {}
        self._by_word: dict[str, list[int]] = {}
        self._remembered: dict[str, str] = {}  # recent messages' symbols, only to save time

    @property
    def changes(self) -> int:
        """A count that rises whenever `state()` changes, and only then. It is restored too."""
        return len(self._rules)

    @property
    def full(self) -> bool:
        """Whether learning has ended. A line of no known template is then only masked."""
        return self.changes >= MOST_RULES or self._state_bytes > MOST_STATE_BYTES - _LARGEST_RULE

    def symbol(self, line: str) -> str:
        """Readable text of 1 to 1,024 bytes."""
        message = roughly_masked(self._message(plain(line))[:_LONGEST_MESSAGE])
        symbol = self._remembered.get(message)
        if symbol is None:
            shape = shape_of(message)
            shape = shape if self._version == 1 else without_remnants(shape)
            symbol = self._matched(words_of(shape)) or self._learnt(shape)
            if len(self._remembered) == _MOST_REMEMBERED:
                self._remembered.clear()
            if len(message) <= _LONGEST_REMEMBERED:
                self._remembered[message] = symbol
        return symbol

    def state(self) -> dict[str, Any]:
        """What has been learnt: at most `MOST_STATE_BYTES` from `json.dumps`."""
        rules = list(map(self._saved, self._rules))
        return {"version": self._version, "symbols": list(self._symbols), "rules": rules}

    @classmethod
    def restored(cls, state: object) -> Self:
        """A learner that goes on from `state()`. Raises ValueError for anything else."""
        match state:
            case {"version": version, "symbols": list(symbols), "rules": list(rules)}:
                if version not in (1, _VERSION):
                    raise ValueError("the saved templates are of an unknown version")
            case _:
                raise ValueError("the saved templates lack their version, symbols or rules")
        templates = cls()
        templates._version = int(version)
        for place, rule in enumerate(rules, 1):
            if templates.full:
                raise ValueError("the saved templates are past the limit on their size")
            if not _is_rule(rule, symbols):
                raise ValueError(f"rule {place} of the saved templates is malformed")
            templates._add(_Rule(tuple(rule[0].split()), symbols[rule[1]], "".join(rule[2:])))
        if list(templates._symbols) != symbols:
            raise ValueError("the saved templates' symbols do not fit their rules")
        return templates

    def _message(self, line: str) -> str:
        return message_of(line)[0] if self._version == 1 else loose_message_of(line)

    def _saved(self, rule: _Rule) -> list[str | int]:
        saved: list[str | int] = [" ".join(rule.pattern), self._symbols[rule.symbol]]
        return [*saved, rule.text] if rule.text else saved

    def _matched(self, words: Pattern) -> str | None:
        """The symbol of the first rule that matches."""
        numbers = []
        for places, patterns in self._by_layout.get(len(words), {}).items():
            number = patterns.get(_with_names(words, places))
            if number is not None and not any(is_fixed(words[place]) for place in places):
                numbers.append(number)
        return self._rules[min(numbers)].symbol if numbers else None

    def _learnt(self, text: str) -> str:
        """The symbol of a shape that no rule matches, once a rule has been added for it."""
        if self.full:
            return self._unused(text)
        shape, text = Shape(text), text if len(text) <= _LONGEST_KEPT else ""
        nearest = self._nearest(shape.words)
        for rule in nearest:
            if pattern := shape.as_case_of(rule.shape(), self._names):
                return self._add(_Rule(pattern, rule.symbol, text))
        pattern = _with_names(
            shape.words, _varying(shape.words, [rule.pattern for rule in nearest])
        )
        shown = shape.shown(pattern)
        symbol = self._matched(words_of(shown)) or self._unused(shown)
        return self._add(_Rule(pattern, symbol, text))

    def _nearest(self, words: Pattern) -> list[_Rule]:
        """The rules with the most words in common and the fewest others, older ones first."""
        own = set(words) - {MASKED}
        shared = Counter(chain.from_iterable(self._by_word.get(word, ()) for word in own))
        ranked = sorted(
            (len(self._rules[number].pattern) - 2 * common, number)
            for number, common in shared.items()
            if 2 * common >= len(own)
        )
        return [self._rules[number] for _, number in ranked[:_NEAREST]]

    def _unused(self, text: str) -> str:
        """The text as a symbol that no template has."""
        text = text.encode()[: MAX_TOKEN_BYTES - 8].decode(errors="ignore") or "(blank)"
        choices = chain([text], (f"{text} ({number})" for number in count(2)))
        return next(choice for choice in choices if choice not in self._symbols)

    def _add(self, rule: _Rule) -> str:
        pattern, symbol, text = rule
        if symbol not in self._symbols:
            self._symbols[symbol] = len(self._symbols)
            self._state_bytes += len(json.dumps(symbol)) + 2
        self._state_bytes += len(json.dumps(self._saved(rule))) + 2
        number = len(self._rules)
        self._rules.append(rule)
        places = tuple(place for place, word in enumerate(pattern) if word == ANY)
        named = (word for word, own in zip(words_of(text), pattern, strict=False) if own == ANY)
        self._names.update(named)
        layouts = self._by_layout.setdefault(len(pattern), {})
        layouts.setdefault(places, {}).setdefault(pattern, number)
        for word in set(pattern) - {MASKED, ANY}:
            self._by_word.setdefault(word, []).append(number)
        return symbol


def plain(line: str) -> str:
    """The line's start as valid Unicode, with 0 for each digit and no colours or controls."""
    line = line[:_LONGEST_LINE]
    if "\x1b" in line:
        line = _COLOUR.sub("", line)
    return line.encode(errors="replace").translate(_PLAIN).decode()


def _with_names(words: Pattern, places: tuple[int, ...]) -> Pattern:
    pattern = list(words)
    for place in places:
        pattern[place] = ANY
    return tuple(pattern)


def _varying(words: Pattern, others: list[Pattern]) -> tuple[int, ...]:
    """The places, if any, in which alone so many others differ that they must hold names."""
    differing = Counter(
        tuple(place for place, word in enumerate(words) if word != other[place])
        for other in others
        if len(other) == len(words)
    )
    for places, variants in differing.most_common(1):
        kept = set(_with_names(words, places)) - {MASKED, ANY}
        fixed = any(is_likely_fixed(words[place]) for place in places)
        if variants >= _VARIANTS and kept and not fixed:
            return places
    return ()


def _is_rule(rule: object, symbols: list[object]) -> bool:
    match rule:
        case [str(pattern), int(number), *text] if 0 <= number < len(symbols):
            words, symbol = pattern.split(), symbols[number]
            return (
                isinstance(symbol, str)
                and 0 < len(encoded := symbol.encode(errors="replace")) <= MAX_TOKEN_BYTES
                and encoded.decode() == symbol
                and list(map(type, text)) in ([], [str])
                and len(json.dumps([pattern, symbol, *text])) < _LARGEST_RULE
                and len(words) <= MOST_WORDS
                and all(word == ANY or WORD.fullmatch(word) for word in words)
            )
    return False
