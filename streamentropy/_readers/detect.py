"""Choosing a format from the options, the file's name and its first bytes."""

import json
import re
from pathlib import PurePath

from .._core.errors import InputError
from .compression import SUFFIXES
from .formats.bits import is_bit_text
from .formats.fasta import is_sequence_text
from .formats.hexdump import is_hex_text
from .formats.lists import list_separator
from .formats.plain import Decoder, marked_encoding
from .formats.table_layout import is_table
from .read_options import ReadOptions
from .values.numerals import are_numbers

HEAD = 1 << 16  # bytes that decide
_NAMES = {
    "bytes": ".bin .raw",
    "hex": ".hex .xxd",
    "fasta": ".fa .fasta .fna .faa .ffn .fas .fq .fastq",
    "csv": ".csv .tsv",
    "jsonl": ".jsonl .ndjson",
    "npy": ".npy",
}
_CLOSED = {  # files whose content we cannot reach
    b"PK\x03\x04": "a zip archive or spreadsheet",
    b"\xd0\xcf\x11\xe0": "a spreadsheet or other Office file",
    b"\x28\xb5\x2f\xfd": "a Zstandard archive",
    b"7z\xbc\xaf": "a 7-Zip archive",
    b"PAR1\x15": "a Parquet file",
}
_CONTROL = re.compile("[\0-\x06\x0e-\x19\x1c-\x1f]")  # logs do hold bells and escapes


def head_text(head: bytes, encoding: str | None) -> str | None:
    """The first bytes as text, or None if they are binary data."""
    decoder = Decoder(head, encoding)
    try:
        text = decoder.decode(head)
    except InputError:
        if encoding is not None:
            raise
        return None
    if encoding is not None:
        return text
    # Any bytes at all decode in a code page, and most do as UTF-16 or UTF-32.
    unproven = decoder.name != "UTF-8" and not marked_encoding(head)
    if _CONTROL.search(text) or (unproven and _word_breaks(text) * 100 < len(text)):
        return None
    return text


def detect(path: str, head: bytes, text: str | None, options: ReadOptions) -> str:
    """The format that `auto` stands for. `text` is `head_text(head)`."""
    if head.startswith(b"\x93NUMPY"):
        return "npy"
    named = _by_name(path)
    plain = options == ReadOptions(alphabet=options.alphabet, decompress=options.decompress)
    if (closed := _closed(head)) and not (plain and named in (None, "bytes")):
        raise InputError(f"this is {closed}: unpack it or save it as CSV, or use --format bytes")
    if named in ("csv", "jsonl") and options.column is None:
        if options.reduces:
            return "lines"
        if text and "\n" not in text.strip() and list_separator(text):
            return "words"
    if named and (named != "bytes" or plain) and (options.decompress or text is not None):
        return named
    return _by_options(text or "", options) or _by_content(head, text, options)


def remark_on_bytes(head: bytes, text: str | None) -> str | None:
    """What a user should know when `auto` has chosen bytes for something with more structure."""
    if closed := _closed(head):
        return f"it is {closed}, and was not unpacked"
    if not text or not _word_breaks(text):
        return None
    ends = ", where a CR LF line end is two bytes" if b"\r\n" in head else ""
    return f"it looks like text{ends}: see --format chars, words or lines"


def _word_breaks(text: str) -> int:
    return sum(map(text.count, " \t\n"))


def _closed(head: bytes) -> str | None:
    return next((kind for magic, kind in _CLOSED.items() if head.startswith(magic)), None)


def _by_name(path: str) -> str | None:
    name = PurePath(path.lower())
    suffix = name.with_suffix("").suffix if name.suffix in SUFFIXES else name.suffix
    return next((format for format, names in _NAMES.items() if suffix in names.split()), None)


def _by_options(text: str, options: ReadOptions) -> str | None:
    if options.column is not None:
        return "jsonl" if _is_json(text) else "csv"
    if options.reduces:
        return "lines"
    if options.bins is None and options.decimal is None:
        return None
    if list_separator(text):
        return "words"
    if not _is_numbers(text):
        return "jsonl" if _is_json(text) else "csv"
    widths = [len(line.split()) for line in text.split("\n")[:-1] if line.strip()]
    if len(widths) > 1 and min(widths) == max(widths) > 1:
        raise InputError(
            f"each line has {widths[0]:,} numbers: choose one with --column, "
            "or read them all in order with --format words"
        )
    return "words"


def _by_content(head: bytes, text: str | None, options: ReadOptions) -> str:
    if text is None:
        return "bytes"
    if is_bit_text(text):
        return "bits"
    if is_sequence_text(text):
        return "fasta"
    if is_hex_text(text):
        return "hex"
    if _is_numbers(text) or list_separator(text):
        return "words"
    if text.lstrip().startswith('{"') and _parses(text.lstrip().partition("\n")[0]):
        return "jsonl"
    if is_table(text.split("\n")[:-1]):
        return "csv"
    if options.encoding is not None:
        return "chars"
    # In ASCII a byte is a character, and a capture that happens to be printable stays exact.
    plain = head.isascii() and b"\0" not in head
    return "bytes" if plain or isinstance(options.alphabet, int) else "chars"


def _is_numbers(text: str) -> bool:
    found = text.split()[:-1]  # the last may be cut short
    return all(len(word) < 40 for word in found) and are_numbers(found)


def _is_json(text: str) -> bool:
    first, end, _ = text.lstrip().partition("\n")
    opens = first.startswith(("{", "["))
    return opens and (_parses(first) or not end or first.strip() in ("{", "["))


def _parses(line: str) -> bool:
    try:
        json.loads(line)
    except (ValueError, RecursionError):
        return False
    return True
