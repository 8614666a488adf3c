"""gzip, bzip2 and xz, known by their first bytes and unpacked in pieces of bounded size."""

import bz2
import lzma
import zlib
from collections.abc import Callable, Iterator
from itertools import chain
from typing import Any

from .._core.errors import InputError
from .reading import Reading
from .source import PIECE

SUFFIXES = (".gz", ".bgz", ".bz2", ".xz")


class _Gzip:
    """zlib's decompressor, with the interface that bz2's and lzma's share."""

    def __init__(self) -> None:
        self._zlib = zlib.decompressobj(wbits=31)
        self.needs_input, self.eof, self.unused_data = True, False, b""

    def decompress(self, data: bytes, max_length: int) -> bytes:
        plain = self._zlib.decompress(self._zlib.unconsumed_tail + data, max_length)
        self.needs_input = len(plain) < max_length
        self.eof, self.unused_data = self._zlib.eof, self._zlib.unused_data
        return plain


_BZIP2 = tuple(
    b"BZh%d%s" % (level, mark) for level in range(1, 10) for mark in (b"1AY&SY", b"\x17rE8P\x90")
)
_KINDS: dict[str, tuple[tuple[bytes, ...], Callable[[], Any]]] = {
    "gzip": ((b"\x1f\x8b\x08",), _Gzip),
    "bzip2": (_BZIP2, bz2.BZ2Decompressor),
    "xz": ((b"\xfd7zXZ\x00",), lzma.LZMADecompressor),
}
_MAGIC = [magic for magics, _ in _KINDS.values() for magic in magics]


def unpacked(pieces: Iterator[bytes], reading: Reading) -> Iterator[bytes]:
    """The input's content, whether or not it is compressed."""
    head = b""
    for piece in pieces:
        head += piece
        if not any(magic.startswith(head) for magic in _MAGIC):
            break
    pieces = chain([head], pieces)
    for name, (magics, start) in _KINDS.items():
        if reading.options.decompress and head.startswith(magics):
            reading.notes["compression"] = f"unpacked from {name}"
            pieces = _members(pieces, name, start)
    yield from pieces


def _members(pieces: Iterator[bytes], name: str, start: Callable[[], Any]) -> Iterator[bytes]:
    """Archives may be joined end to end, and padded with zeros."""
    member = None
    for piece in pieces:
        yield b""
        while piece or (member and not member.needs_input):
            if member is None:
                if not (piece := piece.lstrip(b"\0")):
                    break
                member = start()
            yield _step(member, piece, name)
            piece, member = (member.unused_data, None) if member.eof else (b"", member)
    if member:
        raise InputError(f"the {name} archive is cut off before its end")


def _step(member: Any, piece: bytes, name: str) -> bytes:
    try:
        return bytes(member.decompress(piece, PIECE))
    except (zlib.error, lzma.LZMAError, OSError) as error:
        cause = str(error).rpartition(": ")[2].lower()
        raise InputError(f"the {name} archive is damaged ({cause})") from None
