"""Whether a new shape is a known template with other names filled in.

The two are aligned, and each side of each difference is rated by how much it looks like a value.
The less it does, the more words they must share: a wrong merge spoils two templates for good.
"""

import re
from collections.abc import Container
from difflib import SequenceMatcher
from enum import IntEnum

from .words import (
    ARTICLES,
    BEFORE_VERBS,
    NOUNS,
    PREPOSITIONS,
    is_fixed,
    is_likely_fixed,
    is_telling,
)

MASKED, ANY = "#", "*"  # in a pattern: what `shape_of` masked, and any one name
MOST_WORDS = 48  # later ones are not looked at
WORD = re.compile(r"(#(?![^\w#]*+#)|\w++(?:-++\w++)*+)")  # a run of masks is one word
_CODE = re.compile(r".+[A-Z]")  # a constant or a method
_JOINTS = (":", ",", "(", " (", " [")  # between a name and its number
_OPENS, _CLOSES = re.compile(r"""[(\[{<"][^)\]}>]*$"""), re.compile(r"""[^(\[{<]*[)\]}>"]""")

Pattern = tuple[str, ...]


class Look(IntEnum):
    """What some words look like."""

    OWN = 0  # the message's own
    COMMON = 1  # the same, though a name could be spelt so
    PLAIN = 2  # a word of which nothing is known
    PLACED = 3  # the same, where a name could stand: at the end of a phrase
    NAME = 4  # marked as one by what is around it
    MASK = 5
    KNOWN = 6  # taken for a name before


_NEVER = MOST_WORDS + 1
# The words that two shapes must share, by the greater and then the lesser look in a difference.
_NEEDED = {
    Look.PLACED: {Look.PLAIN: 4, Look.PLACED: 3},
    Look.NAME: {Look.PLAIN: 2, Look.PLACED: 2, Look.NAME: 2},
    Look.MASK: {Look.COMMON: 3, Look.PLAIN: 2, Look.PLACED: 1, Look.NAME: 1},
    Look.KNOWN: {Look.COMMON: 2},
}


def words_of(shape: str) -> Pattern:
    return tuple(WORD.findall(shape)[:MOST_WORDS])


def _needed(*looks: Look) -> int:
    if min(looks) >= Look.PLAIN and max(looks) == Look.KNOWN:
        return 1
    return _NEEDED.get(max(looks), {}).get(min(looks), _NEVER)


def _generalised(word: str) -> str:
    return word if is_fixed(word) else ANY


class Shape:
    """A masked message as words, with the punctuation around each."""

    def __init__(self, text: str) -> None:
        parts = WORD.split(text, MOST_WORDS)
        self.words: Pattern = tuple(parts[1::2])
        self._gaps = parts[::2]

    def shown(self, pattern: Pattern) -> str:
        """Its text, with "#" for the pattern's names and <brackets> around other likely ones."""
        text = self._gaps[0]
        for place, word in enumerate(self.words):
            if pattern[place] == ANY:
                word = MASKED
            elif word.islower() and not is_fixed(word) and self._is_introduced(place, place + 1):
                word = f"<{word}>"
            text += word + self._gaps[place + 1]
        return text

    def as_case_of(self, known: "Shape", names: Container[str]) -> Pattern | None:
        """Its words, with `ANY` for the names in which it differs; None if it differs otherwise."""
        steps = SequenceMatcher(None, known.words, self.words, autojunk=False).get_opcodes()
        same = [word for step, a, b, _, _ in steps if step == "equal" for word in known.words[a:b]]
        shared = len(same) - same.count(MASKED)
        differences = [step[1:] for step in steps if step[0] != "equal"]
        if shared < len(differences):
            return None
        pattern = list(self.words)
        for a, b, start, end in differences:
            if a == b:
                needed = self._needed_to_omit(start, end, names)
            elif start == end:
                needed = known._needed_to_omit(a, b, names)
            else:
                needed = _needed(known._look(a, b, names), self._look(start, end, names))
            if shared < needed:
                return None
            if a < b or self._word(end) == MASKED:
                pattern[start:end] = [_generalised(word) for word in self.words[start:end]]
        return tuple(pattern)

    def _needed_to_omit(self, start: int, end: int, names: Container[str]) -> int:
        """The words to be shared with a shape that has nothing in place of these."""
        words, look = self.words[start:end], self._look(start, end, names)
        if look == Look.MASK or words == self.words[:start][-len(words) :]:
            return 3  # a value that one line lacks, or one more item of a list
        # Next to a mask, the other's name may have been masked as one with it.
        if self._word(end) == MASKED and self._gaps[end] in _JOINTS and look > Look.OWN:
            look = max(look, Look.PLACED) if self._gaps[end] == ":" else max(look, Look.PLAIN)
            return _needed(Look.MASK, look) + (start == 0)
        if MASKED in (self._word(start - 1), self._word(end)) and look >= Look.NAME:
            return 2
        return 5 if self._is_enclosed(start, end) else _NEVER

    def _look(self, start: int, end: int, names: Container[str]) -> Look:
        """By the words themselves where that settles it, and else by their place."""
        words = [word for word in self.words[start:end] if word != MASKED]
        inner, enclosed = self._gaps[start + 1 : end], self._is_enclosed(start, end)
        if not words:
            return Look.MASK
        if any(gap.lstrip().startswith(("=", "()")) for gap in (*inner, self._gaps[end])):
            return Look.OWN  # a key or a call
        if all(word in names for word in words):
            return Look.KNOWN
        telling = any(map(is_telling, words))
        if len(words) > 1 and (inner[0] in _JOINTS or self._is_titled(start, end)) and not telling:
            return Look.NAME  # in parts, as bash:all and Disk Helper are
        if start and len(words) > 1:
            return Look.PLAIN if enclosed else Look.OWN  # a phrase
        if telling:
            return Look.COMMON if enclosed or "-" in words[0] else Look.OWN
        if enclosed:
            return Look.NAME
        if any(is_fixed(word) or word in NOUNS for word in words):
            return Look.COMMON
        return self._look_in_place(words, start, end)

    def _look_in_place(self, words: list[str], start: int, end: int) -> Look:
        before, after = self._gaps[start].partition(MASKED)[0], self._gaps[end]
        previous, following = self._word(start - 1), self._word(end)
        label = after.rstrip() in (":", ":]") or (after == " " and following == MASKED)
        ends = after != " " or not following or is_telling(following)
        leads = start == 0 and words[-1].islower()
        if self._follows(NOUNS, start) and (ends or not is_fixed(following)):
            return Look.NAME
        counted = previous == MASKED and before == " " and words[0].endswith("s")
        if counted or any(map(_CODE.match, words)) or ("_" in words[0] and after.startswith("(")):
            return Look.COMMON
        set_off = before.rstrip().endswith(":") and "::" not in before and after != " "
        if (
            set_off
            or self._is_introduced(start, end)
            or (self._is_titled(start, end) and not label)
        ):
            return Look.NAME
        if previous == "to" or following in ARTICLES or words[-1][0].isupper():
            return Look.COMMON  # a verb, or the start of a sentence
        if any(is_likely_fixed(word) or "_" in word for word in words):
            return Look.PLAIN
        if label:
            return Look.PLACED if self._follows(PREPOSITIONS, start) else Look.PLAIN
        if leads and is_likely_fixed(following):
            return Look.NAME
        return Look.PLACED if ends or leads else Look.PLAIN

    def _is_titled(self, start: int, end: int) -> bool:
        """Whether the words have capitals in the midst of a sentence."""
        titled = all(word.istitle() or word == MASKED for word in self.words[start:end])
        return titled and start > 0 and self._gaps[start] == " "

    def _is_enclosed(self, start: int, end: int) -> bool:
        return bool(_OPENS.search(self._gaps[start]) and _CLOSES.match(self._gaps[end]))

    def _is_introduced(self, start: int, end: int) -> bool:
        """Whether the words are all of a phrase after a noun or preposition, as in "for x from"."""
        after, following = self._gaps[end], self._word(end)
        if self._word(start - 1) == "to" and self._word(start - 2) in BEFORE_VERBS:
            return False
        ends = after != " " or (is_likely_fixed(following) and following not in ARTICLES)
        labels = following == MASKED and after.strip() in ("", ":", "=")
        return ends and not labels and self._follows(NOUNS | PREPOSITIONS, start)

    def _follows(self, cues: frozenset[str], place: int) -> bool:
        adjoins = self._gaps[place].partition(MASKED)[0].strip() in ("", ":", "(", "[", "<")
        return adjoins and self._word(place - 1) in cues

    def _word(self, place: int) -> str:
        return self.words[place].lower() if 0 <= place < len(self.words) else ""
