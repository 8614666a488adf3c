"""Raw bytes as they arrive: from a file, a pipe, or a file that grows and is rotated."""

import os
import select
import stat
import sys
import time
from collections.abc import Iterator, Sequence
from io import FileIO, RawIOBase
from typing import IO, Any

from .._core.errors import InputError, SettingsError

Origin = str | os.PathLike[str] | IO[bytes] | IO[str]

PIECE = 1 << 18
_POLL = 0.1  # seconds between looks at a silent source
_LONGEST_LINE = 1 << 22  # bytes
_TAIL = 256  # bytes compared to tell a rewritten file from a longer one


class Source:
    """One path, standard input for "-", or an open file, which is left open.

    An empty piece means that nothing came for a moment.

    `earlier` are files that the path has named, to be read first. `status` is that of the file now
    being read, as it was opened; a pipe has none.
    """

    def __init__(self, origin: Origin, follow: bool, earlier: Sequence[str] = ()) -> None:
        self._path, self._earlier = path_of(origin), list(earlier[1:])
        self._file: RawIOBase
        if isinstance(origin, str | os.PathLike):
            self._file = _open(earlier[0] if earlier else self._path)
            status: os.stat_result | None = os.fstat(self._file.fileno())
        elif follow:
            raise SettingsError("an open file cannot be followed: give its path")
        else:
            self._file, status = _Borrowed(origin), None
        self._waits = status is not None and not stat.S_ISREG(status.st_mode)
        status = None if self._waits else status
        self.status = status if self._path != "-" else None
        self.follows = follow and self.status is not None
        self.size = status.st_size if status and not self.follows else None
        self.limit = sys.maxsize  # bytes after which it ends
        self.bytes_read = 0
        self.waited = 0.0  # seconds spent waiting for data since the first byte

    def files(self) -> Iterator[Iterator[bytes]]:
        """The pieces of each file in turn: a rotation or truncation starts another file."""
        if not self.follows:
            yield self._to_the_end()
        while self.follows:
            yield self._until_replaced()

    def close(self) -> None:
        self._file.close()

    def _read(self) -> bytes:
        piece = self._file.read(min(PIECE, self.limit - self.bytes_read)) or b""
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
        if not self._waits or os.name != "posix":  # Windows cannot wait on a pipe with a time limit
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
        if self._earlier:
            return True
        try:
            named = os.stat(self._path)
        except OSError:
            return False
        return named.st_size > 0 and not os.path.samestat(named, os.fstat(self._file.fileno()))

    def _reopen(self) -> bool:
        try:
            file = FileIO(self._earlier.pop(0) if self._earlier else self._path)
        except FileNotFoundError:
            return False
        self._file.close()
        self._file, self.status = file, os.fstat(file.fileno())
        return True


class _Borrowed(RawIOBase):
    """Someone's open file, from where it stands. Text comes as UTF-8."""

    def __init__(self, file: IO[Any]) -> None:
        self._read = getattr(file, "read1", file.read)

    def read(self, size: int = -1) -> bytes:
        try:
            piece = self._read(size)
            return piece.encode(errors="surrogateescape") if isinstance(piece, str) else piece
        except UnicodeError as error:
            raise InputError(f"it is not text in its encoding ({error}): open it as 'rb'") from None
        except ValueError as error:
            raise InputError(f"cannot be read: {error}") from None


def path_of(origin: Origin) -> str:
    """The path by which it is known, if only for its suffix."""
    name = origin if isinstance(origin, str | os.PathLike) else getattr(origin, "name", None)
    if isinstance(name, os.PathLike):  # which never stands for standard input
        return os.path.join(os.curdir, "-") if os.fspath(name) == "-" else os.fsdecode(name)
    return name if isinstance(name, str) else "the open file"


def whole_lines(path: str, size: int) -> int:
    """How many of a file's first `size` bytes are whole lines, in UTF-16 and UTF-32 too."""
    with _open(path) as file:
        start = file.seek(max(size - _LONGEST_LINE, 0))
        tail = file.read(size - start)
    end = max(tail.rfind(b"\n"), tail.rfind(b"\r")) + 1
    paddings = (-(start + end) % width for width in (4, 2, 1))
    return start + end + next(n for n in paddings if tail[end : end + n] == bytes(n))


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
