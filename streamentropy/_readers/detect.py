"""Choosing a format from the options, the file's name and its first bytes."""

import re
from dataclasses import replace
from functools import partial
from pathlib import PurePath

from .._core.errors import InputError
from .compression import SUFFIXES
from .doubts import doubt_about
from .formats import TABLE, Format, Reader, fasta, lists
from .formats.arrays import wav
from .formats.captures import base64, binary, dieharder, digits
from .formats.captures.hex import HEX, is_bare_hex, is_dump_text
from .formats.json import json_kind
from .formats.plain import is_noisy, word_breaks
from .formats.tables.layout import is_table
from .read_options import ReadOptions

_MAGIC = {
    "npy": re.compile(rb"\x93NUMPY"),
    "wav": wav.MAGIC,
    "parquet": re.compile(rb"PAR1\x15"),
    "xlsx": re.compile(rb"(?s)(?=PK\x03\x04).*?PK\x03\x04.{26}xl/"),
}
_CLOSED = {  # files whose content we cannot reach
    b"PK\x03\x04": "a zip archive or spreadsheet",
    b"\xd0\xcf\x11\xe0": "an old spreadsheet or other Office file",
    b"7z\xbc\xaf": "a 7-Zip archive",
    b"ARROW1": "a Feather file",
    b"\x89HDF\r\n": "an HDF5 file",
    b"MATLAB 5": "a MAT-file",
    b"SQLite format 3": "a database",
    b"fLaC\0": "a FLAC file",
    b"OggS\0": "an Ogg file",
    b".snd\0": "an AU sound file",
    b"FORM\0": "an AIFF or other IFF file",
}
_SHORT = 10  # digits, fewer than which are a number even if all on a line have as many


class QuestionError(InputError):
    """The content fits two readings. `likeliest` is for a caller who knows more."""

    def __init__(self, message: str, likeliest: str = "bytes") -> None:
        super().__init__(message)
        self.likeliest = likeliest


def detect(path: str, head: bytes, text: str | None, options: ReadOptions) -> str:
    """The format that `auto` stands for. `text` is `head_text(head)`."""
    named, plain = by_name(path), not options.wants_values and options.encoding is None
    as_it_is = plain and (named == "bytes" or not options.decompress)
    for name, magic in _MAGIC.items():
        if magic.match(head) and (
            name == "npy" or not (as_it_is or (options.dtype and named == "bytes"))
        ):
            return name
    if options.dtype is not None:
        return "raw"
    closed = _closed(head)
    if closed and named != "xlsx" and not (plain and named in (None, "bytes")):
        raise InputError(f"this is {closed}: unpack it or save it as CSV, or use --format bytes")
    if named in ("csv", "jsonl") and options.column is None:
        if options.reduces:
            return "lines"
        if text and "\n" not in text.strip() and lists.list_separator(text):
            return "words"
    if named == "jsonl" and text and json_kind(text) == "json" and "\n" in text.strip():
        return "json"
    if named and (named != "bytes" or plain) and (options.decompress or text is not None):
        return named
    if text is None and options.wants_values and head.strip(b"\0") and not options.reduces:
        flag = "--dtype, such as --dtype int16" if options.column is None else "--format"
        if b"\n" not in head or len(re.findall(rb"[\0-\x08\x0e-\x1f]", head)) * 20 > len(head):
            raise QuestionError(f"this is binary data: say how to read it with {flag}")
    return _by_options(text or "", options) or _by_content(head, text, options)


def variant(name: str, path: str, head: bytes, text: str | None, options: ReadOptions) -> Format:
    """The format, with the reader that this content needs."""
    format = TABLE[name]
    if name == "fasta":
        letters = fasta.letters_of(text or "")
        read: Reader = partial(fasta.sequences, letters=letters)
        return replace(format, read=read, alphabet=len(letters.known), letters=letters.known)
    if text is None:
        return format
    if name == "bytes" and options.format == "auto" and not (by_name(path) or is_noisy(text)):
        # Text whose line ends cannot be seen yet is taken to have them.
        windows = 2 * head.count(b"\r\n") > head.count(b"\r") or (b"\r" not in head[:-1])
        return replace(format, read=binary.text_bytes) if windows else format
    if name == "bits" and (digits.is_bit_text(text, strays=0.1) or digits.BITS.within(text)):
        return replace(format, read=digits.written_bits, phrase="bits written as 0 and 1")
    if name == "words" and not options.reduces and (data := lists.NUMBERS.within(text)):
        if separator := lists.list_separator(data):
            read = partial(lists.listed, separator=separator)
            return replace(format, read=read, phrase="a list of numbers", place="(number {:,})")
        if lists.are_spaced_numbers(data):
            return replace(format, read=lists.numbers)
    return format


def remark_on_bytes(head: bytes, text: str | None) -> str | None:
    """What a user should know when `auto` has chosen bytes for something with more structure."""
    if closed := _closed(head):
        return f"it is {closed}, and was not unpacked"
    if name := next((name for name, magic in _MAGIC.items() if magic.match(head)), None):
        return f"it starts as {TABLE[name].phrase} does: see --format {name}"
    if not text or not word_breaks(text):
        return None
    return "it looks like text: see --format chars, words or lines"


def _closed(head: bytes) -> str | None:
    return next((kind for magic, kind in _CLOSED.items() if head.startswith(magic)), None)


def by_name(path: str) -> str | None:
    name = PurePath(path.lower())
    suffix = name.with_suffix("").suffix if name.suffix in SUFFIXES else name.suffix
    return next((name for name, each in TABLE.items() if suffix in each.suffixes.split()), None)


def _by_options(text: str, options: ReadOptions) -> str | None:
    if options.column is not None or options.header is not None:
        return json_kind(text) or "csv"
    if options.reduces:
        return "lines"
    if not options.wants_values:
        return None
    return _as_numbers(text) or json_kind(text) or "csv"


def _by_content(head: bytes, text: str | None, options: ReadOptions) -> str:
    if text is None:
        return "bytes"
    for guess in _as_suite, _as_bits, _as_sequences, _as_hex, _as_digits, _as_numbers, json_kind:
        if name := guess(text):
            return name
    if name := _as_base64(text):
        return name
    if is_table(text.split("\n")[:-1]):
        return "csv"
    if doubt := doubt_about(text):
        raise QuestionError(f"this seems to be {doubt}, or read it as it is with --format bytes")
    if options.encoding is not None:
        return "chars"
    if is_noisy(text):
        return "bytes"
    # In ASCII a byte is a character, and a capture that happens to be printable stays exact.
    plain = head.isascii() and not re.match(rb"(?s)(?:[^\0]\0|\0[^\0]|\0\0\0[^\0])", head)
    return "bytes" if plain or isinstance(options.alphabet, int) else "chars"


def _as_suite(text: str) -> str | None:
    if not (header := dieharder.HEADER.search(text[:2_048])):
        return None
    if header[1] != "d":
        return "dieharder" if header[1] in "xXob" else None
    if re.search(r"\d{6}", text[header.end() :]):
        raise QuestionError(
            "dieharder's numbers are too large to be symbols: read their bytes with "
            "--format dieharder, or group them with --bins",
            "words",
        )
    return "words"


def _as_bits(text: str) -> str | None:
    data = digits.BITS.within(text, strays=0.01)
    if not data or not digits.is_bit_text(data):
        return None
    rows = [re.findall("[01]+", line) for line in data.split("\n")[:-1]]
    if rows and {len(group) for row in rows for group in row} == {1}:
        widths = set(map(len, rows))
        several = len(rows) > 2 and len(widths) == 1 and 1 < max(widths) < 8
        headed = len(widths) == 1 and lists.NUMBERS.is_headed(text)
        if headed and is_table(text.split("\n")[:-1]) and (several or len(rows[0]) == 1):
            return "csv"
        if several:
            raise _columns(max(widths), "bits")
    if digits.is_unpadded(data):
        raise QuestionError(
            "these may be numbers in binary that lack their leading zeros: "
            "give --format words, or --format bits",
            "bits",
        )
    # Among other numbers, a few may be made of 0s and 1s.
    others = not digits.is_bit_text(text) and lists.NUMBERS.within(text, strays=0)
    return (
        None
        if others and len(max(data.split(), key=len)) < 8 and not digits.is_bit_text(others)
        else "bits"
    )


def _as_sequences(text: str) -> str | None:
    return "fasta" if fasta.is_sequence_text(text) else None


def _as_hex(text: str) -> str | None:
    if is_dump_text(text):
        return "hex"
    data = re.search("[a-fxA-FX]", text) and HEX.within(text, strays=0.01)
    return "hex" if data and is_bare_hex(data) else None


def _as_digits(text: str) -> str | None:
    data = re.search("[0-9]{3}(?: +[0-9]|[0-9]{7})", text) and digits.DIGITS.within(
        text, strays=0.01
    )
    if not data or text.isdecimal():  # then each byte is a digit already
        return None
    width = digits.group_width(data)
    run = "".join(data.split())[:4_096]
    if width > 20 and len(run) > 100 and len(set(run[::2])) < min(3, len(set(run[1::2]))):
        raise QuestionError("these may be small bytes: give --format hex, or --format digits")
    if width > 20 or (width > 2 and digits.is_constant(data)):
        return "digits"
    if width >= _SHORT or (width > 2 and " " in data.strip().partition("\n")[0]):
        raise QuestionError(
            f"these may be single digits or numbers of {width}: give --format digits, "
            "--format words, or a --column",
            "words",
        )
    return None


def _as_numbers(text: str) -> str | None:
    if re.match(r'\s*\{\s*"', text) or not (data := lists.NUMBERS.within(text, strays=0)):
        return None
    if separator := lists.list_separator(data):  # or rows that end with a separator
        data = "" if re.search(r"[\[({]", text) else data.replace(separator, " ")
    elif not lists.are_spaced_numbers(data):
        return None
    width = lists.column_count(data)
    headed = lists.NUMBERS.is_headed(text) and (width > 1 or not separator)
    if headed and is_table(text.split("\n")[:-1]):
        return "csv"
    if width > 1 and not re.search(r"(?m)^ *\[1\] ", text):
        raise _columns(width, "words")
    return "words"


def _columns(width: int, format: str) -> QuestionError:
    return QuestionError(
        f"each line has {width:,} numbers: choose one with --column, "
        f"or read them all in order with --format {format}",
        format,
    )


def _as_base64(text: str) -> str | None:
    if not (data := base64.BASE64.within(text, strays=0.01)):
        return None
    if base64.is_base32(data):
        return "base32"
    likeness = 2 if base64.ARMOUR.search(text) else base64.likeness(data)
    if likeness == 1:
        raise QuestionError(
            "this may be base64, or letters that stand for themselves: "
            "give --format base64, or --format bytes or lines"
        )
    return "base64" if likeness else None
