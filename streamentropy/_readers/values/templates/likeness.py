"""Whether a new shape is a known template with other names filled in.

A wrong merge spoils two templates and cannot be undone, so words are taken to be the message's own
unless something marks them as names.
"""

import re
from difflib import SequenceMatcher

from .words import BEFORE_VERBS, NOUNS, PREPOSITIONS, is_fixed, is_likely_fixed

MASKED, ANY = "#", "*"  # in a pattern: what `shape_of` masked, and any one name
MOST_WORDS = 48  # later ones are not looked at
WORD = re.compile(r"(#(?![^\w#]*+#)|\w++(?:-++\w++)*+)")  # a run of masks is one word
_CALL = re.compile(r"[a-z]+[A-Z]")

Pattern = tuple[str, ...]


def words_of(shape: str) -> Pattern:
    return tuple(WORD.findall(shape)[:MOST_WORDS])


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

    def as_case_of(self, known: Pattern) -> Pattern | None:
        """Its words, with `ANY` for the names in which it differs; None if it differs otherwise."""
        known = tuple(MASKED if word == ANY else word for word in known)
        steps = SequenceMatcher(None, known, self.words, autojunk=False).get_opcodes()
        same = [word for step, a, b, _, _ in steps if step == "equal" for word in known[a:b]]
        shared = len(same) - same.count(MASKED)
        differences = [step[1:] for step in steps if step[0] != "equal"]
        if shared < len(differences):
            return None
        pattern = list(self.words)
        for a, b, start, end in differences:
            if not self._may_vary(known[a:b], start, end, shared):
                return None
            if a < b:
                pattern[start:end] = [w if is_fixed(w) else ANY for w in self.words[start:end]]
        return tuple(pattern)

    def _may_vary(self, old: Pattern, start: int, end: int, shared: int) -> bool:
        """Whether `old` and the words from `start` to `end` can be two values of one variable."""
        new = self.words[start:end]
        sides = [[word for word in side if word != MASKED] for side in (old, new)]
        names = sides[0] + sides[1]
        if not names:  # a value that one line lacks
            return shared >= 3
        before, after = self._gaps[start].partition(MASKED)[0], self._gaps[end]
        if max(map(len, sides)) > 1 or (sides[1] and after.lstrip().startswith(("=", "()"))):
            return False
        fixed, likely_fixed = any(map(is_fixed, names)), all(map(is_likely_fixed, names))
        if not (old and new):  # a name, where the other line's was masked with the value after it
            joined = after in (":", " (") or (start == 0 and after != " " and shared >= 2)
            return joined and self._word(end) == MASKED and not likely_fixed
        named = self._follows(NOUNS, start)
        set_off = before.rstrip().endswith((":", "(", "[", "<")) and "::" not in before
        hinted = self._is_introduced(start, end) or (set_off and after != " ")
        constant = not named and any(name.isupper() or _CALL.match(name) for name in names)
        if len(names) == 2:
            return (named or hinted) and shared >= 2 and not (fixed or likely_fixed or constant)
        # A word, where the other line has a value. A fixed one at the end is likely an outcome.
        if fixed:
            return (named or hinted) and shared >= 3 and not constant and end < len(self.words)
        return named or hinted or (shared >= 2 and not (likely_fixed or constant))

    def _is_introduced(self, start: int, end: int) -> bool:
        """Whether the words are all of a phrase after a noun or preposition, as in "for x from"."""
        after, following = self._gaps[end], self._word(end)
        if self._word(start - 1) == "to" and self._word(start - 2) in BEFORE_VERBS:
            return False
        ends = after != " " or (
            is_likely_fixed(following) and following not in ("an", "the", "this")
        )
        labels = following == MASKED and after.strip() in ("", ":", "=")
        return ends and not labels and self._follows(NOUNS | PREPOSITIONS, start)

    def _follows(self, cues: frozenset[str], place: int) -> bool:
        adjoins = self._gaps[place].partition(MASKED)[0].strip() in ("", ":", "(", "[", "<")
        return adjoins and self._word(place - 1) in cues

    def _word(self, place: int) -> str:
        return self.words[place].lower() if 0 <= place < len(self.words) else ""
