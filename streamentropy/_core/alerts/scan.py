"""The change detector's kernel: it holds the newest symbols' pattern counts against the past's.

Level n looks at the newest 32·2^n symbols, its span, four times a span. It keeps the row of counts
as it stood at each of its last four looks, so the oldest of them is both the reference and what
must be taken from today's row to leave the span's own counts.

A test turns one family's counts into a divergence, in nats: that of its worst cell, or the sum
over all. It fires above a bar, which is set from the divergences that the stream has shown so far.
The bar is the one from before the span began, so a change cannot raise its own.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..encoding.batch import Floats
from ..jit.compiling import inline, kernel, u
from ..jit.intrinsics import leading_zeros
from .history import Run
from .patterns import (
    COPY,
    COPY_CONTEXT,
    COPY_SLOTS,
    EDGES,
    EIGHTS,
    PAIRS,
    REPEATS,
    SYMBOLS,
    TOTAL,
    Counts,
    count_patterns,
    follow_copies,
)

LEVELS, LOOKS = 13, 4
STEP = 8  # symbols between the looks of level 0
LEAST_PAST = 512  # symbols, before which nothing fires
FULL_LEVEL = 3  # from here up, a level keeps every family, and the records too
_FAMILIES = np.array([1, 2, 2] + [5] * (LEVELS - FULL_LEVEL))  # how many each level tests
THINNED_LEVELS = 7  # on a mature stream, these save time: their odd looks take the repeats alone

# Tests 2f and 2f + 1 are family f's worst cell and its sum. One stuck run would swell the sum of
# all the repeats, or a single long pattern, so those tests are left out.
COPY_TEST = 2 * (EIGHTS + 1)
TESTS = COPY_TEST + 1
COPY_NATS = 0.25  # the divergence of each symbol in a copy

_TAIL = 26.0  # e-foldings: one look in e^26 passes the bar, if the tail is as its peak implies
WARY_TAIL = 32.0  # to the end of the epoch, once a brief change has shown the tail to be heavier
_FAINT = 5.0  # e-foldings at which the test that fired still sees its change
_LEAST_SPANS = 8  # a level with fewer in its past takes its bar from the levels below
_YOUTH = 500.0  # margins are twice as wide while only this many symbols have been out of the usual
_MATURE = 100_000  # before this, a span must be at most a quarter of the past
_HALVING = 1 << 20  # symbols after which the reference's counts are halved
_EPOCH = 1 << 22  # a peak is remembered through its own epoch and the next
_NAT = 128  # divergences are summed in fixed point, so that every processor gets the same

# `old_peak` is that of the epoch before, and `firing_peak` that of the alert now firing.
_RECORD_FIELDS = ("looks", "mean", "peak", "old_peak", "firing_peak", "margin", "bar")
RECORD = np.dtype([(name, np.float64) for name in _RECORD_FIELDS])
STATUS = np.dtype(
    [
        ("clock", np.int64),  # symbols counted
        ("learning", np.int64),  # all is taken as healthy
        ("fixed", np.int64),  # the reference is a baseline
        ("looping", np.int64),  # the stream has looped from its start, so copies are no news
        ("firing", np.int64),
        ("level", np.int64),  # at which it fired, and by which test
        ("test", np.int64),
        ("plain_level", np.int64),  # the lowest at which the change is beyond doubt
        ("top_level", np.int64),  # the highest that the reference is long enough for
        ("least_plain", np.int64),  # which may not go under this
        ("dipped", np.int64),  # the change has fallen under that level's bar
        ("last_seen", np.int64),  # the clock when the change last showed
        ("tail", np.float64),  # how many e-foldings out the bars lie
        ("youth", np.float64),  # the share by which margins are widened
    ]
)


class Scan(NamedTuple):
    """All that the kernel remembers."""

    status: NDArray[Any]  # one STATUS
    counts: Counts
    reference: Counts  # stands in for the older counts while firing, or with a baseline
    older_counts: Counts  # [level, look, cell]
    records: Floats  # a RECORD for each level and test, flat
    older_records: Floats  # [level, look, as `records`]
    older_bars: Floats  # [level, look, test]
    copy: NDArray[Any]  # one COPY
    copy_table: NDArray[np.uint32]


def new_scan() -> Scan:
    width, size = EDGES[-1], LEVELS * TESTS * len(_RECORD_FIELDS)
    return Scan(
        status=np.zeros(1, STATUS),
        counts=np.zeros(width, np.int32),
        reference=np.zeros(width, np.int32),
        older_counts=np.zeros((LEVELS, LOOKS, width), np.int32),
        records=np.zeros(size),
        older_records=np.zeros((LEVELS, LOOKS, size)),
        older_bars=np.zeros((LEVELS, LOOKS, TESTS)),
        copy=np.zeros(1, COPY),
        copy_table=np.zeros(COPY_SLOTS, np.uint32),
    )


def span_of(level: int) -> int:
    return LOOKS * STEP << level


def records_of(scan: Scan) -> NDArray[Any]:
    """The records by level and test."""
    return scan.records.view(RECORD).reshape(LEVELS, TESTS)


def advance(text: Run, start: int, stop: int, scan: Scan) -> int:
    """Take `text[start:stop]`, or as much as flips `firing`. Returns where that ends."""
    repeats = scan.counts[EDGES[REPEATS] : EDGES[SYMBOLS]]
    return _advance(text, start, stop, scan, records_of(scan), repeats)


@kernel
def _advance(
    text: Run, start: int, stop: int, scan: Scan, records: NDArray[Any], repeats: Counts
) -> int:
    """`advance`, given the views of `scan` that a kernel cannot make."""
    status = scan.status[0]
    while start < stop:
        end = min(start + STEP - status["clock"] % STEP, stop)
        count_patterns(text, start, end, scan.counts, repeats)
        follow_copies(text, start, end, status["clock"], scan.copy[0], scan.copy_table)
        status["clock"] += end - start
        start, clock = end, status["clock"]
        if clock % STEP:
            break
        fired, level = _test_copy(scan, records), 0
        while not fired and level < LEVELS and clock & (STEP << level) - 1 == 0:
            fired, level = _look(scan, records, level), level + 1
        if clock % _HALVING == 0:
            _forget(scan, records)
        calm = max(LOOKS * STEP // 2 << status["plain_level"], 256)
        if fired or (status["firing"] and clock - status["last_seen"] >= calm):
            status["firing"] = fired
            break
    return start


@inline
def _look(scan: Scan, records: NDArray[Any], level: int) -> bool:
    """Run a level's tests, and keep today's counts and bars. Returns whether one fired."""
    status, span = scan.status[0], LOOKS * STEP << level
    look = (status["clock"] >> level) // STEP % LOOKS
    older, bars = scan.older_counts[level, look], scan.older_bars[level, look]
    held = status["firing"] or status["fixed"]
    reference = scan.reference if held else older
    past = reference[TOTAL]
    whole = scan.counts[TOTAL] - older[TOTAL] == span and past >= span
    armed = whole and past >= max(min(4 * span, _MATURE), LEAST_PAST)
    thinned = look & 1 and level < THINNED_LEVELS and status["clock"] > _MATURE
    families = 1 if thinned else _FAMILIES[level]
    if armed:
        status["top_level"] = max(status["top_level"], level)
    for family in range(families):
        found = _divergences(scan.counts, older, reference, family, span) if whole else (0.0, 0.0)
        for test in range(2 * family + (family > PAIRS), 2 * family + 1 + (family > REPEATS)):
            record, divergence = records[level, test], found[test & 1]
            bar = _bar(record, status) if held else bars[test]
            if armed and _judge(status, record, level, test, divergence, bar):
                return True
            if not held:
                if whole:
                    _note(record, divergence)
                _set_bar(records, level, test, status["tail"])
                bars[test] = _bar(record, status)
    for cell in range(EDGES[families]):
        older[u(cell)] = scan.counts[u(cell)]
    if level >= FULL_LEVEL and not (held or thinned):
        status["youth"] = _youth(scan.counts)
        status["tail"] = max(min(2.4 * math.log(status["clock"]) - 2, _TAIL), status["tail"])
        kept = scan.older_records[level, look]
        for index in range(len(kept)):
            kept[index] = scan.records[index]
    return False


@inline
def _test_copy(scan: Scan, records: NDArray[Any]) -> bool:
    """Hold the copy now under way against those that have ended. Returns whether it fired."""
    status, copy, record = scan.status[0], scan.copy[0], records[0, COPY_TEST]
    ended, copy["longest_ended"] = copy["longest_ended"], 0
    if not (status["firing"] or status["fixed"]):
        _note(record, ended * COPY_NATS)
        _set_bar(records, 0, COPY_TEST, _TAIL)
    began = status["clock"] - copy["length"]
    early = began <= max(LEAST_PAST, copy["distance"] + 2 * COPY_CONTEXT) and not status["fixed"]
    status["looping"] |= early and copy["length"] > max(began, LEAST_PAST)
    if early or status["looping"]:
        return False
    return _judge(status, record, 0, COPY_TEST, copy["length"] * COPY_NATS, _bar(record, status))


@inline
def _divergences(
    counts: Counts, older: Counts, reference: Counts, family: int, span: int
) -> tuple[float, float]:
    """(The largest, the sum) of the divergences of a family's cells from the reference.

    Each is Bernstein's lower bound on the binomial one. It takes no logarithm, and gives a pattern
    that was never seen only 1.5 nats a time, so that a few stray symbols are no change.
    """
    past, first, last = reference[TOTAL], EDGES[family], EDGES[family + 1]
    counts, older, reference = counts[first:last], older[first:last], reference[first:last]
    per_span, per_past = np.float32(1 / span), np.float32(1 / past)
    weight = np.float32(_NAT / 2 * span * past / (span + past))
    least = np.float32(0.5 / (span + past))
    largest = total = np.int32(0)
    for cell in range(len(counts)):
        share = np.float32(np.int32(counts[cell] - older[cell])) * per_span
        usual = np.float32(reference[cell]) * per_past
        between, gap = (share + usual + usual) * np.float32(1 / 3), share - usual
        divergence = np.int32(weight * gap * gap / (between * (np.float32(1) - between) + least))
        largest, total = max(largest, divergence), np.int32(total + divergence)
    return largest / _NAT, total / _NAT


@inline
def _judge(status: Any, record: Any, level: int, test: int, divergence: float, bar: float) -> bool:
    """Whether a divergence fires the alert. If that is firing, it is followed instead."""
    if bar == 0 or status["learning"]:
        return False
    if status["firing"]:
        _follow(status, record, level, test, divergence)
    elif divergence > bar:
        status["level"], status["test"], status["last_seen"] = level, test, status["clock"]
        status["plain_level"] = min(level + 3, LEVELS - 1)
        status["top_level"], status["least_plain"], status["dipped"] = level, 0, False
        return True
    return False


@inline
def _follow(status: Any, record: Any, level: int, test: int, divergence: float) -> None:
    """Note whether a divergence still shows the change, and the level that can best tell.

    The lower that level, the sooner a repair shows. But one at which the change dips under the bar
    and comes back could mistake a lull for the end, so the next level up takes over.
    """
    least = record["bar"]
    if test == status["test"]:
        if level >= min(status["plain_level"], status["top_level"]) - 1:
            least = record["mean"] + record["margin"] * _FAINT / status["tail"]
        if (
            divergence > 2 * record["bar"]
            and status["least_plain"] <= level < status["plain_level"]
        ):
            status["plain_level"], status["dipped"] = level, False
        elif level == status["plain_level"] or test == COPY_TEST:
            if divergence > record["bar"] and status["dipped"]:
                higher = min(status["plain_level"] + 1, LEVELS - 1)
                status["plain_level"] = status["least_plain"] = higher
            status["dipped"] = divergence <= record["bar"] < record["firing_peak"]
    if level <= status["plain_level"] and divergence > least:
        status["last_seen"] = status["clock"]
    record["firing_peak"] = max(record["firing_peak"], divergence)


@inline
def _note(record: Any, divergence: float) -> None:
    """Add a healthy divergence to a test's record."""
    record["looks"] += 1
    record["mean"] += (divergence - record["mean"]) / record["looks"]
    record["peak"] = max(record["peak"], divergence)


@inline
def _set_bar(records: NDArray[Any], level: int, test: int, tail: float) -> None:
    """Set a test's bar from its record and the levels below. It stays 0 while they say too little.

    The peak of n looks lies about ln n e-foldings out on their tail. Bursts that swell a short
    span swell a long one too, so a margin is never less than the one below. Nor is it less than
    the mean, or twice that on a stream with long copies: data that comes again adds as much again.
    """
    record, below = records[level, test], records[max(level - 1, 0), test]
    excess = max(record["peak"], record["old_peak"]) - record["mean"]
    copied = records[0, COPY_TEST]["margin"] > 4 * _TAIL
    least = max(tail, (1 + copied) * record["mean"], below["margin"] if level else 0.0)
    if record["looks"] >= _LEAST_SPANS * LOOKS:
        foldings = 0.7 * (64 - leading_zeros(np.int64(record["looks"]))) - 0.5
        margin = max(excess * tail / foldings, least)
        record["margin"], record["bar"] = margin, record["mean"] + margin
    elif level >= 2 and below["bar"] and records[level - 2, test]["bar"]:
        growth = min(max(below["bar"] / records[level - 2, test]["bar"], 1.0), 2.0)
        own = record["mean"] + max(3 * excess, least)
        record["bar"] = max(below["bar"] * growth, own)
        record["margin"] = record["bar"] - record["mean"]


@inline
def _bar(record: Any, status: Any) -> float:
    """A record's bar, raised for a young stream."""
    return float(record["bar"] + record["margin"] * status["youth"])


@inline
def _youth(counts: Counts) -> float:
    """The share by which margins widen. A stream that mostly idles has shown little of itself."""
    commonest = np.int32(0)
    for cell in range(EDGES[SYMBOLS], EDGES[PAIRS]):
        commonest = max(commonest, counts[u(cell)])
    return float(_YOUTH / max(counts[TOTAL] - commonest, counts[TOTAL] / 20))


@inline
def _forget(scan: Scan, records: NDArray[Any]) -> None:
    """Halve the counts from before the longest span, and at an epoch's end drop older peaks."""
    status, longest = scan.status[0], scan.older_counts[LEVELS - 1]
    oldest = 0
    for look in range(LOOKS):
        oldest = look if longest[look, TOTAL] < longest[oldest, TOTAL] else oldest
    for cell in range(len(scan.counts)):
        half = longest[oldest, cell] >> 1
        scan.counts[cell] -= half
        for level in range(LEVELS):
            for look in range(LOOKS if cell < EDGES[_FAMILIES[level]] else 0):
                scan.older_counts[level, look, cell] -= half
    if status["clock"] % _EPOCH == 0 and not (status["firing"] or status["fixed"]):
        status["tail"] = _TAIL
        for level in range(LEVELS):
            for record in records[level]:
                record["old_peak"], record["peak"] = record["peak"], 0.0
                record["looks"] /= 2
