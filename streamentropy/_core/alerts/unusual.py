"""Short stretches that are more surprising than the stream's past makes likely.

There are two signals: each symbol's surprise given those before it and, where symbols are ordered,
the symbol's own value. Each is averaged over a few spans, and each average is held against its own
records. A *track* is one average or its negative, so that lows are kept as highs are:

    track = 2 * (signal * len(SPANS) + span) + side, and track ^ 1 is the other side

A track's highs pass from `recent[0]` through `recent[1]` into a ring of `blocks`, which delays them
enough for a gradual rise to get clear of its own record. Blocks lengthen with the stream's age, so
that the ring covers its last four fifths, up to BLOCKS * LONGEST_BLOCK symbols. A track's bar is
the lower of two: a little over its record, and far over its RANK-th highest block. The first finds
what never happened before; the second keeps a few wild moments from hiding all that follows. So
that a lasting change is not news for long, the second is never under what `lately` holds.

With a baseline, the model and the bars stand still, and no bar is under what the baseline reached.
"""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ..encoding.batch import Batch, Floats, Ints
from ..jit.compiling import inline, kernel
from ..prediction.predictor import Predictor, State

SPANS = (1, 4, 16, 64)
LEARNING = 96  # symbols before any is judged
LAG = 4  # symbols
QUIET = 32  # symbols under every bar that resolve an alert
BLOCKS = 32
BLOCKS_IN_AGE = 20
LONGEST_BLOCK = 1 << 16
RANK = 4
LATELY = 64  # symbols in each of two rows

# A margin is a share of the range between the track's two sides,
SURPRISE_SHARE = 0.1
VALUE_SHARE = 0.025
FAR_SHARE = 0.25  # twice this if ordered, where a rare symbol is mostly just the tail of the values
# and an allowance for noise, over the root of the span.
SURPRISE_NOISE = 2.0  # nats
VALUE_NOISE = 0.1  # symbols, to which the mean step between values is added
STEP_SPAN = 256
# Shares widen as the fourth root of the age past YOUTH, since chance gets ever more tries.
YOUTH = 8_192
WIDEST = 3
BASELINE_WIDTH = 2  # and a baseline's margins are wider, since its records never grow

ORDER = 3
CAPACITY = 1 << 14
KINDS = 1 << 14  # larger alphabets are folded into this many symbols, to keep the state small

_PIECE = 1 << 16
_SIGNAL_TRACKS = 2 * len(SPANS)
_NONE = -1e300  # the high of no symbols; finite, so that any format can store it
_AGE, _BLOCK, _BLOCK_END, _COUNT, _FIRING, _LAST_OVER, _START, _BASELINE = range(8)


class Crossing(NamedTuple):
    """The alert fired or resolved with the `at`-th symbol. Its cause began after the `start`-th."""

    at: int
    firing: bool
    start: int


class _Tracks(NamedTuple):
    averages: Floats
    bars: Floats
    middles: Floats  # halfway between the two sides
    calm: Ints  # the count when each was last under its middle
    recent: Floats  # [2, track]
    lately: Floats  # [2, track]
    blocks: Floats  # [track, block]
    step: Floats  # one number: the mean distance from a value to the next
    counters: Ints


class UnusualDetector:
    """`ordered` says that neighbouring symbols stand for neighbouring values."""

    def __init__(self, alphabet_limit: int, ordered: bool = False) -> None:
        self._predictor = Predictor(min(alphabet_limit, KINDS), CAPACITY, ORDER)
        size = _SIGNAL_TRACKS * (1 + ordered)
        self._tracks = _Tracks(
            averages=np.zeros(size),
            bars=np.full(size, -_NONE),
            middles=np.zeros(size),
            calm=np.zeros(size, np.int64),
            recent=np.full((2, size), _NONE),
            lately=np.full((2, size), _NONE),
            blocks=np.full((size, BLOCKS), _NONE),
            step=np.zeros(1),
            counters=np.zeros(_BASELINE + 1, np.int64),
        )

    @property
    def firing(self) -> bool:
        return bool(self._tracks.counters[_FIRING])

    def learn(self, batch: Batch) -> None:
        """Take the whole baseline, before any `feed`. Nothing is learnt after it."""
        if not len(batch.symbols):
            return
        closed = Batch(batch.symbols, np.append(batch.ends, len(batch.symbols)))
        for piece in closed.pieces(_PIECE):
            _learn(self._tracks, self._signals(piece, True))
        highs = np.full(len(self._tracks.bars), _NONE)
        for piece in closed.pieces(_PIECE):
            _replay(self._tracks, self._signals(piece, False), highs)
        _fix_bars(self._tracks, highs)

    def join(self, past: Batch, start: int) -> None:
        """Begin amid a stream, by learning its symbols from offset `start` on."""
        counters = self._tracks.counters
        counters[_COUNT] = start
        self.feed(past)
        counters[_FIRING] = counters[_LAST_OVER] = 0

    def feed(self, batch: Batch) -> list[Crossing]:
        """Judge more symbols."""
        baseline, moves = bool(self._tracks.counters[_BASELINE]), []
        for piece in batch.pieces(_PIECE):
            found = np.empty((2 * (len(piece.symbols) // QUIET + 2), 3), np.int64)
            size = _judge(self._tracks, self._signals(piece, not baseline), found)
            moves += [
                Crossing(at, bool(firing), start) for at, firing, start in found[:size].tolist()
            ]
        return moves

    def state(self) -> State:
        """A copy of everything, as flat arrays and numbers."""
        tracks = {name: array.flatten() for name, array in self._tracks._asdict().items()}
        return {**tracks, **self._predictor.state()}

    def restore(self, state: Mapping[str, Any]) -> None:
        """Go on from the state of a detector that was made with the same arguments."""
        for name, array in self._tracks._asdict().items():
            array[...] = np.reshape(state[name], array.shape)
        self._predictor.restore(state)

    def _signals(self, batch: Batch, learn: bool) -> Floats:
        """Each symbol's surprise and value, as a row."""
        folded = Batch(batch.symbols & np.uint16(KINDS - 1), batch.ends)
        return np.column_stack((self._predictor.surprises(folded, learn), batch.symbols))


@kernel
def _learn(tracks: _Tracks, signals: Floats) -> None:
    """Take a baseline's rows of signals into the records."""
    for row in range(len(signals)):
        _average(tracks, signals, row)
        _remember(tracks)


@kernel
def _replay(tracks: _Tracks, signals: Floats, highs: Floats) -> None:
    """Raise each track's `highs` to what it reaches over these rows of signals."""
    for row in range(len(signals)):
        _average(tracks, signals, row)
        for track in range(len(highs)):
            highs[track] = max(highs[track], tracks.averages[track])


@kernel
def _fix_bars(tracks: _Tracks, highs: Floats) -> None:
    """Set the bars for good, given each track's `highs` over the baseline once it was learnt.

    Those understate the surprise of fresh data, so the bars from learning it count as well.
    """
    tracks.counters[_BASELINE] = 1
    for track in range(len(highs)):
        high, low = highs[track], -highs[track ^ 1]
        bar = high + BASELINE_WIDTH * _margin(tracks, track, high - low)
        learnt = tracks.bars[track] + BASELINE_WIDTH * _noise(tracks, track)
        tracks.bars[track] = bar if track >= _SIGNAL_TRACKS else max(bar, learnt)
        tracks.middles[track] = (high + low) / 2


@kernel
def _judge(tracks: _Tracks, signals: Floats, moves: Ints) -> int:
    """Judge rows of signals. Writes rows of (at, firing, start) to `moves`, and gives how many."""
    counters, size = tracks.counters, 0
    for row in range(len(signals)):
        _average(tracks, signals, row)
        counters[_COUNT] += 1
        at, start = counters[_COUNT], _start_of_excess(tracks)
        if start >= 0 and (counters[_BASELINE] or at > LEARNING):
            if not counters[_FIRING]:
                counters[_START] = max(start, counters[_LAST_OVER])
            counters[_LAST_OVER] = at
        firing = counters[_LAST_OVER] > 0 and at - counters[_LAST_OVER] < QUIET
        if firing != counters[_FIRING]:
            counters[_FIRING] = firing
            moves[size, 0], moves[size, 1], moves[size, 2] = at, firing, counters[_START]
            size += 1
        if not counters[_BASELINE]:
            _remember(tracks)
    return size


@inline
def _average(tracks: _Tracks, signals: Floats, row: int) -> None:
    """Move each exponential average on by one row. While young, it is the plain mean."""
    averages = tracks.averages
    least = 1 / (tracks.counters[_AGE] + 1)
    if len(averages) > _SIGNAL_TRACKS and least < 1:
        step = abs(signals[row, 1] - averages[_SIGNAL_TRACKS])  # a span of 1 is the last value
        tracks.step[0] += max(1 / STEP_SPAN, least) * (step - tracks.step[0])
    for signal in range(len(averages) // _SIGNAL_TRACKS):
        for span in range(len(SPANS)):
            track = signal * _SIGNAL_TRACKS + 2 * span
            share = max(2 / (SPANS[span] + 1), least)
            averages[track] += share * (signals[row, signal] - averages[track])
            averages[track + 1] = -averages[track]


@inline
def _start_of_excess(tracks: _Tracks) -> int:
    """The count before the shortest stretch that is now over its bar, or -1 if none is."""
    at, start = tracks.counters[_COUNT], -1
    for track in range(len(tracks.bars)):
        average = tracks.averages[track]
        tracks.calm[track] = at if average <= tracks.middles[track] else tracks.calm[track]
        if average > tracks.bars[track]:
            start = max(start, tracks.calm[track], at - _span(track), 0)
    return start


@inline
def _remember(tracks: _Tracks) -> None:
    """Take the averages into the records, and keep the bars up to date."""
    recent, lately, blocks, counters = tracks.recent, tracks.lately, tracks.blocks, tracks.counters
    counters[_AGE] += 1
    size, age = len(tracks.bars), counters[_AGE]
    for track in range(size):
        recent[0, track] = max(recent[0, track], tracks.averages[track])
    if age % LAG:
        return
    opened, turned = age >= counters[_BLOCK_END], age % LATELY == 0
    changed = opened or turned
    if opened:
        counters[_BLOCK] = (counters[_BLOCK] + 1) % BLOCKS
        counters[_BLOCK_END] = age + min(age // BLOCKS_IN_AGE, LONGEST_BLOCK)
    block = counters[_BLOCK]
    for track in range(size):
        high = recent[1, track]
        recent[1, track], recent[0, track] = recent[0, track], _NONE
        if turned:
            lately[1, track], lately[0, track] = lately[0, track], _NONE
        lately[0, track] = max(lately[0, track], high)
        changed |= high > min(blocks[track, block], tracks.bars[track])
        blocks[track, block] = high if opened else max(blocks[track, block], high)
    if changed:
        for track in range(size):
            _set_bar(tracks, track)


@inline
def _set_bar(tracks: _Tracks, track: int) -> None:
    """Work out a track's bar and middle from the records of its two sides."""
    tracks.bars[track] = -_NONE
    if track & 1 and track < _SIGNAL_TRACKS:  # too little surprise is no alarm
        return
    high, low = _highest(tracks, track, 1), -_highest(tracks, track ^ 1, 1)
    if high == _NONE:
        return
    bar = high + _margin(tracks, track, high - low)
    usual = _highest(tracks, track, RANK)
    if usual > _NONE:
        high, low = usual, -_highest(tracks, track ^ 1, RANK)
        far = FAR_SHARE * (len(tracks.bars) // _SIGNAL_TRACKS) * (high - low)
        usual = max(usual, tracks.lately[0, track], tracks.lately[1, track])
        bar = min(bar, usual + far + _noise(tracks, track))
    tracks.bars[track], tracks.middles[track] = bar, (high + low) / 2


@inline
def _margin(tracks: _Tracks, track: int, extent: float) -> float:
    """How far a track must beat its record, given the range between its two sides."""
    share = VALUE_SHARE if track >= _SIGNAL_TRACKS else SURPRISE_SHARE
    width: float = min(max(tracks.counters[_AGE] / YOUTH, 1) ** 0.25, WIDEST)
    return width * share * extent + _noise(tracks, track)


@inline
def _noise(tracks: _Tracks, track: int) -> float:
    """A track's allowance for noise. That of single symbols is as small as the next span's."""
    noise: float = VALUE_NOISE + tracks.step[0] if track >= _SIGNAL_TRACKS else SURPRISE_NOISE
    return noise / math.sqrt(max(_span(track), SPANS[1]))


@inline
def _highest(tracks: _Tracks, track: int, rank: int) -> float:
    """The high of the track's block that has `rank - 1` others above it or level with it."""
    high, above = math.inf, 0
    while above < rank:
        ceiling, high, level = high, _NONE, 0
        for block in range(BLOCKS):
            value = tracks.blocks[track, block]
            if high <= value < ceiling:
                high, level = value, level + 1 if value == high else 1
        above += level
    return high


@inline
def _span(track: int) -> int:
    """About how many symbols the track averages."""
    return SPANS[track % _SIGNAL_TRACKS // 2]
