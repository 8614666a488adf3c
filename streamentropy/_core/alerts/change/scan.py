"""The change detector's kernel: it holds the newest symbols' pattern counts against the past's.

A test turns one family's counts into a divergence, in nats: that of its worst cell, or the sum
over all. It fires above a bar, which is set from the divergences that the stream has shown so far.
The bar is the one from before the span began, so a change cannot raise its own.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...jit.compiling import inline, kernel, u
from ..history import Run
from .bars import TAIL, bar_of, note, set_bar, tail_at, youth_of
from .patterns import (
    COPY_CONTEXT,
    EDGES,
    PAIRS,
    REPEATS,
    SYMBOLS,
    TOTAL,
    Counts,
    count_patterns,
    follow_copies,
)
from .state import (
    COPY_NATS,
    COPY_TEST,
    FAMILIES,
    FULL_LEVEL,
    LEAST_PAST,
    LEVELS,
    LOOKS,
    STEP,
    THINNED_LEVELS,
    Scan,
    records_of,
)
from .verdicts import is_over, judge

_MATURE = 100_000  # before this, a span must be at most a quarter of the past
_HALVING = 1 << 20  # symbols after which the reference's counts are halved
_EPOCH = 1 << 22  # a peak is remembered through its own epoch and the next
_NAT = 128  # divergences are summed in fixed point, so that every processor gets the same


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
        if fired or is_over(status):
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
    armed = whole and (status["firing"] or past >= max(min(4 * span, _MATURE), LEAST_PAST))
    hurried = level < THINNED_LEVELS and status["clock"] > _MATURE
    thinned = hurried and look & 1
    families = 1 if thinned else FAMILIES[level]
    if armed:
        status["top_level"] = max(status["top_level"], level)
    for family in range(families):
        found = _divergences(scan.counts, older, reference, family, span) if whole else (0.0, 0.0)
        for test in range(2 * family + (family > PAIRS), 2 * family + 1 + (family > REPEATS)):
            record, divergence = records[level, test], found[test & 1]
            bar = bar_of(record, status) if held else bars[test]
            if armed and judge(status, record, level, test, divergence, bar):
                return True
            if not held:
                if whole:
                    note(record, divergence)
                if look == 0 or not hurried:
                    set_bar(records, level, test, status["tail"])
                bars[test] = bar_of(record, status)
    for cell in range(EDGES[families]):
        older[u(cell)] = scan.counts[u(cell)]
    if level >= FULL_LEVEL and not (held or thinned):
        status["youth"] = youth_of(scan.counts)
        status["tail"] = max(tail_at(status["clock"]), status["tail"])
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
        note(record, ended * COPY_NATS)
        if ended or status["clock"] % (LOOKS * STEP) == 0:
            set_bar(records, 0, COPY_TEST, TAIL)
    began = status["clock"] - copy["length"]
    early = began <= max(LEAST_PAST, copy["distance"] + 2 * COPY_CONTEXT) and not status["fixed"]
    status["looping"] |= early and copy["length"] > max(began, LEAST_PAST)
    if early or status["looping"]:
        return False
    return judge(status, record, 0, COPY_TEST, copy["length"] * COPY_NATS, bar_of(record, status))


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
            for look in range(LOOKS if cell < EDGES[FAMILIES[level]] else 0):
                scan.older_counts[level, look, cell] -= half
    if status["clock"] % _EPOCH == 0 and not (status["firing"] or status["fixed"]):
        status["tail"] = TAIL
        for level in range(LEVELS):
            for record in records[level]:
                record["old_peak"], record["peak"] = record["peak"], 0.0
                record["looks"] /= 2
