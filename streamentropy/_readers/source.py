"""Raw bytes as they arrive: from a file, a pipe, or a file that grows and is rotated."""

import os
import select
import stat
import sys
import time
from collections.abc import Iterator
from io import FileIO

from .._core.errors import InputError

PIECE = 1 << 18
_POLL = 0.1  # seconds between looks at a silent source
_TAIL = 256  # bytes compared to tell a rewritten file from a longer one


class Source:
    """One path, or standard input for "-". An empty piece means that nothing came for a moment."""

    def __init__(self, path: str, follow: bool) -> None:
        self._path = path
        self._file = _open(path)
        status = os.fstat(self._file.fileno())
        self._regular = stat.S_ISREG(status.st_mode)
        self._follow = follow and self._regular and path != "-"
        self.size = status.st_size if self._regular and not self._follow else None
        self.bytes_read = 0
        self.waited = 0.0  # seconds spent waiting for data since the first byte

    def files(self) -> Iterator[Iterator[bytes]]:
        """The pieces of each file in turn: a rotation or truncation starts another file."""
        if not self._follow:
            yield self._to_the_end()
        while self._follow:
            yield self._until_replaced()

    def close(self) -> None:
        self._file.close()

    def _read(self) -> bytes:
        piece = self._file.read(PIECE) or b""
        self.bytes_read += len(piece)
        return piece

    def _to_the_end(self) -> Iterator[bytes]:
        while True:
            if not self._ready():
                yield b""
            elif piece := self._read():
                yield piece
            else:
                return

    def _ready(self) -> bool:
        if self._regular or os.name != "posix":  # Windows cannot wait on a pipe with a time limit
            return True
        began = time.monotonic()
        ready = select.select([self._file], [], [], _POLL)[0]
        if self.bytes_read:
            self.waited += time.monotonic() - began
        return bool(ready)

    def _until_replaced(self) -> Iterator[bytes]:
        tail = b""
        while self._still_ends_with(tail):
            replaced = self._replaced()  # asked before the read, so that no last line is lost
            if piece := self._read():
                tail = (tail + piece[-_TAIL:])[-_TAIL:]
            elif replaced and self._reopen():
                return
            else:
                time.sleep(_POLL)
                self.waited += _POLL if self.bytes_read else 0.0
            yield piece
        self._file.seek(0)

    def _still_ends_with(self, tail: bytes) -> bool:
        self._file.seek(-len(tail), os.SEEK_CUR)
        return self._file.read(len(tail)) == tail

    def _replaced(self) -> bool:
        """Whether the path names a new file. Until that has data, the writer may use the old."""
        try:
            named = os.stat(self._path)
        except OSError:
            return False
        return named.st_size > 0 and not os.path.samestat(named, os.fstat(self._file.fileno()))

    def _reopen(self) -> bool:
        try:
            file = FileIO(self._path)
        except FileNotFoundError:
            return False
        self._file.close()
        self._file = file
        return True


def _open(path: str) -> FileIO:
    if path == "-":
        if sys.stdin is None:
            raise InputError("it is closed")
        return FileIO(sys.stdin.fileno(), closefd=False)
    if os.path.isdir(path):
        raise InputError("this is a folder, not a file: name the files in it")
    try:
        return FileIO(path)
    except FileNotFoundError:
        raise InputError("no such file") from None
    except OSError as error:
        raise InputError(f"cannot be opened: {error.strerror}") from None
