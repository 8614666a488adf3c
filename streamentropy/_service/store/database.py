"""The store's file: its lock, and commits to it in groups.

SQLite lets go of the GIL at every statement, and winning it back from a busy event loop costs more
than a small statement does. So small writes run on the loop, and only their commit, with its wait
for the disk, on the store's thread.
"""

import asyncio
import shutil
import sqlite3
from collections import deque
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, suppress
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple, Self, TypeVar

from filelock import FileLock, Timeout

from ..._core.errors import StreamEntropyError
from ..._protocol import ServiceError
from ..waiting import settle
from .formats import APPLICATION, FORMAT, upgrade

T = TypeVar("T")
Work = Callable[[sqlite3.Connection], Any]  # done within a transaction

_GROUP = 512  # writes in one commit, at most
_LOCK_MILLISECONDS = 5_000  # for which the thread waits for another program's write


class _Write(NamedTuple):
    work: Work
    bulky: bool
    future: asyncio.Future[Any]


class Database:
    """`reader` belongs to the thread that opened the database, and sees only what is durable."""

    def __init__(self, folder: Path) -> None:
        self.path = folder / "store.db"
        self._writes: deque[_Write] = deque()
        self._committing: asyncio.Task[None] | None = None
        self._free: int | None = None
        with ExitStack() as stack:
            try:
                folder.mkdir(mode=0o700, parents=True, exist_ok=True)
                stack.enter_context(FileLock(folder / "store.lock", timeout=0))
                self._writer = stack.enter_context(closing(self._connect()))
                self._prepare()
                self.reader = stack.enter_context(closing(self._connect()))
            except Timeout:
                raise StreamEntropyError(
                    f"another service is using the store in {folder}"
                ) from None
            except (sqlite3.Error, OSError) as error:
                raise StreamEntropyError(f"cannot open the store {self.path}: {error}") from None
            self._thread = stack.enter_context(ThreadPoolExecutor(1, "store"))
            self._stack = stack.pop_all()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    def write(
        self, work: Callable[[sqlite3.Connection], T], bulky: bool = False
    ) -> asyncio.Future[T]:
        """Run `work` in a transaction; the result comes once that is on disk.

        `work` may run again after a rollback. It refuses by raising a `StreamEntropyError`, which
        it must do before it has written anything. It is `bulky` if it may take milliseconds.
        """
        future: asyncio.Future[T] = asyncio.get_running_loop().create_future()
        self._writes.append(_Write(work, bulky, future))
        if self._committing is None or self._committing.done():
            self._committing = asyncio.create_task(self._run())
        return future

    def size(self) -> int:
        files = self.path, self.path.with_name(f"{self.path.name}-wal")
        return sum(file.stat().st_size for file in files if file.exists())

    def free_bytes(self) -> int:
        """Of the disk, as it was when this transaction first asked."""
        if self._free is None:
            self._free = shutil.disk_usage(self.path).free
        return self._free

    def _connect(self) -> sqlite3.Connection:
        return sqlite3.connect(self.path, isolation_level=None, check_same_thread=False)

    def _prepare(self) -> None:
        """Check whose file this is before changing anything in it."""
        ask = self._writer.execute
        (version,), (application,) = *ask("PRAGMA user_version"), *ask("PRAGMA application_id")
        empty = version == 0 and not ask("SELECT 1 FROM sqlite_master").fetchall()
        if not empty and application != APPLICATION:
            raise StreamEntropyError(f"{self.path} is not a streamentropy store")
        if version > FORMAT:
            raise StreamEntropyError(
                f"{self.path} has format version {version}, and this release reads up to version "
                f"{FORMAT}: upgrade streamentropy"
            )
        self._writer.executescript(
            "PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; PRAGMA fullfsync = ON;"
            "PRAGMA foreign_keys = ON; PRAGMA secure_delete = OFF; PRAGMA temp_store = MEMORY;"
            f"PRAGMA journal_size_limit = {16 << 20}; PRAGMA cache_size = -32768;"
            "PRAGMA wal_autocheckpoint = 3000;"
        )
        upgrade(self._writer, version)
        ask("PRAGMA busy_timeout = 0")

    async def _run(self) -> None:
        """All that arrives during one commit shares the next, and so its wait for the disk."""
        in_thread = partial(asyncio.get_running_loop().run_in_executor, self._thread)
        while self._writes:
            group = [self._writes.popleft() for _ in range(min(len(self._writes), _GROUP))]
            outcomes = None
            if not any(write.bulky for write in group):
                with suppress(Exception):  # the thread tries again, and finds who is at fault
                    applied = self._apply(group)
                    await in_thread(self._writer.commit)
                    outcomes = applied
            if outcomes is None:
                outcomes = await in_thread(self._commit, group)
            for write, outcome in zip(group, outcomes, strict=True):
                settle(write.future, outcome)

    def _commit(self, group: list[_Write]) -> list[Any]:
        try:
            self._writer.rollback()
            self._writer.execute(f"PRAGMA busy_timeout = {_LOCK_MILLISECONDS}")
            outcomes = self._apply(group)
            self._writer.commit()
            return outcomes
        except Exception as error:
            with suppress(sqlite3.Error):
                self._writer.rollback()
            if len(group) > 1:  # let only the writes at fault fail
                return [self._commit([write])[0] for write in group]
            if not isinstance(error, sqlite3.Error):
                return [error]
            with suppress(sqlite3.Error):  # so that the log's own room is used again
                self._writer.execute("PRAGMA wal_checkpoint")
            message = f"the store cannot be written ({error}); is the disk full?"
            return [ServiceError("storage", message)]
        finally:
            with suppress(sqlite3.Error):
                self._writer.execute("PRAGMA busy_timeout = 0")

    def _apply(self, group: list[_Write]) -> list[Any]:
        self._writer.execute("BEGIN IMMEDIATE")
        self._free = None
        return [self._outcome(write) for write in group]

    def _outcome(self, write: _Write) -> Any:
        try:
            return write.work(self._writer)
        except StreamEntropyError as refusal:
            return refusal
