"""Choosing a format from the options, the file's name and its first bytes."""

import json
import re
from pathlib import PurePath

from .._core.errors import InputError
from .bits import is_bit_text
from .compression import SUFFIXES
from .fasta import is_sequence_text
from .hexdump import is_hex_text
from .numerals import is_number
from .options import ReadOptions
from .text import Decoder, marked_encoding

HEAD = 1 << 16  # bytes that decide
_NAMES = {
    "bytes": ".bin .raw",
    "hex": ".hex .xxd",
    "fasta": ".fa .fasta .fna .faa .ffn .fas .fq .fastq",
    "csv": ".csv .tsv",
    "jsonl": ".jsonl .ndjson",
    "npy": ".npy",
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
    if _CONTROL.search(text) or (unproven and len(text.split()) * 100 < len(text)):
        return None
    return text


def detect(path: str, head: bytes, text: str | None, options: ReadOptions) -> str:
    """The format that `auto` stands for. `text` is `head_text(head)`."""
    if head.startswith(b"\x93NUMPY"):
        return "npy"
    named = _by_name(path)
    if named in ("csv", "jsonl") and options.reduces and options.column is None:
        return "lines"
    if named and (named != "bytes" or options == ReadOptions(alphabet=options.alphabet)):
        return named
    if options.column is not None:
        return "jsonl" if _is_json(text or "") else "csv"
    if options.reduces:
        return "lines"
    if options.bins is not None or options.decimal is not None:
        return "words" if _is_numbers(text or "") else "jsonl" if _is_json(text or "") else "csv"
    return "bytes" if text is None else _by_content(head, text, options)


def _by_name(path: str) -> str | None:
    name = PurePath(path.lower())
    suffix = name.with_suffix("").suffix if name.suffix in SUFFIXES else name.suffix
    return next((format for format, names in _NAMES.items() if suffix in names.split()), None)


def _by_content(head: bytes, text: str, options: ReadOptions) -> str:
    if is_bit_text(text):
        return "bits"
    if is_sequence_text(text):
        return "fasta"
    if is_hex_text(text):
        return "hex"
    if _is_numbers(text):
        return "words"
    if options.encoding is not None:
        return "chars"
    # In ASCII a byte is a character, and a capture that happens to be printable stays exact.
    plain = head.isascii() and b"\0" not in head
    return "bytes" if plain or isinstance(options.alphabet, int) else "chars"


def _is_numbers(text: str) -> bool:
    found = text.split()[:-1]  # the last may be cut short
    plausible = all(len(word) < 40 for word in found) and any(map(is_number, found))
    return plausible and all(is_number(word) or word.lower() in ("nan", "na") for word in found)


def _is_json(text: str) -> bool:
    first, end, _ = text.lstrip().partition("\n")
    if not first.startswith(("{", "[")):
        return False
    try:
        json.loads(first)
    except (ValueError, RecursionError):
        return not end or first.strip() in ("{", "[")
    return True
