"""Knowing a file again, by its content, after it has grown or been rotated."""

import os
import re
import zlib
from collections.abc import Iterator
from contextlib import closing, suppress
from pathlib import Path
from typing import NamedTuple

from ..._core.errors import InputError
from ..compression import SUFFIXES, unpacked
from ..read_options import ReadOptions
from ..reading import Reading
from ..source import Source

_DIGITS = re.compile(r"[0-9]+")
_COUNTER_DIGITS = 4  # a number this short counts back from the newest file; a longer one is a date


class Mark(NamedTuple):
    """A file as far as it had been read. A rotation may rename, copy or compress it."""

    inode: int
    modified: int  # in nanoseconds, when it was opened
    size: int = 0  # of what was read, unpacked
    checksum: int = 0
    skipped: int = 0  # values at its start that --from-end passed over
    before: str | None = None  # with --diff, the number that came before its first

    def after(self, piece: bytes) -> "Mark":
        checksum = zlib.crc32(piece, self.checksum)
        return self._replace(size=self.size + len(piece), checksum=checksum)


class _File(NamedTuple):
    path: Path
    status: os.stat_result

    @property
    def name(self) -> str:
        return self.path.stem if self.path.suffix in SUFFIXES else self.path.name

    @property
    def age(self) -> tuple[int, list[int]]:
        """Sorts the oldest first."""
        numbers = _DIGITS.findall(self.name)
        order = [-int(n) if len(n) < _COUNTER_DIGITS else int(n) for n in numbers]
        return self.status.st_mtime_ns, order


def files_since(path: str, mark: Mark, options: ReadOptions, *, sure: bool) -> list[str] | None:
    """The marked file and those rotated since, less the one at `path`. None if it is not found.

    Unless it is `sure` that the mark was made for this path, only the very same file will do.
    """
    named = Path(path)
    near = sorted(
        (f for f in _folder(named.parent) if f.status.st_mtime_ns >= mark.modified),
        key=lambda file: file.age,
    )
    stem = named.name.partition(".")[0]
    alike = [file for file in near if file.name.startswith(stem) and sure and mark.size]
    alike.sort(key=lambda file: file.path == named)  # a new file may begin as the old one did
    same = [file for file in near if file.status.st_ino == mark.inode]
    same.sort(key=lambda file: file.path != named)
    marked = next((file for file in same + alike if _begins_as(file.path, mark, options)), None)
    if marked is None or marked.path == named:
        return marked and []
    shape, later = _DIGITS.sub("0", marked.name), {marked.name: marked}
    for file in near:
        if file.age > marked.age and _DIGITS.sub("0", file.name) == shape and not _is(file, named):
            later.setdefault(file.name, file)  # while it is being compressed, there are two
    return [str(file.path) for file in later.values()]


def _folder(folder: Path) -> Iterator[_File]:
    with suppress(OSError):
        for path in folder.iterdir():
            with suppress(OSError):
                if path.is_file():
                    yield _File(path, path.stat())


def _is(file: _File, path: Path) -> bool:
    with suppress(OSError):
        return os.path.samestat(file.status, path.stat())
    return False


def _begins_as(path: Path, mark: Mark, options: ReadOptions) -> bool:
    read = Mark(0, 0)
    with suppress(InputError, OSError), closing(Source(str(path), follow=False)) as source:
        for piece in unpacked(next(source.files()), Reading(options, lambda: 0.0)):
            read = read.after(piece[: mark.size - read.size])
            if read.size == mark.size:
                return read.checksum == mark.checksum
    return False
