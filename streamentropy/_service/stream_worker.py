"""Moves one stream from the store through the shards to its events.

    store -> monitor -> journal -> store (events, alerts, offset; one commit) -> subscribers

Whatever fails on the way, the remedy is the same: forget the shards and the journal, and start
again from the last commit. A start of the service is no different.
"""

import asyncio
import logging
import math
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

from .._cluster.cluster import RemoteStream
from .._core.alerts.moves import Finding
from .._core.alerts.origin import Origin, Saved
from .._core.encoding.batch import Batch
from .._core.errors import StreamEntropyError
from .._core.results import Estimate
from .._core.settings import Settings
from .._protocol import ServiceError
from .async_cluster import MAX_STEP, AsyncCluster
from .journal import Journal
from .live_stream import LiveStream

log = logging.getLogger("streamentropy")

_FIRST_PAUSE, _LONGEST_PAUSE = 0.05, 5.0
_SAVE_PAUSE = 0.5  # seconds between tries to store events on a full disk
_MOST_UNSAVED = 10_000  # events held meanwhile, after which counting stops too


class _Step(NamedTuple):
    findings: list[Finding]
    counted: int
    resume_at: int
    alerts: Saved


@dataclass
class _Run:
    """What a failure throws away."""

    remote: RemoteStream
    journal: Journal
    ahead: "asyncio.Task[_Step] | None" = None  # the next step, fed while the last is stored

    async def idle(self) -> None:
        if self.ahead is not None:
            await asyncio.gather(self.ahead, return_exceptions=True)


class StreamWorker:
    def __init__(self, stream: LiveStream, cluster: AsyncCluster, keep_events: int) -> None:
        self._stream, self._cluster, self._keep_events = stream, cluster, keep_events
        self._run: _Run | None = None
        self._turns = asyncio.Lock()  # the cluster takes one call at a time for each stream

    async def run(self) -> None:
        """Go on until the stream is closed."""
        stream, pause = self._stream, _FIRST_PAUSE
        while stream.closed is None:
            try:
                async with self._turns:
                    await self._turn()
                pause = _FIRST_PAUSE
                await self._rest()
            except Exception as error:
                if stream.closed is None:
                    self._report(error, "replaying it")
                    stream.recoveries += 1
                await self._drop()
                await asyncio.sleep(pause)
                pause = min(2 * pause, _LONGEST_PAUSE)
        await self._drop()

    async def reshard(self, settings: Settings) -> None:
        """Store the new count only once the cluster has taken it."""
        async with self._turns:
            run, self._run = self._run, None  # a failure from here on leaves it to be replayed
            try:
                if run is not None:
                    await run.idle()
                    await self._cluster.call(run.remote.reshard, settings.shards)
                await self._stream.store.change_settings(settings)
                self._run, run = run, None
            finally:
                await self._release(run)
                self._stream.work.notify()

    async def _turn(self) -> None:
        stream = self._stream
        run = self._run or await self._replay()
        estimate = await self._count(run) if self._can_count(run) else None
        fresh = time.monotonic() >= run.journal.timeline.fresh_at
        current = estimate is not None and estimate.symbols == stream.counted
        if run.ahead is None and (fresh or (self._estimate_wanted() and not current)):
            estimate = await self._cluster.call(run.remote.estimate)
            if fresh:
                run.journal.add(Finding(estimate))
        await self._save(run)
        if estimate is not None:  # only now, so that whoever waited for it finds the events stored
            stream.offer(estimate)

    async def _rest(self) -> None:
        run = self._run
        if run is None or self._stream.closed or self._can_count(run) or self._estimate_wanted():
            return
        retry = _SAVE_PAUSE if run.journal.unsaved else math.inf
        await self._stream.work.wait(min(run.journal.timeline.fresh_at - time.monotonic(), retry))

    def _can_count(self, run: _Run) -> bool:
        room = len(run.journal.unsaved) < _MOST_UNSAVED
        return run.ahead is not None or (self._stream.backlog > 0 and room)

    def _estimate_wanted(self) -> bool:
        stream = self._stream
        return any(at <= stream.counted and not stream.covers(at) for at in stream.wanted)

    async def _replay(self) -> _Run:
        stream, store = self._stream, self._stream.store
        progress, last = store.progress(), stream.last_event_estimate()
        journal = Journal(store, progress, last.symbols if last else 0)
        stream.counted = progress.counted
        if last is not None:
            stream.offer(last)
        origin = Origin(progress.resume_at, progress.alerts)
        remote = await self._cluster.call(self._cluster.blocking.open, store.settings, origin)
        self._run = _Run(remote, journal)
        await self._resend(remote.feed, progress.resume_at)
        if progress.alerts is not None:
            await self._resend(remote.replay_alerts, progress.alerts.state["replay_from"])
        journal.timeline.note_counted(stream.counted)
        return self._run

    async def _resend(self, take: Callable[[Batch], None], first: int) -> None:
        """Give `take` the symbols that are already counted, from offset `first` on."""
        stream = self._stream
        for start in range(first, stream.counted, MAX_STEP):
            batch = stream.store.read(start, min(start + MAX_STEP, stream.counted))
            await self._cluster.call(take, batch)

    async def _count(self, run: _Run) -> Estimate | None:
        """Take one step into the journal. Returns the last estimate that was made in it."""
        step = await (run.ahead or self._feed(run.remote))
        self._stream.counted, run.ahead = step.counted, None
        # After a step with no report the shards stay free, for an estimate that is asked for.
        if step.findings and self._can_count(run):
            run.ahead = asyncio.create_task(self._feed(run.remote))
        for finding in step.findings:
            await asyncio.sleep(0)  # hundreds of reports would hold up every request
            run.journal.add(finding)
        run.journal.advance(step.counted, step.resume_at, step.alerts)
        return step.findings[-1].estimate if step.findings else None

    async def _feed(self, remote: RemoteStream) -> _Step:
        stream, start = self._stream, time.monotonic()
        stop = min(stream.stored, stream.counted + stream.pace.step)
        batch = stream.store.read(stream.counted, stop)
        findings, alerts = await self._cluster.call(remote.monitor_saving, batch)
        stream.pace.learn(len(findings), time.monotonic() - start)
        return _Step(findings, stop, remote.resume_at, alerts)

    async def _save(self, run: _Run) -> None:
        """Progress is stored only with events: a replay repeats the rest and nobody can tell."""
        stream, journal = self._stream, run.journal
        if journal.unsaved:
            progress = journal.progress
            try:
                await stream.store.save(progress, journal.unsaved, self._keep_events)
            except ServiceError as error:
                if error.code != "storage":
                    raise
                return self._report(error, "holding its events")
            if any(event.state for event in journal.unsaved):
                stream.read_firing()
            journal.mark_saved()
            stream.last_seq = progress.last_seq
            stream.published.notify()
        if stream.error is not None:
            log.info("%s has recovered", stream.name)
        stream.set_error(None)

    def _report(self, error: Exception, remedy: str) -> None:
        expected = isinstance(error, StreamEntropyError)
        reason = str(error) if expected else f"{type(error).__name__}; see the service's log"
        if reason != self._stream.error:
            log.warning("%s: %s; %s", self._stream.name, reason, remedy, exc_info=not expected)
        self._stream.set_error(reason)

    async def _drop(self) -> None:
        async with self._turns:
            run, self._run = self._run, None
            await self._release(run)

    async def _release(self, run: _Run | None) -> None:
        if run is not None:
            await run.idle()
            with suppress(Exception):  # what cannot be closed is gone already
                await self._cluster.call(run.remote.close)
