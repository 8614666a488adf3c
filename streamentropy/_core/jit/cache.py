"""Compiled kernels on disk, in place of numba's own files.

Those watch only the kernel's source file, and would miss a change in what it inlines. They are
also trusted unread, so a damaged one fails every run, and one that a full disk kept from being
replaced is run as if it were new. Here each file starts with a digest of its content and of all
that it was compiled from. One that does not match is compiled again.
"""

import hashlib
import pickle
import uuid
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core.serialize import dumps

_CORE = Path(__file__).parents[1]
_DIGEST_BYTES = hashlib.sha256().digest_size


class KernelFiles:
    """One kernel's files: one for each key, which is numba's for argument types and a processor."""

    def __init__(self, folder: str, name: str) -> None:
        self._folder, self._name = Path(folder), name
        self._sources = _source_stamp()  # as they are on import, whatever is installed over them

    def load(self, key: Any) -> Any:
        try:
            stored = self._path(key).read_bytes()
        except OSError:
            return None
        digest, content = stored[:_DIGEST_BYTES], stored[_DIGEST_BYTES:]
        return pickle.loads(content) if digest == self._digest(key, content) else None

    def save(self, key: Any, compiled: Any) -> None:
        content, partial = dumps(compiled), self._folder / f"{uuid.uuid4().hex}.tmp"
        with suppress(OSError):  # the kernel is compiled, and runs all the same
            try:
                partial.write_bytes(self._digest(key, content) + content)
                partial.replace(self._path(key))
            finally:
                partial.unlink(missing_ok=True)

    def _path(self, key: Any) -> Path:
        return (
            self._folder / f"{self._name}.{hashlib.sha256(repr(key).encode()).hexdigest()[:8]}.nbc"
        )

    def _digest(self, key: Any, content: bytes) -> bytes:
        origin = f"{numba.__version__} {self._sources} {key}"
        return hashlib.sha256(origin.encode() + content).digest()


@cache
def _source_stamp() -> str:
    """A checksum of the whole core."""
    sources = (path.read_bytes() for path in sorted(_CORE.rglob("*.py")))
    return hashlib.sha256(b"".join(sources)).hexdigest()
