"""Text that no reader knows, but that is hardly meant to be measured byte by byte.

Prose, logs and source code raise no doubt.
"""

import re
from collections import Counter

_SAMPLE = 8_192  # characters
_NUMERAL = re.compile(r"(?:0?x|0b)?[\da-f]+[hul]?", re.IGNORECASE)
_HEX_RUN = re.compile(r"(?:(?:0x|\\x)?[\da-f]{2}[ ,:]{0,2}){8,}+", re.IGNORECASE)
_OFFSET = re.compile(r"0[\da-fx]{5,}:? ", re.IGNORECASE)
_BRACKETED = re.compile(r"\W?(?:\{.*\}|\(.*\)|\[.*\]),?")
_LIST = re.compile(r"\s*[\[({]?(?:\s*+(?:\w++|'[^']*+'|\"[^\"]*+\")[,;|]){32}")
_BLOB = re.compile(r"(?:['\"]|base64,|<~)[\w+/-]{256}|(?:\nM[ -`]{60}\r?){3}", re.ASCII)
_LABELLED = re.compile(
    r"(?=.*[g-zG-Z=]).{0,24}#(?:[^\w ]\S{0,5}| ?\w{0,3})"
)  # a line, with # for its numbers


def doubt_about(text: str) -> str | None:
    """What the text seems to be, and what to do about that."""
    text = text[len(text) // 4 :][:_SAMPLE] if text.count("\n") > 64 else text[:_SAMPLE]
    lines = [line.strip() for line in text.split("\n")[1:-1] if line.strip()]
    most = max(0.9 * len(lines), 8)
    if sum(bool(_OFFSET.match(line)) for line in lines) > most:
        return "a dump in a form that is not known: make it with xxd"
    if 2 * sum(map(len, _HEX_RUN.findall(text))) > len(text) and _has_hex_letters(text):
        return "hex among other text: leave only the hex"
    forms = Counter(re.sub(r"-?\d[\d.]*", "#", line) for line in lines).most_common(1)
    if any(_LABELLED.fullmatch(form) and n > most for form, n in forms):
        return "numbers with labels: pick one out of each line with --match"
    if _is_numeric(text):
        return (
            "mostly numbers, but neither a table nor a list: read a --column, "
            "or all between spaces with --format words"
        )
    if sum(bool(_BRACKETED.fullmatch(line)) for line in lines) > most:
        return "records, but not JSON Lines: save them as that"
    if _LIST.match(text) and len(lines) < text.count(",") / 4 + 1:
        return "a list of words: put each on a line of its own and give --format lines"
    widths = Counter(len(line) for line in lines if " " not in line).most_common(1)
    wrapped = any(width >= 60 and n > max(0.7 * len(lines), 2) for width, n in widths)
    if (wrapped and len(set(text)) > 32 and text.isascii()) or _BLOB.search(text[:512]):
        return "encoded in a way that is not known: decode it"
    return None


def _has_hex_letters(text: str) -> bool:
    return bool(re.search(r"\d[a-fA-F]", text) and re.search(r"[a-fA-F]\d", text))


def _is_numeric(text: str) -> bool:
    words = re.findall(r"[^\W_]+", re.sub(r"np\.\w+", "", text))  # as in np.int64(3)
    size, digits = sum(map(len, words)), sum(map(str.isdecimal, "".join(words)))
    worded = sum(len(word) for word in words if not _NUMERAL.fullmatch(word))
    return len(words) > 5 and digits > size / 3 and worded < 0.15 * size
