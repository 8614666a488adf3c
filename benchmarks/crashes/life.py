"""One life of the service, with its producers and a subscriber, in a process that may be killed.

What they are told goes to a log, at once, since that is what must hold after a crash.
"""

import asyncio
import os
import re
import signal
import sqlite3
import time
import traceback
from collections import Counter
from pathlib import Path
from typing import NamedTuple

import msgpack

from streamentropy._protocol import JSON, PRODUCER, SEQUENCE
from streamentropy._service.gateway.decode import delivery_from
from streamentropy._service.store import database
from tests.service import in_process

from .scenarios import Scenario, Script

KEEP_EVENTS = 50  # so that events are trimmed too
AHEAD = 6  # batches stored but not counted, at most: their events must fit in those kept
PATIENCE = 120  # seconds
ANY_TIME = "any time"  # a kind of step that is counted in milliseconds, and may fall in a commit

STATEMENTS = {
    "trimming": "DELETE|WITH",
    "committing": "COMMIT",
    "saving events": r"UPDATE streams SET counted|.*INTO (events|firing|checkpoints|series|alerts)",
    "storing": "BEGIN|INSERT|UPDATE",
}


class Doom(NamedTuple):
    kind: str
    nth: int


class Life:
    def __init__(self, folder: Path, log: Path, doom: Doom | None) -> None:
        self._folder, self._path, self._doom = folder, log, doom
        self._steps, self._migrating = Counter(), False
        self._statement, self._repeats = "", 0

    def live(self, scenario: Scenario, acknowledged: dict[str, int]) -> tuple[bool, list]:
        """Whether it was killed, and its log."""
        if (pid := os.fork()) == 0:
            try:
                self._log = self._path.open("wb", buffering=0)
                self._hook()
                asyncio.run(asyncio.wait_for(self._serve(scenario, acknowledged), PATIENCE))
            except BaseException:
                self._note("failed", traceback.format_exc())
            finally:
                os._exit(0)
        status = os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1])
        assert status in (0, -signal.SIGKILL, -signal.SIGALRM), f"the service ended with {status}"
        with self._path.open("rb") as log:
            return status != 0, list(msgpack.Unpacker(log))

    def _note(self, *entry) -> None:
        self._log.write(msgpack.packb(entry, default=str))

    def _step(self, kind: str) -> None:
        self._steps[kind] += 1
        if (kind, self._steps[kind]) == self._doom:
            os.kill(os.getpid(), signal.SIGKILL)

    def _executing(self, statement: str) -> None:
        """Of a statement that is run for many rows, only a few count as steps."""
        start = statement.lstrip()[:40]
        self._repeats = self._repeats + 1 if start[:24] == self._statement else 1
        self._statement = start[:24]
        if self._migrating:
            self._step("migrating")
        elif self._repeats in (1, 2, 30, 1_000):
            for kind, pattern in STATEMENTS.items():
                if re.match(pattern, start):
                    return self._step(kind)

    def _hook(self) -> None:
        connect, upgrade, call = sqlite3.connect, database.upgrade, in_process.Placed.call

        def connect_traced(*args, **options):
            connection = connect(*args, **options)
            connection.set_trace_callback(self._executing)
            return connection

        def upgrade_noted(db, version):
            self._migrating = version > 0
            upgrade(db, version)
            self._migrating = False

        async def call_in_steps(placed, cost, method, *rest):
            self._step(kind := "counting" if method == "count" else "replaying")
            answer = await call(placed, cost, method, *rest)
            self._step(kind)
            return answer

        sqlite3.connect, database.upgrade = connect_traced, upgrade_noted
        in_process.Placed.call = call_in_steps
        if self._doom and self._doom.kind == ANY_TIME:
            signal.signal(signal.SIGALRM, signal.SIG_DFL)
            signal.setitimer(signal.ITIMER_REAL, self._doom.nth / 1_000)

    async def _serve(self, scenario: Scenario, acknowledged: dict[str, int]) -> None:
        began = time.monotonic()
        async with (
            in_process.service(self._folder, keep_events=KEEP_EVENTS) as registry,
            asyncio.TaskGroup() as tasks,
        ):
            for name, script in scenario.scripts.items():
                stream = await in_process.opened(registry, name, **script.settings)
                tasks.create_task(self._use(stream, script, acknowledged[name]))
        self._note("steps", {**self._steps, ANY_TIME: int(1_000 * (time.monotonic() - began))})

    async def _use(self, stream, script: Script, acknowledged: int) -> None:
        heard = 0

        def listen() -> None:
            nonlocal heard
            for heard, body in stream.store.events(heard, 10**6):  # noqa: B020
                self._note("event", stream.name, heard, body)

        async def subscribe() -> None:
            while True:
                listen()
                await stream.published.wait()

        subscriber = asyncio.create_task(subscribe())
        await self._produce(stream, script, acknowledged)
        estimate = await stream.estimate()
        subscriber.cancel()
        listen()
        assert (stream.error, stream.recoveries) == (None, 0), f"{stream.name} had to be replayed"
        archive = stream.store.archive
        history = archive.alerts(0, 10**6), archive.series(0, 10**12)
        self._note("end", stream.name, estimate.to_dict(), stream.firing, *history)

    async def _produce(self, stream, script: Script, acknowledged: int) -> None:
        """Each producer repeats its last acknowledged batch. Different ones share commits."""
        sendings, alphabet = script.sendings, script.settings["alphabet"]
        if acknowledged:
            length = sendings[acknowledged - 1].length
            assert stream.stored >= length, f"{stream.name} lost acknowledged symbols"
        latest = {each.producer: at for at, each in enumerate(sendings[:acknowledged])}
        before, waiting = stream.stored, {}

        async def collect() -> None:
            while waiting:
                at, receipt = waiting.pop(next(iter(waiting)))
                length, receipt = sendings[at].length, await receipt
                self._step("acknowledging")
                expected = max(length, before), length <= before
                assert (receipt.stored, receipt.duplicate) == expected, (
                    f"{stream.name} lost or doubled batch {at}: {receipt}, not {expected}"
                )
                self._note("acknowledged", stream.name, at + 1)

        for at in [*sorted(latest.values()), *range(acknowledged, len(sendings))]:
            producer, sequence, body, _ = sendings[at]
            if producer in waiting:
                await collect()
            if at >= AHEAD and stream.counted < sendings[at - AHEAD].length:
                await collect()
                await stream.estimate()
            headers = {PRODUCER: producer, SEQUENCE: str(sequence)}
            waiting[producer] = at, stream.append(delivery_from(body, JSON, headers, alphabet))
        await collect()
