"""Files whose index is at their end, and which a library reads."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from tempfile import TemporaryFile
from typing import IO

from ...._core.errors import InputError, StreamEntropyError, quoted
from ...reading import Reading

_MOST_COPIED = 1 << 30  # bytes


@contextmanager
def whole_file(pieces: Iterator[bytes], reading: Reading) -> Iterator[IO[bytes] | None]:
    """The file itself, or else a temporary copy. None if it is empty."""
    with open(reading.path, "rb") if reading.path else TemporaryFile() as file:
        for piece in () if reading.path else pieces:
            if file.tell() + len(piece) > _MOST_COPIED:
                raise InputError(
                    f"it is over the limit of {_MOST_COPIED >> 30} GiB for a pipe or an archive: "
                    "save it as a plain file"
                )
            file.write(piece)
        size = file.seek(0, 2)
        file.seek(0)
        yield file if size else None


@contextmanager
def refusing_damage(kind: str) -> Iterator[None]:
    """A library may raise anything at all on a damaged file."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except (StreamEntropyError, MemoryError):
        raise
    except Exception as error:
        raise InputError(
            f"this is not {kind}, or it is damaged ({quoted(str(error))}): save it as CSV"
        ) from None
