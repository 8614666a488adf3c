"""A stream: it cuts points, moves the shards' window along and combines what they report.

Taking symbols only writes them on the tape. The shards catch up when a report is due, in one call
for all the reports of a batch, so points that leave the window unreported are never sorted.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from .alerts.changes import recent_size
from .encoding.batch import Batch, Floats, Ints
from .errors import InputError, SettingsError
from .metrics.weak.nearness import nearness
from .metrics.weak.search import Queries, best_of
from .results import Estimate, Report
from .settings import Settings
from .shards.boundaries import sample_fences
from .shards.group import Crew, LocalCrew, ShardLostError, rebalance
from .shards.shard import Partial, Shape, Step, Survey
from .stats.combine import Window, combine, empty_report, neighbours_needed
from .trie.sorting import MAX_BATCH
from .window.memory import MIN_STEP, STEP_SHARE, require_room
from .window.point_cutter import Tape
from .window.symbol_counts import Census
from .window.text import View

T = TypeVar("T")
Nearness = Callable[[View, Ints, Ints], Floats]

_PIECE = 1 << 22  # symbols cut at a time
_REPORTS_A_CALL = 64
_ATTEMPTS = 5


class Mark(NamedTuple):
    """A moment in the stream, and the points in its window."""

    symbols: int
    start: int
    stop: int


class Stream:
    """The whole computation for one stream. Its shards may be anywhere."""

    def __init__(
        self,
        settings: Settings,
        crew: Crew | None = None,
        *,
        start: int = 0,
        room: int | None = None,
        own_nearness: Nearness | None = None,
    ) -> None:
        """`start` is the stream's length so far, and `room` the bytes of memory that it may use."""
        require_room(settings, settings.window or 0, 0, room, SettingsError)
        self.settings = settings
        self.loads = [0] * settings.shards
        self._crew, self._room, self._own_nearness = crew or LocalCrew(), room, own_nearness
        self._tape = Tape(settings.depth, settings.stride, start)
        self._census = Census(self._tape.text)
        self._held: int | None = None  # the point that the shards need next; None if they are unfit
        self._sent = 0  # the end of the text that they hold

    @property
    def symbols(self) -> int:
        return self._tape.symbols

    @property
    def resume_at(self) -> int:
        """A new stream that starts at this offset, fed all from there on, equals this one."""
        return self._tape.replay_offset(self._now().start)

    def feed(self, batch: Batch) -> None:
        self._check_room(batch)
        for piece in batch.pieces(_PIECE):
            self._tape.append(piece)
            if self.settings.window is None:
                held = self._held or 0
                if self._tape.points - held >= _step_size(held):
                    self._catch_up()
            self._trim()

    def feed_reporting(self, batch: Batch) -> list[Report]:
        """Feed, with a report at each multiple of `every` symbols."""
        self._check_room(batch)
        every, reports = self.settings.every, []
        for piece in batch.pieces(_PIECE):
            due = self.symbols + every - self.symbols % every
            self._tape.append(piece)
            offsets = range(due, self.symbols + 1, every)
            reports += self._report(
                [self._mark(at, self._tape.points_at(at)) for at in offsets], True
            )
            self._trim()
        return reports

    def estimate(self) -> Estimate:
        return self._report([self._now()], False)[0].estimate

    def depths(self) -> Floats:
        """Each point's nearness to its K + 1 neighbours, in arrival order. Needs a single shard."""
        ranks = self.settings.ranks + 1
        if self._tape.points == 0:
            return np.empty((0, ranks))
        self._catch_up()
        depths: Floats = self._crew.call("depths", [(ranks,)])[0]
        return depths

    def reshard(self, shards: int) -> None:
        """Go on with another number of shards. They are filled when next needed."""
        settings = Settings.parse({**self.settings.to_dict(), "shards": shards})
        require_room(settings, settings.window or self._tape.points, 0, self._room, SettingsError)
        self.settings, self.loads, self._held = settings, [0] * shards, None

    def _mark(self, symbols: int, points: int) -> Mark:
        return Mark(symbols, max(points - (self.settings.window or points), 0), points)

    def _now(self) -> Mark:
        return self._mark(self.symbols, self._tape.points)

    def _check_room(self, batch: Batch) -> None:
        if self.settings.window is None or len(batch.ends):
            segments = self._tape.segments + len(batch.ends)
            points = self._tape.points + self._tape.most_points(batch)
            points = min(points, self.settings.window or points)
            require_room(self.settings, points, min(segments, points), self._room, InputError)

    def _trim(self) -> None:
        if oldest := self._now().start:
            self._census.forget_before(self._tape.position(oldest))
            self._tape.forget_before(oldest)

    def _catch_up(self) -> None:
        self._healing(lambda: self._advance([(self._now(), None)]))

    def _healing(self, work: Callable[[], T]) -> T:
        """Do some work on the shards and even their loads, replaying the window if one is lost."""
        attempts = 0
        while True:
            try:
                result = work()
                self.loads = rebalance(self._crew, self.loads)
                return result
            except BaseException as error:
                self._held, attempts = None, attempts + 1
                if attempts == _ATTEMPTS or not isinstance(error, ShardLostError):
                    raise

    def _report(self, marks: list[Mark], recent: bool) -> list[Report]:
        reports = [empty_report(self.settings, mark.symbols) for mark in marks if mark.stop == 0]
        # Weak neighbours in other shards are asked for after the survey, before the window moves.
        size = 1 if self.settings.metric == "weak" and len(self.loads) > 1 else _REPORTS_A_CALL
        for first in range(len(reports), len(marks), size):
            reports += self._survey(marks[first : first + size], recent)
        return reports

    def _survey(self, marks: list[Mark], recent: bool) -> list[Report]:
        tape, surveys, sizes = self._tape, [], []
        for mark in marks:
            edges, block_sizes = tape.blocks(mark.start, mark.stop)
            newest = max(mark.stop - recent_size(self.settings), mark.start)
            wanted = mark.stop - newest if recent and self.settings.alert_change else 0
            surveys.append((mark, Survey(edges, tape.position(newest), wanted)))
            sizes.append(block_sizes)
        answers = self._healing(lambda: [(p, self._weak_sums(p)) for p in self._advance(surveys)])
        reports = []
        for mark, block_sizes, (parts, weak) in zip(marks, sizes, answers, strict=True):
            counts = self._census.take(tape.position(mark.start), tape.end_of(mark.stop - 1))
            window = Window(mark.symbols, mark.stop - mark.start, counts, block_sizes)
            reports.append(combine(self.settings, window, parts, weak))
        return reports

    def _advance(self, moves: Sequence[tuple[Mark, Survey | None]]) -> list[list[Partial]]:
        """Take the shards to each mark in turn. Returns the partial sums for each survey."""
        if self._held is None:
            self._start_crew(moves[0][0])
        steps = [step for mark, survey in moves for step in self._steps(mark, survey)]
        loads, partials = zip(
            *self._crew.call("advance", [(steps,)] * len(self.loads)), strict=True
        )
        self.loads = list(loads)
        return [list(filter(None, parts)) for parts in zip(*partials, strict=True)]

    def _start_crew(self, mark: Mark) -> None:
        settings = self.settings
        ranks, defer = neighbours_needed(settings), self._own_nearness is not None
        shape = Shape(settings.depth, self._tape.pitch, ranks, settings.beta, defer)
        self._crew.start(shape, sample_fences(self._tape, mark.start, mark.stop, settings.shards))
        self._held = self._sent = 0

    def _steps(self, mark: Mark, survey: Survey | None) -> list[Step]:
        """Bring in the points that the shards lack, a bounded number at a time, then survey."""
        tape, steps = self._tape, []
        oldest = tape.position(mark.start)
        start = max(self._held or 0, mark.start)
        while start < mark.stop:
            stop = min(start + _step_size(start - mark.start), mark.stop)
            symbols = tape.text.between(max(self._sent, oldest - 1), tape.end_of(stop - 1))
            steps.append(Step(oldest, symbols, tape.runs(start, stop), None))
            start, self._sent = stop, tape.end_of(stop - 1)
        self._held = mark.stop
        return [*steps, Step(oldest, np.empty(0, np.uint8), None, survey)]

    def _weak_sums(self, parts: list[Partial]) -> Floats | None:
        """N·r under the weak metric: the shards' sums, and the points that they left over."""
        if self.settings.beta is None:
            return None
        sums: Floats = np.sum([part.weak for part in parts if part.weak is not None], axis=0)
        asked = zip(*(part.queries for part in parts if part.queries is not None), strict=True)
        queries = Queries(*map(np.concatenate, asked))
        if len(queries.points) == 0:
            return sums
        text, start = self._tape.text.view(), self._tape.text.start
        offers = self._crew.call("nearest", [(queries,)] * len(self.loads))
        queries = Queries(queries.points - start, queries.depths)
        neighbours = best_of(text, queries, [offer - start for offer in offers])
        if self._own_nearness is None:
            values = nearness(text, queries.points, neighbours, self.settings.beta)
        else:
            values = self._own_nearness(text, queries.points, neighbours)
        sums += values.sum(0)
        return sums


def _step_size(held: int) -> int:
    """Steps grow with the trie, so that sweeping it costs O(1) for each new point."""
    return min(max(MIN_STEP, held // STEP_SHARE), MAX_BATCH)
