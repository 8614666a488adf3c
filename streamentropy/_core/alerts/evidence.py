"""The short patterns that are most out of line in a stretch, beside healthy symbols."""

import math
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..encoding.batch import Floats
from .history import Run
from .moves import Pattern

MOST_PATTERNS = 5
_LENGTHS = (1, 2, 3, 4, 6, 8)
_CANDIDATES = 32  # of each length
_LEAST_PAST = 64  # symbols; with fewer, the stretch is held against chance
_LEAST_SCORE = 2.0  # nats; but for the worst, patterns with less are left out
_MIX = np.uint64(0x9E3779B97F4A7C15)


def divergence(seen: Any, expected: Any, chances: int) -> Floats:
    """How far counts lie from those expected, in nats, by the change detector's measure."""
    between = (seen + 2 * expected) / 3
    nats: Floats = (seen - expected) ** 2 / (2 * between * (1 - between / chances) + 0.1)
    return nats


def out_of_line(
    stretch: Run, healthy: Run, alphabet: int, shortest: int = 1
) -> tuple[Pattern, ...]:
    """The patterns, worst first. None only retells another.

    With too few healthy symbols, each of an `alphabet` is expected as often as any other.
    """
    healthy = healthy if len(healthy) >= _LEAST_PAST else healthy[:0]
    lengths = [length for length in _LENGTHS if shortest <= length <= len(stretch)]
    ranked = [each for n in lengths for each in _candidates(stretch, healthy, alphabet, n)]
    ranked.sort(key=lambda each: -each[0])
    chosen: list[Pattern] = []
    for score, pattern in ranked:
        if chosen and (
            len(chosen) == MOST_PATTERNS or score < max(ranked[0][0] / 10, _LEAST_SCORE)
        ):
            break
        if not any(_retells(pattern, other) for other in chosen):
            chosen.append(pattern)
    return tuple(chosen)


def _candidates(
    stretch: Run, healthy: Run, alphabet: int, length: int
) -> list[tuple[float, Pattern]]:
    """The worst patterns of one length, each with a score that compares across lengths."""
    rows = [sliding_window_view(run, length) for run in (stretch, healthy) if len(run)]
    patterns, chances = np.concatenate(rows), len(rows[0])
    keys = np.zeros(len(patterns), np.uint64)
    for column in patterns.T:
        keys = (keys ^ keys >> np.uint64(29)) * _MIX + column
    _, firsts, numbers = np.unique(keys, return_index=True, return_inverse=True)
    seen = np.bincount(numbers[:chances], minlength=len(firsts))
    past = len(keys) - chances
    if past:
        expected = np.bincount(numbers[chances:], minlength=len(firsts)) * (chances / past)
    else:
        expected = np.full(len(firsts), chances * float(alphabet) ** -length)
    nats = divergence(seen, expected, chances) * (past / (past + chances) if past else 1)
    # Long patterns are many, so some stray by chance, and each odd symbol lies in several.
    scores = nats / (1 + 0.35 * (length - 1)) - math.log(len(firsts)) / 2 * (length > 1)
    found = []
    for index in np.argsort(-scores, kind="stable")[:_CANDIDATES]:
        symbols = tuple(patterns[firsts[index]].tolist())
        pattern = Pattern(symbols, int(seen[index]), float(f"{expected[index]:.6g}"))
        found.append((float(scores[index]), pattern))
    return found


def _retells(pattern: Pattern, chosen: Pattern) -> bool:
    """Whether one holds the other, unless the longer names what mostly goes with the shorter."""
    short, long = sorted((pattern.symbols, chosen.symbols), key=len)
    if not any(long[at : at + len(short)] == short for at in range(len(long))):
        return False
    return set(pattern.symbols) <= set(chosen.symbols) or 2 * pattern.seen <= chosen.seen
