"""Moves one stream from the store through its coordinator to its events.

    store -> monitor -> journal -> store (events and offset; one commit) -> subscribers, webhooks

Whatever fails on the way, the remedy is the same: forget the coordinator's copy and the journal,
and start again from the last commit. A start of the service is no different, nor is a change of
the shard count. Other settings change in the coordinator, and in one commit with their events.
"""

import asyncio
import logging
import math
import time
import zlib
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

from .._cluster.calls import Counted
from .._core.alerts.history import HISTORY
from .._core.alerts.moves import Finding, Stretch
from .._core.alerts.origin import Origin, Saved
from .._core.encoding.batch import Batch
from .._core.errors import StreamEntropyError
from .._protocol import ServiceError
from .changes import Change
from .costs import MAX_STEP, Costs
from .journal import Journal
from .live_stream import LiveStream
from .scheduler import PlacedStream, Scheduler
from .store.database import Work
from .waiting import settle
from .webhooks import Webhooks

log = logging.getLogger("streamentropy")

_FIRST_PAUSE, _LONGEST_PAUSE = 0.05, 5.0
_SAVE_PAUSE = 0.5  # seconds between tries to store events on a full disk
_MOST_UNSAVED = 10_000  # events held meanwhile, after which counting stops too
_FEW = 4_096  # symbols that cost less than a call for them
_TURNS_HELD = 3  # shared turns that so few may sit out, so as to go with their estimate
_STAGGER = 1 << 17  # symbols by which a first checkpoint may come early


class _Plan(NamedTuple):
    """One call: count up to `stop`, then give what is asked for."""

    stop: int
    estimate: bool
    running: bool
    cost: float


@dataclass
class _Run:
    """What a failure throws away."""

    placed: PlacedStream
    journal: Journal
    sorted_to: int  # the stream's length at its last estimate
    called: float = -math.inf


class StreamWorker:
    def __init__(
        self, stream: LiveStream, scheduler: Scheduler, webhooks: Webhooks, keep_events: int
    ) -> None:
        self._stream, self._scheduler, self._keep_events = stream, scheduler, keep_events
        self._webhooks = webhooks
        self._run: _Run | None = None

    async def run(self) -> None:
        """Go on until the stream is closed."""
        stream, pause = self._stream, _FIRST_PAUSE
        while stream.closed is None:
            try:
                if self._run is None:
                    await self._replay()
                elif self._run.placed.settings is not stream.store.settings:
                    await self._drop()
                else:
                    await self._step(self._run)
                    pause = _FIRST_PAUSE
                    await self._rest(self._run)
            except Exception as error:
                if stream.closed is None:
                    self._report(error, "replaying it")
                    stream.recoveries += 1
                await self._drop()
                await asyncio.sleep(pause)
                pause = min(2 * pause, _LONGEST_PAUSE)
        await self._drop()

    async def _step(self, run: _Run) -> None:
        stream = self._stream
        if (change := stream.change) is not None and stream.counted >= change.at:
            await self._apply(run, change)
        elif stream.until_silent(run.journal.firing) <= 0:
            await self._find(run, "fall_silent")
            await self._save(run)
        else:
            await self._turn(run)

    async def _apply(self, run: _Run, change: Change) -> None:
        """Until the commit, only what a failure throws away knows the new settings."""
        stream, store, settings = self._stream, self._stream.store, change.settings
        first = stream.counted
        if settings.alert_unusual and not store.settings.alert_unusual:
            alerts = run.journal.progress.alerts
            first = max(alerts.state["replay_from"] if alerts else 0, first - HISTORY)
        run.journal.timeline.settings = settings
        await self._find(run, "configure", settings, store.read(first, stream.counted))
        await self._commit(run, partial(store.write_settings, settings))
        run.placed.settings = store.settings = settings
        stream.costs = Costs(settings)
        settle(change.done, None)
        stream.set_error(None)

    async def _find(self, run: _Run, method: str, *arguments: object) -> None:
        """Call a method of `MonitoredStream` that moves alerts with no new symbols."""
        stream, counted = self._stream, self._stream.counted
        cost = stream.costs.reading(HISTORY * bool(arguments))
        cost += stream.costs.reporting(1, counted - run.sorted_to, counted)
        found = await run.placed.call(cost, "call", lambda: (cost, (method, *arguments)))
        saved = await run.placed.call(cost, "call", lambda: (cost, ("save_alerts",)))
        for finding in found.value:
            run.journal.add(finding)
        run.journal.advance(counted, saved.resume_at, saved.value)

    async def _turn(self, run: _Run) -> None:
        stream, start, plan = self._stream, self._stream.counted, self._plan(run)

        def make() -> tuple[float, tuple[Batch | None, bool, bool]]:
            nonlocal plan  # what has come during the wait goes too
            if run.placed.alike(plan.cost, (later := self._plan(run)).cost):
                plan = later
            batch = stream.store.read(start, plan.stop) if start < plan.stop else None
            return plan.cost, (batch, plan.estimate, plan.running)

        if plan.stop == start and not (plan.estimate or plan.running):
            return await self._save(run)
        since = None if stream.awaited else min(stream.unreported_since, run.called)
        counted: Counted = await run.placed.call(plan.cost, "count", make, since)
        self._record(run, counted, plan.stop)
        await self._save(run)
        stream.offer(counted.estimate, counted.running)  # only now: a caller finds events stored

    def _plan(self, run: _Run) -> _Plan:
        stream, journal, start = self._stream, run.journal, self._stream.counted
        room = len(journal.unsaved) < _MOST_UNSAVED
        stop = min(stream.stored, start + stream.costs.step) if room else start
        stop = stop if stream.change is None else min(stop, stream.change.at)
        run.called = time.monotonic()
        journal.timeline.note_counted(stop)  # the wait for a turn is part of the second
        estimate = run.called >= journal.timeline.fresh_at or stream.wants_estimate(stop)
        running = not estimate and stream.wants_running(stop)
        every = run.placed.settings.every
        estimates = stop // every - start // every + estimate
        cost = stream.costs.reading(stop - start)
        cost += stream.costs.reporting(estimates, stop - run.sorted_to, stop, running)
        return _Plan(stop, estimate, running, cost)

    def _record(self, run: _Run, counted: Counted, stop: int) -> None:
        stream, journal, newest = self._stream, run.journal, counted.estimate
        if not stream.has_space:  # its producers were held back, not silent
            stream.silence.restart()
        stream.counted, seq = stop, journal.timeline.seq
        for finding in counted.findings:
            journal.add(finding)
        if counted.alerts is not None:
            journal.advance(stop, counted.resume_at, counted.alerts)
        if newest is not None:
            run.sorted_to = newest.symbols
            if newest.symbols == stop and time.monotonic() >= journal.timeline.fresh_at:
                journal.add(Finding(newest), run.called)
        if journal.timeline.seq > seq:
            stream.unreported_since = run.called if stream.stored > run.sorted_to else math.inf

    async def _rest(self, run: _Run) -> None:
        stream = self._stream
        retry = time.monotonic() + _SAVE_PAUSE if run.journal.unsaved else math.inf
        while (left := min(self._due(run), retry) - time.monotonic()) > 0:
            if (until_silent := stream.until_silent(run.journal.firing)) <= 0:
                break
            await stream.work.wait(min(left, until_silent))

    def _due(self, run: _Run) -> float:
        """When the next turn is."""
        stream, settings, counted = self._stream, run.placed.settings, self._stream.counted
        if stream.closed or settings is not stream.store.settings:
            return -math.inf
        if stream.wants_estimate(counted) or stream.wants_running(counted):
            return -math.inf
        if stream.change is not None and counted >= stream.change.at:
            return -math.inf
        if stream.backlog == 0 or len(run.journal.unsaved) >= _MOST_UNSAVED:
            return run.journal.timeline.fresh_at
        if stream.awaited or stream.backlog >= min(settings.every - counted % settings.every, _FEW):
            return -math.inf
        since = stream.unreported_since if run.placed.crowded else None
        run.journal.timeline.note_counted(stream.stored, since)  # being held is part of the second
        held = max(run.called, stream.unreported_since) + _TURNS_HELD * run.placed.spacing
        return min(run.journal.timeline.fresh_at, held)

    async def _replay(self) -> None:
        """A stream that has nothing new since its last event is left until it has work."""
        stream, store = self._stream, self._stream.store
        progress, last = store.progress(), stream.last_event_estimate()
        stream.counted = progress.counted
        stream.offer(last)
        idle = last is not None and last.symbols == stream.stored
        left = stream.until_silent(stream.firing)
        if idle and left > 0 and stream.error is None and stream.change is None:
            return await stream.work.wait(left)
        journal = Journal(store, progress, last.symbols if last else 0)

        def origin() -> Origin:
            # Streams that start together must not all be due their checkpoints together.
            new = {"checkpoint_at": -(zlib.crc32(stream.name.encode()) % _STAGGER)}
            state = progress.alerts.state if progress.alerts else new
            return Origin(progress.resume_at, Saved(state, store.checkpoint()))

        placed = await self._scheduler.open(store.settings, origin)
        self._run, stream.hurry = _Run(placed, journal, progress.resume_at), placed.hurry
        for parts in _grouped(store.stretches(progress.resume_at, progress.counted)):
            await self._resend(placed, parts, lambda each: ("refeed", each))
        first = progress.alerts.state["replay_from"] if progress.alerts else progress.counted
        for parts in _grouped([(first, progress.counted)]):
            await self._resend(placed, parts, lambda each: ("replay_alerts", each[0][1]))

    async def _resend(
        self,
        placed: PlacedStream,
        parts: list[Stretch],
        call: Callable[[list[tuple[int, Batch]]], tuple[str, object]],
    ) -> None:
        """Give symbols that are already counted to a method of `MonitoredStream`."""
        store = self._stream.store
        cost = sum(self._stream.costs.reading(stop - start) for start, stop in parts)
        await placed.call(
            cost, "call", lambda: (cost, call([(at, store.read(at, stop)) for at, stop in parts]))
        )

    async def _save(self, run: _Run) -> None:
        """Progress is stored only with events: a replay repeats the rest and nobody can tell."""
        stream = self._stream
        if run.journal.unsaved:
            try:
                await self._commit(run)
            except ServiceError as error:
                if error.code != "storage":
                    raise
                return self._report(error, "holding its events")
        if stream.error is not None:
            log.info("%s has recovered", stream.name)
        stream.set_error(None)

    async def _commit(self, run: _Run, *also: Work) -> None:
        stream, journal, events = self._stream, run.journal, run.journal.unsaved
        alerts = [event.body for event in events if event.kind]
        with self._webhooks.queueing(stream.name, alerts) as queue:
            also += journal.archive, queue
            await stream.store.save(journal.progress, events, self._keep_events, *also)
        if events:
            stream.publish(events[-self._keep_events :])
        if alerts:
            stream.read_firing()
        journal.mark_saved()

    def _report(self, error: Exception, remedy: str) -> None:
        expected = isinstance(error, StreamEntropyError)
        reason = str(error) if expected else f"{type(error).__name__}; see the service's log"
        if reason != self._stream.error:
            log.warning("%s: %s; %s", self._stream.name, reason, remedy, exc_info=not expected)
        self._stream.set_error(reason)
        if self._stream.change is not None:
            self._stream.change.note_failure(error, reason)

    async def _drop(self) -> None:
        run, self._run = self._run, None
        if run is not None:
            await run.placed.close()


def _grouped(stretches: Iterable[tuple[int, int]]) -> Iterator[list[Stretch]]:
    """The same symbols, as many at a time as a call may take."""
    group, room = [], MAX_STEP
    for start, stop in stretches:
        while start < stop:
            group.append(Stretch(start, min(stop, start + room)))
            start, room = group[-1].stop, room - max(group[-1].stop - start, _FEW)
            if room <= 0:
                yield group
                group, room = [], MAX_STEP
    if group:
        yield group
