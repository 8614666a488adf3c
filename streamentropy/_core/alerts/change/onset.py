"""Where a change began: the split of the newest symbols that makes them likeliest."""

import numpy as np

from ...encoding.batch import Floats
from ..evidence import divergence
from ..history import History
from ..moves import Copy, Repeats
from .patterns import EDGES, MOST_LAG, REPEATS, TOTAL, Counts, list_cells
from .state import COPY_TEST, Scan, span_of

_SPANS = 4  # how far back to look, in spans of the level that fired
_DOUBT = 0.2  # the share of the old law that is mixed into the new, which rests on few symbols


def locate(
    history: History, earliest: int, at: int, scan: Scan
) -> tuple[int, Repeats | Copy | None]:
    """The start of the change that has just fired, and its cause if that is no short pattern."""
    status, copy = scan.status[0], scan.copy[0]
    if status["test"] == COPY_TEST:
        return at - int(copy["length"]), Copy(int(copy["distance"]))
    family, span = int(status["test"]) // 2, span_of(int(status["level"]))
    first = min(max(earliest + MOST_LAG, at - _SPANS * span), at - 1)
    text = history.between(first - MOST_LAG, at)
    usual = scan.reference[EDGES[family] : EDGES[family + 1]] / scan.reference[TOTAL]
    cells = np.empty(at - first, np.int32)
    if family != REPEATS:
        list_cells(text, MOST_LAG, family, cells)
        return first + _split(cells, usual, span), None
    newest = text[-min(span, len(cells)) - MOST_LAG :]
    earlier = np.lib.stride_tricks.sliding_window_view(newest, MOST_LAG)[:-1]
    equal = (earlier == newest[MOST_LAG:, None]).sum(0)
    worst = divergence(equal, usual * len(earlier), len(earlier))
    cell = int(np.flatnonzero(worst >= 0.8 * worst.max())[-1])  # a loop shows at every multiple
    cells[:] = text[cell : cell + len(cells)] == text[MOST_LAG:]
    split = _split(cells, np.array([1 - usual[cell], usual[cell]]), span)
    expected = float(usual[cell]) * (len(cells) - split)
    lag, seen = MOST_LAG - cell, int(cells[split:].sum())
    first_lap = lag if seen > expected else 0  # of a loop, which repeats nothing
    return first + split - first_lap, Repeats(lag, seen, expected)


def _split(cells: Counts, usual: Floats, span: int) -> int:
    """How many of the cells come before the change. The last `span` are the first guess."""
    split = max(len(cells) - span, 0)
    for _ in range(3):
        # Each symbol is left out of the law that judges it, or chance would look like change.
        own = np.arange(len(cells)) >= split
        counts = np.bincount(cells[split:], minlength=len(usual))[cells] - own
        size = len(cells) - split
        old = usual[cells] + 0.1 / max(size, len(usual))
        new = (1 - _DOUBT) * (counts + 0.1) / size + _DOUBT * old
        split = int(np.cumsum(np.log(new / old)[::-1])[::-1].argmax())
    return split
