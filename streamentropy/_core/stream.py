"""A stream: it cuts points, moves the shards' window along and combines what they report.

Taking symbols only writes them down. The shards catch up when a report is due, in one call
for all the reports of a batch, so points that leave the window unreported are never sorted.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple, TypeVar

import numpy as np

from .encoding.batch import ONE_END, Batch, Floats
from .errors import InputError, SettingsError
from .metrics.neighbours import NearnessFunction, nearness_by_point
from .metrics.prefix import combine_links
from .metrics.weak.nearness import ONE, Fractions, fractions_of
from .metrics.weak.running import WeakPart
from .metrics.weak.search import Queries, best_of
from .results import Estimate, Running
from .settings import Settings
from .shards.boundaries import sample_boundaries
from .shards.group import LocalShardGroup, ShardGroup, ShardLostError, rebalance
from .shards.shard import PartialSums, ShardSettings, Step, SumsRequest
from .stats.combine import (
    Depths,
    Window,
    combine,
    empty_estimate,
    empty_running,
    neighbours_needed,
    running,
)
from .stats.period import FrameFinder
from .stats.records import RecordRate
from .trie.prefix_trie import relink
from .trie.sorting import MAX_BATCH
from .window.memory import MIN_STEP, STEP_SHARE, require_memory
from .window.point_cutter import PointCutter
from .window.symbol_counts import SymbolCounts

T = TypeVar("T")

_PIECE = 1 << 22  # symbols cut at a time
_REPORTS_A_CALL = 64
_ATTEMPTS = 5


class Moment(NamedTuple):
    """A moment in the stream, and the points in its window."""

    symbols: int
    start: int
    stop: int


class Stream:
    """The whole computation for one stream. Its shards may be anywhere."""

    def __init__(
        self,
        settings: Settings,
        group: ShardGroup | None = None,
        *,
        start: int = 0,
        memory: int | None = None,
        custom_nearness: NearnessFunction | None = None,
    ) -> None:
        """`start` is the stream's length so far, and `memory` the bytes that it may use."""
        require_memory(settings, settings.window or 0, 0, memory, SettingsError)
        self.settings = settings
        self.loads = [0] * settings.shards
        self._group = group or LocalShardGroup()
        self._memory, self._custom_nearness = memory, custom_nearness
        self._cutter = PointCutter(settings.depth, settings.stride, start)
        self._counts = SymbolCounts(self._cutter.text)
        self._frames = FrameFinder(settings, self._cutter)
        self._records = self._new_records(start)
        self._held: int | None = None  # the point that the shards need next; None if they are unfit
        self._sent = 0  # the end of the text that they hold

    @property
    def symbols(self) -> int:
        return self._cutter.symbols

    @property
    def resume_at(self) -> int:
        """A new stream that starts at this offset, fed all from there on, equals this one."""
        return min(self._cutter.replay_offset(self._now().start), self._records.oldest)

    def feed(self, batch: Batch) -> None:
        self.check_memory(batch)
        for piece in batch.pieces(_PIECE):
            self._append(piece)
            if self.settings.window is None:
                held = self._held or 0
                if self._cutter.points - held >= _step_size(held):
                    self._catch_up()
            self._trim()

    def refeed(self, parts: Sequence[tuple[int, Batch]]) -> None:
        """Feed each batch at its offset. A gap stands for segments that are too short for a point,
        and at least a window of symbols must follow it.
        """
        for start, batch in parts:
            if start > self.symbols:
                self._append(Batch(batch.symbols[:0], ONE_END))
                self._cutter.symbols = start
                self._records = self._new_records(start)
            self.feed(batch)

    def feed_reporting(self, batch: Batch, also: Sequence[int] = ()) -> list[Estimate]:
        """Feed, with an estimate at each multiple of `every` symbols, and `also` at these."""
        self.check_memory(batch)
        every, reports = self.settings.every, []
        for piece in batch.pieces(_PIECE):
            start = self.symbols
            self._append(piece)
            offsets = {at for at in also if start < at <= self.symbols}
            offsets.update(range(start + every - start % every, self.symbols + 1, every))
            if offsets:
                reports += self._report(
                    [self._moment(at, self._cutter.points_at(at)) for at in sorted(offsets)]
                )
            self._trim()
        return reports

    def estimate(self) -> Estimate:
        return self._report([self._now()])[0]

    def running(self) -> Running:
        """The statistics of the running sums, which need no pass over the window."""
        moment = self._now()
        if moment.stop == 0:
            return empty_running(self.settings, moment.symbols)
        ((_, depths),) = self._ask([(moment, SumsRequest(None))])
        return running(self.settings, self._window(moment), depths.r)

    def depths(self) -> Floats:
        """Each point's nearness to its K + 1 neighbours, in arrival order."""
        ranks = self.settings.ranks + 1
        if self._cutter.points == 0:
            return np.empty((0, ranks))
        self._catch_up()
        return self._nearness(ranks)

    def reshard(self, shards: int) -> None:
        """Go on with another number of shards. They are filled when next needed."""
        settings = Settings.parse({**self.settings.to_dict(), "shards": shards})
        require_memory(
            settings, settings.window or self._cutter.points, 0, self._memory, SettingsError
        )
        self.settings, self.loads, self._held = settings, [0] * shards, None

    def check_memory(self, batch: Batch) -> None:
        """Refuse a batch that would not fit."""
        if self.settings.window is None or len(batch.ends):
            segments = self._cutter.segments + len(batch.ends)
            points = self._cutter.points + self._cutter.most_points(batch)
            points = min(points, self.settings.window or points)
            segments, records = min(segments, points), self._records.kept_after(batch)
            require_memory(self.settings, points, segments, self._memory, InputError, records)

    def _moment(self, symbols: int, points: int) -> Moment:
        return Moment(symbols, max(points - (self.settings.window or points), 0), points)

    def _now(self) -> Moment:
        return self._moment(self.symbols, self._cutter.points)

    def _append(self, batch: Batch) -> None:
        self._records.append(batch)
        self._cutter.append(batch)

    def _trim(self) -> None:
        self._records.trim()
        if oldest := self._now().start:
            self._counts.forget_before(self._cutter.position(oldest))
            self._cutter.forget_before(oldest)

    def _catch_up(self) -> None:
        self._recovering(lambda: self._advance([(self._now(), None)]))

    def _recovering(self, work: Callable[[], T]) -> T:
        """Do some work on the shards and even their loads, replaying the window if one is lost."""
        attempts = 0
        while True:
            try:
                result = work()
                self.loads = rebalance(self._group, self.loads)
                return result
            except BaseException as error:
                self._held, attempts = None, attempts + 1
                if attempts == _ATTEMPTS or not isinstance(error, ShardLostError):
                    raise

    def _report(self, moments: list[Moment]) -> list[Estimate]:
        return [self._records.amend(estimate) for estimate in self._from_points(moments)]

    def _new_records(self, start: int) -> RecordRate:
        """It must not refer back to this stream, whose memory would then wait for the collector."""
        estimating = partial(Stream._estimate_apart, self.settings)
        return RecordRate(self.settings, self._cutter.text, start, estimating)

    @staticmethod
    def _estimate_apart(settings: Settings, batch: Batch, depth: int) -> Estimate:
        """The estimate from all points of other symbols, at another depth, in this process."""
        plain = replace(settings, metric="prefix", beta=None, window=None, shards=1)
        stream = Stream(replace(plain, depth=depth))
        stream.feed(batch)
        return stream._from_points([stream._now()])[0]

    def _from_points(self, moments: list[Moment]) -> list[Estimate]:
        reports = [
            empty_estimate(self.settings, moment.symbols) for moment in moments if moment.stop == 0
        ]
        # Weak neighbours in other shards are asked for after the sums, before the window moves.
        size = 1 if self.settings.metric == "weak" and len(self.loads) > 1 else _REPORTS_A_CALL
        for first in range(len(reports), len(moments), size):
            reports += self._combine(moments[first : first + size])
        return reports

    def _combine(self, moments: list[Moment]) -> list[Estimate]:
        blocks = [self._cutter.blocks(moment.start, moment.stop) for moment in moments]
        answers = self._ask(list(zip(moments, (SumsRequest(e) for e, _ in blocks), strict=True)))
        reports = []
        for moment, (_, sizes), (parts, depths) in zip(moments, blocks, answers, strict=True):
            surprises = [part.surprises for part in parts if part.surprises is not None]
            window, frames = self._window(moment), self._frames.frames(*moment)
            reports.append(combine(self.settings, window, depths, sizes, surprises, frames))
        return reports

    def _window(self, moment: Moment) -> Window:
        cutter, (symbols, start, stop) = self._cutter, moment
        counts = self._counts.take(cutter.position(start), cutter.end_of(stop - 1))
        return Window(symbols, stop - start, counts, cutter.any_led(start, stop))

    def _ask(
        self, requests: list[tuple[Moment, SumsRequest]]
    ) -> list[tuple[list[PartialSums], Depths]]:
        """For each request, the partial sums of the shards that hold points, and their depths."""

        def ask() -> list[tuple[list[PartialSums], Depths]]:
            answers = zip(requests, self._advance(requests), strict=True)
            return [(parts, self._depths(m.stop - m.start, parts)) for (m, _), parts in answers]

        return self._recovering(ask)

    def _advance(
        self, moves: Sequence[tuple[Moment, SumsRequest | None]]
    ) -> list[list[PartialSums]]:
        """Take the shards to each moment in turn. Returns the partial sums for each request."""
        if self._held is None:
            self._start_shards(moves[0][0])
        steps = [step for moment, request in moves for step in self._steps(moment, request)]
        loads, partials = zip(
            *self._group.call("advance", [(steps,)] * len(self.loads)), strict=True
        )
        self.loads = list(loads)
        return [list(filter(None, parts)) for parts in zip(*partials, strict=True)]

    def _start_shards(self, moment: Moment) -> None:
        settings = self.settings
        beta = settings.beta if self._custom_nearness is None else None
        points = settings.window or moment.stop
        room = points + min(_step_size(points), points)
        shard_settings = ShardSettings(
            settings.depth, self._cutter.pitch, neighbours_needed(settings), beta, room
        )
        self._group.start(
            shard_settings,
            sample_boundaries(self._cutter, moment.start, moment.stop, settings.shards),
        )
        self._held = self._sent = 0

    def _steps(self, moment: Moment, request: SumsRequest | None) -> list[Step]:
        """Bring in the missing points, a bounded number at a time, then ask for sums."""
        cutter, steps = self._cutter, []
        oldest = cutter.position(moment.start)
        start = max(self._held or 0, moment.start)
        while start < moment.stop:
            stop = min(start + _step_size(start - moment.start), moment.stop)
            symbols = cutter.text.between(max(self._sent, oldest - 1), cutter.end_of(stop - 1))
            steps.append(Step(oldest, symbols, cutter.runs(start, stop), None))
            start, self._sent = stop, cutter.end_of(stop - 1)
        self._held = moment.stop
        return [*steps, Step(oldest, np.empty(0, np.uint8), None, request)]

    def _depths(self, points: int, parts: list[PartialSums]) -> Depths:
        settings, ranks = self.settings, neighbours_needed(self.settings)
        sums, saturated = combine_links([part.links for part in parts], ranks, settings.depth)
        if self._custom_nearness is not None:
            return Depths(self._nearness(ranks).mean(0).tolist(), saturated)
        if settings.beta is None:
            return Depths([whole / points for whole in sums], saturated)
        weak = [part.weak for part in parts if part.weak is not None]
        pairs = zip(sums, self._fractions(weak, settings.beta), strict=True)
        return Depths([(whole * ONE + rest) / (points * ONE) for whole, rest in pairs], saturated)

    def _fractions(self, parts: list[WeakPart], beta: float) -> Fractions:
        """The shards' sums under the weak metric, and those of the points that they left over."""
        fractions: Fractions = sum((part.fractions for part in parts[1:]), parts[0].fractions)
        queries = Queries(*map(np.concatenate, zip(*(part.queries for part in parts), strict=True)))
        if len(queries.points) == 0:
            return fractions
        text, start = self._cutter.text.view(), self._cutter.text.start
        offers = self._group.call("nearest", [(queries,)] * len(self.loads))
        queries = Queries(queries.points - start, queries.depths)
        neighbours = best_of(text, queries, [offer - start for offer in offers])
        total: Fractions = fractions + fractions_of(text, queries.points, neighbours, beta)
        return total

    def _nearness(self, ranks: int) -> Floats:
        """Each point's nearness to this many neighbours, from a copy of the whole trie."""
        text = self._cutter.text
        pieces = self._group.call("entries", [(text.start,)] * len(self.loads))
        entries = np.concatenate(pieces)
        relink(text.view(), entries, np.cumsum([len(piece) for piece in pieces]))
        beta, custom = self.settings.beta, self._custom_nearness
        return nearness_by_point(text.view(), entries, ranks, beta, custom)


def _step_size(held: int) -> int:
    """Steps grow with the trie, so that sweeping it costs O(1) for each new point."""
    return min(max(MIN_STEP, held // STEP_SHARE), MAX_BATCH)
