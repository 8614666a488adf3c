"""gzip, bzip2, xz and Zstandard, known by their first bytes and unpacked in bounded pieces."""

import bz2
import lzma
import sys
import zlib
from collections.abc import Callable, Iterator
from importlib import import_module
from itertools import chain
from typing import Any

from .._core.errors import InputError
from .extra import needing_the_extra
from .reading import Reading
from .source import PIECE

SUFFIXES = (".gz", ".bgz", ".bz2", ".xz", ".zst", ".zstd")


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


class _Zstandard:
    """The library's decompressor, which is loaded only now, raising what bz2's does."""

    def __init__(self) -> None:
        with needing_the_extra():
            zstd = import_module(
                "compression.zstd" if sys.version_info >= (3, 14) else "backports.zstd"
            )
        self._zstd, self._error = zstd.ZstdDecompressor(), zstd.ZstdError

    def __getattr__(self, name: str) -> Any:
        return getattr(self._zstd, name)

    def decompress(self, data: bytes, max_length: int) -> bytes:
        try:
            return bytes(self._zstd.decompress(data, max_length))
        except self._error as error:
            raise OSError(str(error)) from None


_BZIP2 = tuple(
    b"BZh%d%s" % (level, mark) for level in range(1, 10) for mark in (b"1AY&SY", b"\x17rE8P\x90")
)
_KINDS: dict[str, tuple[tuple[bytes, ...], Callable[[], Any]]] = {
    "gzip": ((b"\x1f\x8b\x08",), _Gzip),
    "bzip2": (_BZIP2, bz2.BZ2Decompressor),
    "xz": ((b"\xfd7zXZ\x00",), lzma.LZMADecompressor),
    "Zstandard": ((b"\x28\xb5\x2f\xfd", b"P*M\x18\x04\0\0\0"), _Zstandard),  # or as pzstd starts
}
_MAGIC = [magic for magics, _ in _KINDS.values() for magic in magics]


def unpacked(pieces: Iterator[bytes], reading: Reading) -> Iterator[bytes]:
    """The input's content, whether or not it is compressed."""
    head = b""
    reading.notes.pop("compression", None)  # of a file that has since been rotated
    for piece in pieces:
        head += piece
        if not any(magic.startswith(head) for magic in _MAGIC):
            break
    pieces = chain([head], pieces)
    for name, (magics, start) in _KINDS.items():
        if reading.options.decompress and head.startswith(magics):
            reading.notes["compression"] = f"unpacked from {name}"
            reading.path = None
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
