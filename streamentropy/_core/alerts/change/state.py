"""What the change detector's kernel remembers.

Level n looks at the newest 32·2^n symbols, its span, four times a span. It keeps the row of counts
as it stood at each of its last four looks, so the oldest of them is both the reference and what
must be taken from today's row to leave the span's own counts.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...encoding.batch import Floats
from .patterns import COPY, COPY_SLOTS, EDGES, EIGHTS, Counts

LEVELS, LOOKS = 13, 4
STEP = 8  # symbols between the looks of level 0
LEAST_PAST = 512  # symbols, before which nothing fires
FULL_LEVEL = 3  # from here up, a level keeps every family, and the records too
FAMILIES = np.array([1, 2, 2] + [5] * (LEVELS - FULL_LEVEL))  # how many each level tests
# On a mature stream, these save time: odd looks test the repeats alone, and one in four sets bars.
THINNED_LEVELS = 7

# Tests 2f and 2f + 1 are family f's worst cell and its sum. One stuck run would swell the sum of
# all the repeats, or a single long pattern, so those tests are left out.
COPY_TEST = 2 * (EIGHTS + 1)
TESTS = COPY_TEST + 1
COPY_NATS = 0.25  # the divergence of each symbol in a copy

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
        ("least_plain", np.int64),  # which may not go under this
        ("top_level", np.int64),  # the highest that the reference is long enough for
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
    return np.ndarray((LEVELS, TESTS), RECORD, scan.records)
