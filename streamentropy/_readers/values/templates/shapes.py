"""Masking what plainly varies in a message, in which every digit has been replaced by 0.

There are two steps, so that most of the work can be remembered: `roughly_masked` looks at each
word alone, and `shape_of` at the words around it. No pattern goes back over more than one word.
"""

import re
from functools import lru_cache

from .words import is_fixed, is_likely_fixed

_LONGEST_REMEMBERED = 200  # characters of a word
_COMPOUND = re.compile(
    r"""(?<!\w)(?:
        (?P<plain> (?:[a-z]++:/|[A-Z]:|~|\.\.?)?[/\\][^,;()\[\]{}<>"']*+         # a path or a URL
          | (?:[0a-fA-F]{1,4}+::?){2,7}+[0a-fA-F]{1,4}+(?!\w)                   # a MAC, or IPv6
          | (?:[a-f]{6,}+|[Tt]rue|[Ff]alse|null|NULL|None|nil|localhost)(?![-.]?\w) )
      | (?=[^\W0]*+(?:0|\+*+[-./\\@$~+]{1,2}\w)) \w++(?:\+*+[-./\\@$~]{0,2}\w++)*+ (?:\(\))?
    )""",
    re.VERBOSE,
)
# Compounds that say what happened.
_TELLING = re.compile(
    r"""[^\W0]++(?:-++[^\W0]++)++ | I/O
      | [^\W0]++\.[a-z]++[A-Z][^\W0]*+ | [A-Z][^\W0]++\.[a-z]{5,}+ | [\w.]++\(\)    # a method
      | [\w.$]+(?:Exception|Error|\.[A-Z_]{4,}+)""",
    re.VERBOSE,
)
_JSON_KEY = re.compile(r'(?<=[{, ])"([\w#-]++)" ?: ?')
_QUOTED_WORD = re.compile(r'="(\w++)"')
_QUOTED = re.compile(
    r"""(?<=[^\w"#])"(?!(?:GET|HEAD|POST|PUT|PATCH|DELETE|OPTIONS)\ )[^"]*+"(?!\w)
      | (?<=[^\w'#])['`][^'`]*+['`](?!\w)""",
    re.VERBOSE,
)
_DAY = re.compile(
    r"\b(?:(?:Mon|Tue|Wed|Thu|Fri|Sat|Sun"
    r"|Jan|Feb|Mar|Apr|May|Jun|Jul|Aug|Sep|Oct|Nov|Dec),? ){1,2}#"
)
_VALUE = re.compile(r"(?<![\w-])([\w-]++)(=| = )(?:(?![\w-]++=)([^ ,;()\[\]{}=]++)|(?![^ ,;]))")
_TELLING_KEYS = {
    "action",
    "event",
    "method",
    "op",
    "operation",
    "result",
    "state",
    "status",
    "type",
}
_USER = re.compile(r"\b([Uu]ser(?:name)?:? )([\w-]++)(?![=:(])")
_LIST = re.compile(r"(: |[(\[{])([\w#-]++(?:, ?[\w#-]++)++)(?=[)\]}]|$)")
_UNITS = (
    r"(?:[kKMGTP]i?)?[Bb](?:ytes?)?|[mnuµ]?s|(?:milli)?sec(?:ond)?s?|min(?:ute)?s?|hours?|days?"
    r"|[AP]M|UTC|GMT|[A-Z]{1,2}[SD]T"
)
_RUN = re.compile(rf"(?:(?<!\w)[-+])?#(?:[^\w#]{{0,5}}+#| (?:{_UNITS})(?![\w=]))*+")

_REMNANT = re.compile(
    r"""(?<=\#)[:|,]?[\w-]++(?![:=(]|\ [\w=:])              # the rest of a value, as in #:all
      | (?<=[a-z])\#[a-z_]++\b | ^"[\w\#-]++"                  # an action, or a name in quotes
    """,
    re.VERBOSE,
)


def roughly_masked(message: str) -> str:
    """The message with "#" for each number, id, path and dotted name."""
    words = message.split()
    if len(message) > _LONGEST_REMEMBERED < max(map(len, words), default=0):
        return " ".join(map(_masked_word, words))
    return " ".join(map(_remembered_word, words))


def shape_of(text: str) -> str:
    """Roughly masked text with "#" for values known by their setting too, and one for each run."""
    text = _QUOTED.sub("#", _QUOTED_WORD.sub(r"=\1", _JSON_KEY.sub(r"\1=", text)))
    text = _VALUE.sub(_value, _DAY.sub("#", text))
    text = _LIST.sub(_list, _USER.sub(_user, text))
    return _RUN.sub(_run, text)


def without_remnants(shape: str) -> str:
    """A shape with "#" for the parts of values that `shape_of` leaves, too."""
    return _RUN.sub(_run, _REMNANT.sub("#", shape))


def _masked_word(word: str) -> str:
    return _COMPOUND.sub(_compound, word)


_remembered_word = lru_cache(maxsize=8192)(_masked_word)


def _compound(found: re.Match[str]) -> str:
    return found[0] if not found["plain"] and _TELLING.fullmatch(found[0]) else "#"


def _value(found: re.Match[str]) -> str:
    key, equals, value = found.groups()
    return found[0] if value and key.lower() in _TELLING_KEYS else f"{key}{equals}#"


def _user(found: re.Match[str]) -> str:
    return found[0] if is_likely_fixed(found[2]) else f"{found[1]}#"


def _list(found: re.Match[str]) -> str:
    items = [item.strip() for item in found[2].split(",")]
    return found[0] if all(map(is_fixed, items)) else f"{found[1]}#"


def _run(found: re.Match[str]) -> str:
    """One "#", with any bracket or quote that the run leaves unpaired."""
    run = found[0]
    if len(run) == 1:
        return run
    closed = "".join(b for a, b in ("()", "[]", "{}") if run.count(b) > run.count(a))
    opened = "".join(a for a, b in ("()", "[]", "{}") if run.count(a) > run.count(b))
    closed += '"' * (run.count('"') % 2)
    return f"#{closed} {opened}#" if opened else f"#{closed}"
