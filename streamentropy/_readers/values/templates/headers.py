"""Finding a line's message behind a header whose format nobody has stated.

Nothing here is learnt, so a line's message is the same whenever it comes. Each leading field is
given a letter for its kind, and a header is a pattern in those letters:

    Dec 24 10:15:01 atlas sshd[71]: Connection closed        10:15:01 [main] INFO a.Pool - Closed
    M   N  T        W     G         F          F             T        B      L    D      P F

Every digit has been replaced by 0. Only a line's start is looked at, which bounds the time.
"""

import re
from functools import lru_cache

from .words import is_likely_fixed

_LONGEST_HEADER, _MOST_FIELDS = 400, 18
LEVELS = (
    "TRACE|DEBUG|INFO|INFORMATION|NOTICE|WARN|WARNING|ERR|ERROR|SEVERE|FATAL|CRIT|CRITICAL|ALERT"
    "|EMERG|PANIC|FAILURE|FINE|FINER|FINEST|VERBOSE|LOG|DBG|INF|WRN"
)
_DATE = r"(?:0000[-/.]00?[-/.]00?|00?[-/.]00[-/.]00(?:00)?|00?/00?/0000)(?![.:0])"
# The first that fits. A plain word is F if `is_likely_fixed`, and what fits none is X.
_KINDS = {
    "I": r"[|\t]",
    "K": rf"(?:\w+\.)?(?:{LEVELS}):",  # a level that ends the header
    "L": rf"(?:{LEVELS}) *|[\[<(] *(?:\w+:)?(?i:{LEVELS})0? *[\]>)]:?",
    "l": rf"(?i:{LEVELS})",  # a level, or just a word
    "A": r"[VDIWEF]",  # Android's levels
    "M": r"Jan|Feb|Mar|Apr|May|Jun|Jul|Aug|Sep|Oct|Nov|Dec",
    "S": r"0000-00-00T00:00[-+:.,0Z]*",
    "E": r"0{10}(?:000|\.0+)?",  # seconds since 1970
    "T": rf"[\[(]?(?:[\w ,./-]*?0:00?:0|{_DATE}|00:00\b| *0+\.0{{6}}\]).*",
    "Z": r"(?:Mon|Tue|Wed|Thu|Fri|Sat|Sun|[AP]M|UTC|GMT|[A-Z]{1,2}[SD]T|CET|EET),? *",
    "G": r"[^\[]+\[0+\]:",  # program[pid]:
    "H": r"[^\[]+\[0+\]",
    "B": r"[\[(].*[\])]:?",
    "R": r"--",
    "P": r"[^\w\"'{]+",
    "N": r"[-+*#]?0[^=]*",
    "Q": r"[\w$]++(?:[./@][\w$-]++)++(?::0+[:\]]|:)",  # a dotted logger or a file, and its end
    "C": r"[^\"=]+:|[A-Z]+  ",  # a tag, or a padded column
    "D": r"(?=[\w$/-]*?(?:0|\w(?:[./@]|::?)\w))[^\"=(]+",  # a name with a digit, a dot or such
    "U": r"[A-Z][A-Z_]+",
    "W": r"[\w-]+",
}
_KIND = re.compile("|".join(f"(?P<{kind}>{form})" for kind, form in _KINDS.items()))
# Brackets, two deep, hold a field together.
_FIELD = re.compile(
    r" *+(?:[^ |\t\[]++(?!\[|  )|[|\t]|[A-Z]{2,}+  "
    r"|(?:[^ |\t\[]++|\[(?:[^\[\]]++|\[[^\[\]]*+\])*+\]|\[)++)"
)
# A time, after what may precede one: a file's or container's name, or an access log's client.
_TIME = r"(?: (?: [^FW]{1,3}? | W I | [DN] P [WF] )?? (?: [TS] | M N ) | [PUN]? E )"
_HEADER = re.compile(
    rf"""
    # Fields between bars or tabs.
      [TSENMZ]++ (?: I [^I] (?=I) ){{1,6}} I (?: [DN] P )?
    # Android: the level is one letter.
    | [TN] T N{{0,3}} A [^CGQP]{{0,2}} [CGQP]
    # Syslog, perhaps behind a collector's fields: the time, the host and the program.
    | (?: [PUN]? [ETS] [^CGQKL]{{0,3}}? )? (?: M N T [WFDUN] | S [WDUN] )
        (?: [WFDUN]{{0,3}} (?: G | H B? ) | [CQ] ) (?P<syslog>)
    # A level, with the time and such before it, and the thread and logger after it.
    | (?: W? {_TIME} (?: [TSEMZNDUBPRAI]{{0,12}}? | [^CGQKL]{{0,8}}? (?=[LK]) )
        | [ZNDBP]{{0,4}} (?=[LK]) )
        (?: K | (?: L | (?<=[TSZ])l ) [TSENBPRZ]*+
            (?: [CQG] (?<!P.) | (?<![BD]P) [DH] [DBN]{{0,3}} P? | (?<![BD]P) [WFU] P )? B* )
    # A row of a table: its number, a few names, the time and a flag.
    | N [^CGQ]{{1,4}} E N
    # A time alone.
    | M N T [WDU]
    | {_TIME} [TSEMZNBPR]*+ (?: [QG] | [DW] N? P | D (?=[BN]) )?
    """,
    re.VERBOSE,
)
# Headers that are not fields apart.
_JOINED = re.compile(
    rf"""(?:{LEVELS}):[\w.]++:                                      # Python's default
      | [VDIWEF]/[^(:]{{1,40}}+\(\ *0+\):                            # Android's brief form
      | <0{{1,3}}>0(?:\ [^ ]++){{5}}\ (?:-|(?:\[[^\]]*+\])++)        # RFC 5424
      | <0{{1,3}}>                                                   # a syslog priority
    """,
    re.VERBOSE,
)
# How a program's own header, behind syslog's, may start.
_OWN_HEADER = re.compile(rf" *(?:[0\[{{<]|[IWEF]0000 |(?:{LEVELS})\b|(?:time|ts|t|level)=)")
_RECORD = re.compile(r"\{|[\w.@]++=")  # JSON, or key=value
_TEXT = r'"((?:[^"\\]++|\\.)*+)'
_MESSAGE_FIELDS = [
    re.compile(rf'[" ](?:msg|message|MESSAGE|Message|@mt?)(?:" ?: ?|=)(?:{_TEXT}|(\w++)(?![^ ]))'),
    re.compile(rf'[" ](?:event|log)(?:" ?: ?|=){_TEXT}'),
]
_ESCAPE = re.compile(r'\\(?:(["\\/])|[nrt])')
_WORD = re.compile(r"(?<![\w./-])[^\W0]{2,}+(?![\w/-]|\.\w)")


def message_of(line: str) -> tuple[str, str]:
    """What follows the time, host, level and such, and the kinds of those. There may be none."""
    line, kinds, syslog = _behind_header(line)
    if syslog and _OWN_HEADER.match(line):
        line = _behind_header(line.lstrip())[0] or line
    return line, kinds


def _behind_header(line: str) -> tuple[str, str, bool]:
    """The same, and whether the header was syslog's."""
    if _RECORD.match(line):
        line = _message_field(line)
    if joined := _JOINED.match(line):
        line = line[joined.end() :]
    fields = _FIELD.findall(line, 0, _LONGEST_HEADER)[:_MOST_FIELDS]
    kinds = "".join(map(_kind, fields))
    count, syslog = _header(kinds)
    start = len("".join(fields[:count]))
    if kinds.endswith("C", 0, count) and not _WORD.search(line, start):
        start -= len(fields[count - 1])  # "INFO Uptime: 7" has no tag
    return line[start:], kinds[:count], syslog


@lru_cache(maxsize=4096)
def _header(kinds: str) -> tuple[int, bool]:
    """How many fields the header has, and whether it is syslog's."""
    header = _HEADER.match(kinds)
    return (header.end(), header["syslog"] is not None) if header else (0, False)


def _message_field(record: str) -> str:
    for pattern in _MESSAGE_FIELDS:
        if found := pattern.search(f" {record}"):
            return _ESCAPE.sub(lambda escape: escape[1] or " ", found[found.lastindex or 0])
    return record


@lru_cache(maxsize=4096)
def _kind(field: str) -> str:
    field = field.lstrip(" ")
    found = _KIND.fullmatch(field)
    kind = (found and found.lastgroup) or "X"
    return "F" if kind == "W" and is_likely_fixed(field) else kind
