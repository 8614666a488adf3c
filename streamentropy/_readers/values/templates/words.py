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
ARTICLES = frozenset("a an the this".split())
# Before "to", these make it part of a verb.
BEFORE_VERBS = frozenset(
    """able about attempt attempting failed failing going need needs ready time tried trying unable
    wait waiting want""".split()
)
# What happened and how it ended: messages that differ in one of these are two templates.
_TELLING = frozenset(
    """abort absent accept access active add after alive allow already an and are back bad be been
    before began begin broken busy but can cancel cannot clean clear close closing commit complete
    connect could create critical dead delete deny destroy did died dirty disable disconnect does
    done down drop due empty enable end enter err error exception exist exists exit fail failing
    fails failure fatal fault finish found free full get gone good got had has have hit idle if
    illegal inactive init insert invalid is it join kill leave left loading logoff logon logout lost
    made may miss missing must no non normal not now off offline ok online only open opening or out
    over pass pause pending put ran read ready receive recv reject release reload remove reply reset
    restart resume retry run running save select send sent set should shutdown sleep stale start
    starting startup still stop stopping succeed success successful suspend than that the this
    timeout too try under unknown unlock up update use valid wait waiting wake warn warning was were
    when where which while will without write written wrote yes""".split()
)
# What it happened to. These are a message's own words too, but now and then a name.
_COMMON = frozenset(
    """address all any attempt buffer bytes change check code cold connection content count data
    disk entry event fast first header high hot id info input last length limit line link list load
    local login low max memory message min mode new next number object old order output packet
    password path port progress range reason record remote request response result rule session
    signal size slow socket source space state status stream system time token type value values
    version""".split()
)
_INFLECTED = re.compile(r"[a-z]{3}(?:ed|ly|[ai]ble)$")


def is_telling(word: str) -> bool:
    """Whether the word says what happened, so that hardly a name is spelt like it."""
    word = word.lower()
    return word in _TELLING or word in PREPOSITIONS or _INFLECTED.search(word[-7:]) is not None


def is_fixed(word: str) -> bool:
    """Whether the word reads as part of a message, and not as a name."""
    return word.lower() in _COMMON or is_telling(word)


def is_likely_fixed(word: str) -> bool:
    """The same, with endings that names have too, as in "staging" and "production"."""
    return is_fixed(word) or (len(word) > 5 and word.endswith(("ing", "tion", "sion")))
