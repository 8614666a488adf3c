"""The store's file: its lock, and the thread that commits to it in groups."""

import asyncio
import queue
import sqlite3
import threading
from collections.abc import Callable
from contextlib import ExitStack, closing, suppress
from pathlib import Path
from typing import Any, NamedTuple, Self, TypeVar

from filelock import FileLock, Timeout

from ..._core.errors import StreamEntropyError
from ..._protocol import ServiceError
from .formats import APPLICATION, FORMAT, upgrade

T = TypeVar("T")

_GROUP = 256  # writes in one commit, at most


class _Write(NamedTuple):
    work: Callable[[sqlite3.Connection], Any]
    future: asyncio.Future[Any]


class Database:
    """`reader` belongs to the thread that opened the database, and sees only what is durable."""

    def __init__(self, folder: Path) -> None:
        self.path = folder / "store.db"
        self._writes: queue.SimpleQueue[_Write | None] = queue.SimpleQueue()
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
            thread = threading.Thread(target=self._run, name="store", daemon=True)
            thread.start()
            stack.callback(thread.join)
            stack.callback(self._writes.put, None)
            self._stack = stack.pop_all()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    def write(self, work: Callable[[sqlite3.Connection], T]) -> asyncio.Future[T]:
        """Run `work` in a transaction; the result comes once that is on disk.

        `work` may run again after a rollback. It refuses by raising a `StreamEntropyError`, which
        it must do before it has written anything.
        """
        future: asyncio.Future[T] = asyncio.get_running_loop().create_future()
        self._writes.put(_Write(work, future))
        return future

    def size(self) -> int:
        files = self.path, self.path.with_name(f"{self.path.name}-wal")
        return sum(file.stat().st_size for file in files if file.exists())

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
            f"PRAGMA journal_size_limit = {16 << 20};"
        )
        upgrade(self._writer, version)

    def _run(self) -> None:
        """All that arrives during one commit shares the next, and so its wait for the disk."""
        while True:
            group = [self._writes.get()]
            while len(group) < _GROUP and not self._writes.empty():
                group.append(self._writes.get())
            if writes := [write for write in group if write is not None]:
                self._commit(writes)
            if len(writes) < len(group):
                return

    def _commit(self, group: list[_Write]) -> None:
        try:
            self._writer.execute("BEGIN IMMEDIATE")
            outcomes = [self._outcome(write) for write in group]
            self._writer.execute("COMMIT")
        except Exception as error:
            with suppress(sqlite3.Error):
                self._writer.rollback()
            if len(group) > 1:  # let only the writes at fault fail
                for write in group:
                    self._commit([write])
                return
            outcomes = [error]
            if isinstance(error, sqlite3.Error):
                message = f"the store cannot be written ({error}); is the disk full?"
                outcomes = [ServiceError("storage", message)]
                with suppress(sqlite3.Error):  # so that the log's own room is used again
                    self._writer.execute("PRAGMA wal_checkpoint")
        with suppress(RuntimeError):  # the loop has ended, and nobody is waiting
            group[0].future.get_loop().call_soon_threadsafe(_settle, group, outcomes)

    def _outcome(self, write: _Write) -> Any:
        try:
            return write.work(self._writer)
        except StreamEntropyError as refusal:
            return refusal


def _settle(group: list[_Write], outcomes: list[Any]) -> None:
    for (_, future), outcome in zip(group, outcomes, strict=True):
        if not future.cancelled():
            (future.set_exception if isinstance(outcome, Exception) else future.set_result)(outcome)
