"""The little English that tells a message's own words from the names filled into it."""

# ruff: noqa: SIM905

import re

# A name often follows one of these, and nearly always one of the nouns.
PREPOSITIONS = frozenset("as at by for from in into of on through to via with".split())
NOUNS = frozenset(
    """account app application bucket channel class client cluster collection column command
    container database db device directory domain file folder group host hostname index interface
    job key label lock member module name named namespace node package partition peer plugin pod
    pool process profile project queue replica role server service table tag target task tenant
    thread topic unit user username volume worker zone""".split()
)
# Before "to", these make it part of a verb.
BEFORE_VERBS = frozenset(
    """able about attempt attempting failed failing going need needs ready time tried trying unable
    wait waiting want""".split()
)
# What happened, how it ended, and to what: messages that differ in one of these are two templates.
_FIXED = frozenset(
    """abort absent accept access active add address after alive all allow already an and any are
    attempt back bad be been before began begin broken buffer busy but bytes can cancel cannot
    change check clean clear close closing code cold commit complete connect connection content
    could count create critical data dead delete deny destroy did died dirty disable disconnect disk
    does done down drop due empty enable end enter entry err error event exception exist exists exit
    fail failing fails failure fast fatal fault finish first found free full get gone good got had
    has have header high hit hot id idle if illegal inactive info init input insert invalid is it
    join kill last leave left length limit line link list load loading local login logoff logon
    logout lost low made max may memory message min miss missing mode must new next no non normal
    not now number object off offline ok old online only open opening or order out output over
    packet pass password path pause pending port progress put ran range read ready reason receive
    record recv reject release reload remote remove reply request reset response restart result
    resume retry rule run running save select send sent session set should shutdown signal size
    sleep slow socket source space stale start starting startup state status still stop stopping
    stream succeed success successful suspend system than that the this time timeout token too try
    type under unknown unlock up update use valid value values version wait waiting wake warn
    warning was were when where which while will without write written wrote yes""".split()
)
_INFLECTED = re.compile(r"[a-z]{3}(?:ed|ly|[ai]ble)$")


def is_fixed(word: str) -> bool:
    """Whether the word reads as part of a message, and not as a name."""
    word = word.lower()
    return word in _FIXED or word in PREPOSITIONS or _INFLECTED.search(word[-7:]) is not None


def is_likely_fixed(word: str) -> bool:
    """The same, with endings that names have too, as in "staging" and "production"."""
    return is_fixed(word) or (len(word) > 5 and word.endswith(("ing", "tion", "sion")))
