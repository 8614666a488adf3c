"""Setting aside what is left of a header whose fields come in none of the usual orders.

Such a header is known by its end: the last level, bracket or separator before the prose begins.

    atlas billing 2026-12-24T10:00:00Z I NETWORK [conn42] Lease renewed
    w     f       t                    a w       b        u     p

Every digit has been replaced by 0, and only a line's start is looked at.
"""

import re
from functools import lru_cache

from .headers import LEVELS, message_of
from .words import is_likely_fixed, is_telling

_LONGEST_HEADER, _MOST_FIELDS = 300, 12
_FIELD = re.compile(r"\s*+(?:(?:\[[^\]]*+\]|\([^)]*+\)|\{[^}]*+\}|<[^>]*+>)++:?(?!\S)|\S++)")
# The first that fits. Of plain words, p is surely prose, f likely so, u has a capital, w is other.
_KINDS = {
    "t": r"\S*?(?:0:00:0|0000[-/.]00[-/.]00|0{10}).*",
    "l": rf"(?:{LEVELS}):?|[\[<(] *(?i:{LEVELS}|[VDIWEF]) *[\]>)]:?",
    "i": r"(?:info|debug|warn):?",  # likely a level
    "a": rf"(?i:{LEVELS}):?|[VDIWEF]",  # a level, or just a word
    "b": r"[\[{<][^\"']*[\]}>]:?",
    "r": r"\(.*\):?",
    "s": r"::|\|+|>>",  # a separator that prose does not use
    "d": r"-+|[:>]",
    "k": r"\w+=[^\s,]*",
    "p": r".*(?:[\"'=,{]|\(\)|::[a-z]+[A-Z]).*",
    "c": r".+:",
    "n": r".*[0./@:].*|\W+",
}
_KIND = re.compile("|".join(f"(?P<{kind}>{form})" for kind, form in _KINDS.items()))
_AFTER_LEVEL = r"(?: [^p]{0,4}? s )+ | [brnk]*+ (?: (?: w{1,2} | u ) [brn]*+ )? d | (?: n?[br] )+"
_NAMES = r"(?: [^puwf]*+ [uwf] ){0,4} [^puwf]*"
_AFTER_TIME = rf"""(?: [^p]*? s )+
    | {_NAMES} (?: l | (?<![uf])i | (?<![uwf])a | (?<=[wn]w)a | [ia](?=[bcdr]) )
        (?: {_AFTER_LEVEL} | w?[bc] )?
    | (?! u[bwfc] ) {_NAMES} (?: (?<!f)[bd] | (?<!f)(?<![wf][wn])c | (?<![uwfn])r )"""
_ANYWHERE = rf"(?= [^p]* t [^p]* [liabsdc] | (?!u) [^pf]{{0,3}} [li] ) (?: {_AFTER_TIME} )"
# What may remain, by the kinds of the header that was found.
_REMAINDERS = [
    (re.compile(found), re.compile(remainder, re.VERBOSE))
    for found, remainder in [
        ("", rf"{_ANYWHERE} | b+ (?: w? b )*"),
        ("[^KLlAGHQCI]+", _AFTER_TIME),  # a time alone
        (".*I", _AFTER_LEVEL),  # fields between bars
        ("[^KLl]+|.*[GQC]", _ANYWHERE),  # a whole header, so only a second one may follow
        (".*", _AFTER_LEVEL),
    ]
]
_TIME = r"[0 :./TZ+-]{0,16}?0:00?:0[0.Z+-]*+(?::000|,000)?+(?:\ [AP]M)?"
_JOINED = re.compile(
    rf"""
    # Columns, with a time among the first three, up to the one that holds prose.
      (?: [^,;|\t]{{0,40}}+ [,;|\t] ){{0,2}}? "? {_TIME} "? (?P<mark> [,;|\t] ) (?!\ )
        (?: (?: (?! (?P=mark) | \ [a-z] ) [^=] ){{0,60}}+ (?P=mark) (?!\ ) ){{1,8}} "?
    # Python's, between colons.
    | {_TIME} : (?: (?:{LEVELS}) : (?: [\w.]++ : )? | [\w.]++ : (?:{LEVELS}) : )
    # Brackets around every field, and the message too.
    | (?: \[ [^\]"]{{1,80}}+ \] \ ){{2,4}} \["
    """,
    re.VERBOSE,
)
_WORD = re.compile(r"(?<![^\s(\[])[^\W0]{2,}+(?![\w/]|\.\w)")


def loose_message_of(line: str) -> str:
    """What follows the header, of whatever order."""
    if (joined := _JOINED.match(line)) and _WORD.search(line[joined.end() :]):
        return line[joined.end() :].removesuffix('"')
    line, header = message_of(line)
    fields = _FIELD.findall(line, 0, _LONGEST_HEADER)[:_MOST_FIELDS]
    count = _count(header, "".join(map(_kind, fields)))
    start = len("".join(fields[:count]))
    return line[start:] if count and _WORD.search(line[start:]) else line


@lru_cache(maxsize=4096)
def _count(header: str, kinds: str) -> int:
    """How many more fields belong to the header."""
    remainder = next(rest for found, rest in _REMAINDERS if found.fullmatch(header)).match(kinds)
    return remainder.end() if remainder else 0


@lru_cache(maxsize=4096)
def _kind(field: str) -> str:
    field = field.lstrip()
    found = _KIND.fullmatch(field)
    kind = (found and found.lastgroup) or "w"
    if kind not in "wc" or field.isupper():
        return kind
    word = field.removesuffix(":")
    if is_telling(word):
        return "p"
    return "c" if kind == "c" else "u" if word.istitle() else "f" if is_likely_fixed(word) else "w"
