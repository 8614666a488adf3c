"""Bytes to text with plain line ends, and text to characters, words and lines."""

import codecs
import io
import re
import unicodedata
from collections.abc import Iterator
from itertools import chain

from ..._core.encoding.tokens import MAX_TOKEN_BYTES
from ..._core.errors import InputError
from ..reading import Cells, Reading

MAX_LINE = 1 << 20
_NUL_SEARCH = 1_024  # a lone NUL this early means binary data; later ones are found in real logs
_HOLE = bytes(4)  # NULs that no text starts with, in any encoding
# Logs do hold bells and escapes, and a sequence of JSON texts has 1E before each.
_CONTROL = re.compile("[\0-\x06\x0e-\x19\x1c-\x1f](?<!\x1e(?={))")
_NOISY_START = re.compile(rb"(?s).{0,511}[^\t\n\r -~](?=[\t\n\r -~]{128,}+\Z)")
_STRAY_REST = re.compile(rb"[ -~]{0,3}(?=[\r\n])")
_MOST_NOISE = 512  # characters, in the lines that hold some
_MOST_ACCENTS = 32  # on one letter
_MARKS = {
    codecs.BOM_UTF32_LE: "UTF-32-LE",
    codecs.BOM_UTF32_BE: "UTF-32-BE",
    codecs.BOM_UTF16_LE: "UTF-16-LE",
    codecs.BOM_UTF16_BE: "UTF-16-BE",
    codecs.BOM_UTF8: "UTF-8",
}
_UNMARKED = {
    rb"[^\0]\0\0\0": "UTF-32-LE",
    rb"\0\0\0[^\0]": "UTF-32-BE",
    rb"[^\0]\0[^\0]\0": "UTF-16-LE",
    rb"\0[^\0]\0[^\0]": "UTF-16-BE",
}
# Bytes that are not UTF-8 are first decoded as lone surrogates. Five have no letter in
# Windows-1252 and keep their Latin-1 meaning, so different bytes always stay different.
_STRAY = re.compile("[\udc80-\udcff]")
_LEGACY = {0xDC00 + b: bytes([b]).decode("cp1252", "ignore") or chr(b) for b in range(128, 256)}


def head_text(head: bytes, encoding: str | None) -> str | None:
    """The first bytes as text, or None if they are binary data."""
    if head.startswith(_HOLE):
        head = head.lstrip(b"\0")
        if b"\n" not in head:
            return None
    head = head[_noise(head, encoding) :]
    decoder = Decoder(head, encoding)
    try:
        text = _without_stray_nuls(decoder.decode(head))
    except InputError:
        if encoding is not None:
            raise
        return None
    if encoding is not None:
        return text
    # Any bytes at all decode in a code page, and most do as UTF-16 or UTF-32.
    unproven = decoder.name != "UTF-8" and not marked_encoding(head)
    unproven &= len(re.findall(r"[^\t\n -~]", text)) * 20 > len(text)
    if unproven and word_breaks(text) * 100 < len(text):
        return None
    return None if is_noisy(text) and not _is_noise_confined(text) else text


def is_noisy(text: str) -> bool:
    return bool(_CONTROL.search(text))


def _is_noise_confined(text: str) -> bool:
    """Whether it is just a few lines of ASCII that a serial port has garbled."""
    sizes = [len(line) for line in text.split("\n") if is_noisy(line) or not line.isascii()]
    return sum(sizes) < min(_MOST_NOISE, len(text) / 4)


def word_breaks(text: str) -> int:
    return sum(map(text.count, " \t\n"))


def marked_encoding(head: bytes) -> str | None:
    """The encoding that a byte-order mark names."""
    return next((name for mark, name in _MARKS.items() if head.startswith(mark)), None)


class Decoder:
    """Decodes an input that starts with `head`, piece by piece."""

    def __init__(self, head: bytes, encoding: str | None) -> None:
        self.name = _encoding(head, encoding)
        self._lenient = encoding is None and self.name == "UTF-8"
        errors = "surrogateescape" if self._lenient else "strict"
        self._decoder = codecs.getincrementaldecoder(self.name)(errors)
        self._newlines = io.IncrementalNewlineDecoder(None, translate=True)
        self._offset = 0

    def decode(self, piece: bytes, final: bool = False) -> str:
        self._offset += len(piece)
        try:
            text = self._decoder.decode(piece, final)
        except UnicodeDecodeError as error:
            at = self._offset - len(error.object) + error.start
            raise InputError(
                f"the bytes at offset {at:,} are not {self.name} text: "
                "name the right --encoding, or use --format bytes"
            ) from None
        if not text.isascii():
            text = text.replace("\ufeff", "")  # files joined end to end have a mark each
            if self._lenient and _STRAY.search(text):
                self.name = "Windows-1252 (assumed; see --encoding)"
                text = text.translate(_LEGACY)
        return self._newlines.decode(text, final)


def decoded(pieces: Iterator[bytes], reading: Reading) -> Iterator[str]:
    """The text, with every line end as "\\n"."""
    encoding = reading.options.encoding
    head, pieces = reading.head(past_the_hole(pieces, reading), _NUL_SEARCH, 2)
    noise = _noise(head, encoding)
    reading.count("byte{s} of noise skipped", noise)
    head = head[noise:]
    if re.search("(?<!\0)\0{1,3}[^\0]", _without_stray_nuls(Decoder(head, encoding).decode(head))):
        raise InputError(
            "this is not text, for it holds NUL bytes: use --format bytes, or name its --encoding"
        )
    decoder = Decoder(head, encoding)
    for piece in chain(pieces, [None]):
        text = decoder.decode((piece or b"")[noise:], final=piece is None)
        noise = max(noise - len(piece or b""), 0)
        reading.notes["encoding"] = f"decoded as {decoder.name}"
        if "\0" in text:
            reading.count("NUL{s} skipped", text.count("\0"))
            text = text.replace("\0", "")
        yield text


def chars(pieces: Iterator[bytes], reading: Reading) -> Iterator[Cells]:
    """Each character, with its number. A last letter waits, in case an accent follows it."""
    start, rest = 1, ""
    for text in decoded(pieces, reading):
        text = composed(rest + text)
        settled = _settled(text)
        yield Cells(text[:settled], range(start, start + settled))
        start, rest = start + settled, text[settled:]
    yield Cells(rest, range(start, start + len(rest)))


def words(pieces: Iterator[bytes], reading: Reading) -> Iterator[Cells]:
    return split_words(decoded(pieces, reading))


def split_words(texts: Iterator[str]) -> Iterator[Cells]:
    """Each run of characters between white space, with its number."""
    start, rest = 1, ""
    for text in chain(texts, ["\n"]):
        text = composed(rest + text)
        found = text.split()
        rest = found.pop() if found and not text[-1].isspace() else ""
        yield Cells(found, range(start, start + len(found)))
        start += len(found)
        if len(rest) > MAX_TOKEN_BYTES:
            raise InputError(
                f"word {start:,} is longer than the limit of {MAX_TOKEN_BYTES:,} bytes a token: "
                "use --format chars or bytes"
            )


def numbered_lines(texts: Iterator[str], limit: int = MAX_LINE) -> Iterator[Cells]:
    """Every line without its end, blank ones too, with its number."""
    start, rest = 1, ""
    for text in texts:
        found = text.split("\n")
        found[0] = rest + found[0]
        if len(found[0]) > limit:  # no piece is this long, so no other line can be
            raise InputError(
                f"line {start:,} is longer than the limit of {limit:,} characters: "
                "use --format chars or bytes for data without line ends"
            )
        rest = found.pop()
        if found and not (text.isascii() and found[0].isascii()):
            found = list(map(composed, found))
        yield Cells(found, range(start, start + len(found)))
        start += len(found)
    if rest:
        yield Cells([composed(rest)], [start])


def lines(pieces: Iterator[bytes], reading: Reading) -> Iterator[Cells]:
    """Each line that is not blank, without the white space round it."""
    for cells in numbered_lines(decoded(pieces, reading)):
        stripped = [line.strip() for line in cells.values]
        places = [place for place, line in zip(cells.places, stripped, strict=True) if line]
        yield Cells([line for line in stripped if line], places)


def composed(text: str) -> str:
    """A letter and its accent may be one character or two. Either way, the token is the same."""
    return unicodedata.normalize("NFC", text)


def _settled(text: str) -> int:
    """How much of composed text no later character can change."""
    for at in reversed(range(len(text))[-_MOST_ACCENTS:]):
        if not unicodedata.combining(text[at]):
            return len(text) if text[at:].isspace() else at
    return len(text)


def _encoding(head: bytes, given: str | None) -> str:
    guess = marked_encoding(head) or next(
        (name for pattern, name in _UNMARKED.items() if re.match(pattern, head)), "UTF-8"
    )
    if given is None:
        return guess
    family = codecs.lookup(given).name.upper()
    if family in ("UTF-16", "UTF-32"):  # Python's own decoders of these insist on a mark
        return guess if guess.startswith(family) else f"{family}-LE"
    return given


def past_the_hole(pieces: Iterator[bytes], reading: Reading) -> Iterator[bytes]:
    """A writer that keeps its offset when its log is truncated leaves zeros up to there."""
    head, pieces = reading.head(pieces, len(_HOLE), 2)
    for piece in pieces if head == _HOLE else ():
        rest = piece.lstrip(b"\0")
        reading.count("NUL{s} skipped", len(piece) - len(rest))
        yield rest
        if rest:
            break
    yield from pieces


def _noise(head: bytes, encoding: str | None) -> int:
    """How many bytes before some ASCII are no text at all, as when a serial port is opened."""
    match = None if encoding else _NOISY_START.match(head[:_NUL_SEARCH])
    if not match or re.search(rb"[\t\n\r -~]{10}", match[0]):  # text comes before it
        return 0
    if not (is_noisy(match[0].decode("latin-1")) or head[:2] in _MARKS):
        return 0
    # Noise that has letters in it may end with a few, too.
    rest = len(re.findall(rb"[!-~]", match[0])) > 2 and _STRAY_REST.match(head, match.end())
    return (rest or match).end()


def _without_stray_nuls(text: str) -> str:
    """Text may have a hole after a line, and a NUL here and there. More mean binary data."""
    text = re.sub("\n\0{4,}", "\n", text)
    clean = text.replace("\0", "")
    if len(clean) == len(text) or (text.count("\0") * 200 < len(text) and not is_noisy(clean)):
        return clean
    return text.replace("\0", "\1") if _is_noise_confined(text) else text
