"""Cutting a stream into points: where each one lies, and which symbols must be kept for it.

Points are numbered in arrival order. The cutter's text holds only symbols that belong to a point or
lead one, so a segment's points lie `pitch` positions apart however long the stride is:

    depth 2, stride 5    stream   a b c d e f g h i j k l m | n | o p q
                         text     a b     e f g     j k l         o p
                         points   0         1         2           3       (0 and 3 have no lead)
"""

from typing import NamedTuple

import numpy as np

from ..encoding.batch import Batch, Ints
from ..jit.compiling import kernel
from ..results import BLOCKS
from ..settings import MAX_COUNT
from .sliding import SlidingArray
from .text import Text


class Runs(NamedTuple):
    """Consecutive points, as one run for each segment that they touch."""

    positions: Ints  # of each run's first point
    counts: Ints
    opens: bool  # the first run starts its segment, as all later runs do


class _Place(NamedTuple):
    """A segment: its row, and the number, position and offset of its first point."""

    row: int
    number: int
    position: int
    offset: int


class PointCutter:
    """The symbols and segments of a stream's recent points."""

    def __init__(self, depth: int, stride: int, start: int = 0) -> None:
        self.text = Text(depth)
        self.symbols = start  # taken from the stream
        self.points = 0  # cut from them
        self.pitch = min(stride, depth + 1)
        self._depth, self._stride = depth, stride
        # One row for each segment that has a point: of its first point, the number, the position
        # in the text and the offset in the stream.
        self._number, self._position, self._offset = (SlidingArray(np.int64) for _ in range(3))
        self._newest = _Place(-1, MAX_COUNT, 0, MAX_COUNT)  # the last row: most asked for
        # The open segment: its length, and where it starts in the text.
        self._open_length = self._open_position = 0

    def append(self, batch: Batch) -> None:
        if len(batch.ends) == 0 and self.pitch == self._stride and self._open_length >= self._depth:
            self.text.extend(batch.symbols)
            self.points -= (self._open_length - self._depth) // self._stride
            self._open_length += len(batch.symbols)
            self.points += (self._open_length - self._depth) // self._stride
        else:
            self._append_segments(batch)
        self.symbols += len(batch.symbols)

    @property
    def segments(self) -> int:
        return self._number.stop - self._number.start

    def most_points(self, batch: Batch) -> int:
        """A close upper bound on the points that a batch adds."""
        if len(batch.ends) == 0:
            return len(batch.symbols) // self._stride + 1
        lengths = np.diff(batch.ends, prepend=1 - self._depth, append=len(batch.symbols))
        return int(self._count(lengths).sum())

    def points_at(self, symbols: int) -> int:
        """How many points there were when this many symbols had been taken."""
        _, number, _, offset = self._newest
        if symbols >= offset + self._depth:
            return min(number + (symbols - offset - self._depth) // self._stride + 1, self.points)
        row = int(self._offset.items.searchsorted(symbols - self._depth, "right")) - 1
        numbers = self._number.items
        if row < 0:
            return int(numbers[0]) if len(numbers) else 0
        limit = numbers[row + 1] if row + 1 < len(numbers) else self.points
        return int(min(numbers[row] + self._count(symbols - self._offset.items[row]), limit))

    def position(self, point: int) -> int:
        _, number, position, _ = self._locate(point)
        return position + (point - number) * self.pitch

    def end_of(self, point: int) -> int:
        """The position just after a point's last symbol."""
        return self.position(point) + self._depth

    def runs(self, start: int, stop: int) -> Runs:
        """Points `start` to `stop`; there must be at least one."""
        first, last = self._locate(start), self._locate(stop - 1)
        opens, position = start == first.number, self.position(start)
        if first == last:
            return Runs(np.array([position]), np.array([stop - start]), opens)
        later = first.row + 1, last.row + 1
        bounds = np.concatenate(([start], self._number.between(*later), [stop]))
        return Runs(np.append(position, self._position.between(*later)), np.diff(bounds), opens)

    def any_led(self, start: int, stop: int) -> bool:
        """Whether any of these points has a lead."""
        first, last = self._locate(start), self._locate(stop - 1)
        return start > first.number or stop - start > last.row - first.row + 1

    def blocks(self, start: int, stop: int) -> tuple[Ints, Ints]:
        """Split those of these points that have a lead evenly: (first positions, sizes)."""
        edges, sizes = np.empty(BLOCKS, np.int64), np.empty(BLOCKS, np.int64)
        _split_evenly(self.runs(start, stop), self.pitch, edges, sizes)
        return edges, sizes

    def replay_offset(self, oldest: int) -> int:
        """Where in the stream a replay must start to give point `oldest` its lead.

        That is the point before it, which a full window then pushes out.
        """
        if self.points == 0:
            return self.symbols - self._open_length
        _, number, _, offset = self._locate(oldest)
        return offset + max(oldest - number - 1, 0) * self._stride

    def forget_before(self, oldest: int) -> None:
        """Drop all that points from `oldest` on do not need."""
        row = self._locate(oldest).row
        self.text.forget_before(self.position(oldest) - 1)
        if row > self._number.start:
            for column in (self._number, self._position, self._offset):
                column.forget_before(row)

    def _locate(self, point: int) -> _Place:
        """A point's segment."""
        if point >= self._newest.number:
            return self._newest
        return self._place(
            self._number.start + int(self._number.items.searchsorted(point, "right")) - 1
        )

    def _place(self, row: int) -> _Place:
        columns = self._number, self._position, self._offset
        return _Place(row, *(int(column.between(row, row + 1)[0]) for column in columns))

    def _count(self, lengths: Ints | int) -> Ints:
        """The points in segments of these lengths."""
        counts: Ints = np.maximum((lengths - self._depth) // self._stride + 1, 0)
        return counts

    def _append_segments(self, batch: Batch) -> None:
        """The general case. The first segment continues the open one, and the last stays open."""
        bounds = np.concatenate(([-self._open_length], batch.ends, [len(batch.symbols)]))
        starts, lengths = bounds[:-1], np.diff(bounds)
        counts = self._count(lengths)
        kept = np.where(counts > 0, (counts - 1) * self.pitch + self._depth, 0)
        positions = self._open_position + kept.cumsum() - kept
        if len(batch.ends):
            self.text.stop = min(self.text.stop, int(positions[1]))
        used = np.where(counts > 0, (counts - 1) * self._stride + self._depth, 0)
        used[-1] = lengths[-1]
        if self.pitch == self._stride and (used == lengths).all():
            self.text.extend(batch.symbols)
        else:
            sizes = np.diff(np.maximum(bounds, 0))
            within = np.arange(len(batch.symbols)) - starts.repeat(sizes)
            wanted = (within < used.repeat(sizes)) & ((within + 1) % self._stride <= self._depth)
            self.text.extend(batch.symbols[wanted])

        known = int(self._count(self._open_length))
        numbers = self.points - known + counts.cumsum() - counts
        new = counts > 0
        new[0] &= known == 0
        self._number.extend(numbers[new])
        self._position.extend(positions[new])
        self._offset.extend(self.symbols + starts[new])
        if self.segments:
            self._newest = self._place(self._number.stop - 1)
        self.points = int(numbers[-1] + counts[-1])
        self._open_length, self._open_position = int(lengths[-1]), int(positions[-1])


@kernel
def _split_evenly(runs: Runs, pitch: int, edges: Ints, sizes: Ints) -> None:
    """Share the runs' points that have a lead among blocks: write where each starts, and sizes."""
    counts, last = runs.counts, len(runs.counts) - 1
    led = counts.sum() - last - runs.opens
    run, through = 0, counts[0] - runs.opens  # points with a lead, to the end of this run
    for block in range(BLOCKS):
        first = -(-block * led // BLOCKS)
        while through <= first and run < last:
            run += 1
            through += counts[run] - 1
        edges[block] = runs.positions[run] + (first - through + counts[run]) * pitch
        sizes[block] = -(-(block + 1) * led // BLOCKS) - first
