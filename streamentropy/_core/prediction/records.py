"""How strange a record is among healthy ones.

A model of the baseline gives each symbol of a record a chance, its end included. Each `Cause` but
the last is a rival account of the record. Its evidence is the log likelihood ratio of rival to
model on the stretch where that is greatest, less the log of the record's length, so that under a
true model it passes x with a chance near exp(-x) however long the record is. No model is true, so
the baseline's records, each judged by a model of the others, set each cause's zero and shrink its
scale until its tail is that thin. The score is log(1 + the mean over the causes of exp(evidence)).
"""

import math
from collections.abc import Iterator
from enum import IntEnum
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..encoding.batch import Floats, Ints
from ..encoding.numbering import GAP, Records, batch_of
from ..jit.compiling import kernel
from ..settings import MAX_ALPHABET
from .counts import CountRarity
from .predictor import Predictor

CONTEXT = 5  # symbols
FOLDS = 5
FEW, MANY = 10, 50  # records: from the first they set the zeros, from the second they show ids
TAILS = (0.1, 0.01, 0.002)  # the shares of the baseline at which a cause's tail is measured
SUSPECT = 0.1  # the share of records that is not learnt from, if there is no baseline
TRUST = 16.0  # occurrences of a context at which a record's own counts weigh as much as the model
LEAST_SPAN = 16  # symbols that a stretch may have, however short the baseline's records

_MOST_STRINGS = 1 << 21
_CHUNK_RECORDS, _CHUNK_SYMBOLS = 1 << 15, 1 << 19  # judged at once; a key has 15 bits for the first
_EDGE, _RARE = 0, 1  # the model's symbols for a record's start or end, and for all rare symbols


class Cause(IntEnum):
    SYMBOL = 0  # all symbols are equally likely
    ORDER = 1  # the symbols have their usual shares, and come in any order
    SHARES = 2  # the record has shares of its own
    REPEATS = 3  # what follows two symbols is what followed them earlier in the record
    COUNT = 4  # few healthy records have some symbol that many times


class Verdicts(NamedTuple):
    """One of each for a record. Places count from 0, and a record's length stands for its end."""

    score: Floats  # in nats
    cause: Ints
    start: Ints  # of the stretch that holds the evidence
    stop: Ints
    place: Ints  # of the most telling symbol, or -1 if the record lacks it
    symbol: Ints  # `GAP` for the end, and for an id that is lacking


class _Findings(NamedTuple):
    evidence: Floats  # by record and cause
    where: Ints  # likewise: a start, a stop and a place
    counted: Ints  # by record: the symbol whose count is rarest


def judge(records: Records, baseline: Records | None = None) -> Verdicts:
    """Each record's verdict. Without a baseline, each is judged by the others."""
    healthy = records if baseline is None else baseline
    size = 1 + int(max(records.symbols.max(initial=0), healthy.symbols.max(initial=0)))
    known = np.concatenate(([GAP, GAP], _common_symbols(healthy, size)))
    numbers = np.full(size + 1, _RARE, np.int32)
    numbers[known] = np.arange(len(known))
    numbers[GAP] = GAP
    framed = _framed(healthy, numbers)
    if baseline is None:
        found, evidence = _among_themselves(framed, len(known))
    else:
        found = _Model(framed, len(known)).examine(_framed(records, numbers))
        usual = _held_out(framed, len(known)).evidence if len(framed) >= FEW else np.empty(0)
        evidence = _calibrated(found.evidence, usual, TAILS)
    cause = evidence.argmax(axis=1)
    start, stop, place = found.where[np.arange(len(records)), cause].T
    symbol = np.where(place < 0, known[found.counted], GAP)
    inside = (place >= 0) & (place < np.diff(records.starts))
    symbol[inside] = records.symbols[(records.starts[:-1] + place)[inside]]
    score = np.logaddexp(0, np.logaddexp.reduce(evidence, axis=1) - math.log(len(Cause)))
    return Verdicts(score, cause, start, stop, place, symbol)


def _common_symbols(baseline: Records, size: int) -> Ints:
    """Those that the model tells apart. One that only one record of many has is taken for an id."""
    holders = np.bincount(baseline.counts().symbols, minlength=size)
    common = int(np.count_nonzero(holders > (len(baseline) >= MANY)))
    return np.argsort(-holders, kind="stable")[: min(common, MAX_ALPHABET - 2)]


def _framed(records: Records, numbers: NDArray[np.int32]) -> Records:
    """The records in the model's symbols, each between two edges."""
    starts = records.starts + 2 * np.arange(len(records) + 1)
    symbols = np.full(starts[-1], _EDGE, np.int32)
    inner = np.ones(len(symbols), np.bool_)
    inner[starts[:-1]] = inner[starts[1:] - 1] = False
    symbols[inner] = numbers[records.symbols]
    return Records(symbols, starts)


def _among_themselves(records: Records, limit: int) -> tuple[_Findings, Floats]:
    """Judge twice: the second time, records that share an oddity cannot vouch for each other."""
    tails = TAILS[:1] if len(records) >= MANY else ()  # further out lie the odd ones themselves
    found = _held_out(records, limit)
    if len(records) >= FEW:
        first = _calibrated(found.evidence, found.evidence, tails).max(axis=1)
        found = _held_out(records, limit, first > np.quantile(first, 1 - SUSPECT))
    return found, _calibrated(found.evidence, found.evidence, tails)


def _held_out(records: Records, limit: int, suspect: NDArray[np.bool_] | None = None) -> _Findings:
    """What is found in each record by a model of the other folds, but for suspect records."""
    mixed = np.random.RandomState(0).permutation(len(records))  # this generator never changes
    folds, parts = np.arange(len(records)) % FOLDS, []
    trusted = True if suspect is None else ~suspect[mixed]
    for fold in range(FOLDS):
        model = _Model(records.take(mixed[(folds != fold) & trusted]), limit)
        parts.append(model.examine(records.take(mixed[folds == fold])))
    order = mixed[folds.argsort(kind="stable")].argsort()
    return _Findings(*(np.concatenate(column)[order] for column in zip(*parts, strict=True)))


def _calibrated(evidence: Floats, usual: Floats, tails: tuple[float, ...]) -> Floats:
    """The evidence as measured against that found in healthy records."""
    zero, scale = np.zeros(len(Cause)), np.ones(len(Cause))
    if len(usual) >= FEW:
        zero = np.median(usual, axis=0)
        for tail in tails:
            if tail * len(usual) >= 2:
                spread = np.quantile(usual, 1 - tail, axis=0) - zero
                scale = np.maximum(scale, spread / math.log(0.5 / tail))
    scale[Cause.COUNT] = 1  # it is a share of the baseline already
    return (evidence - zero) / scale


class _Model:
    """What framed records, in symbols below `limit`, lead one to expect of another."""

    def __init__(self, records: Records, limit: int) -> None:
        capacity = min(CONTEXT * len(records.symbols), _MOST_STRINGS)
        self._limit, self._predictor = limit, Predictor(limit, capacity, CONTEXT)
        self._predictor.surprises(batch_of(records.symbols, records.starts))
        totals = np.bincount(records.symbols[records.symbols != GAP], minlength=limit) + 0.5
        totals[_EDGE] -= len(records)  # starts are not predicted
        self._shares = totals / totals.sum()
        # The chance that order is ignored. It keeps any one step from outweighing many odd ones.
        self._doubt = 1 / (len(records.symbols) + 2)
        self._counts = CountRarity(records, limit)
        self._spans = self._longest_stretches(records)

    def _longest_stretches(self, records: Records) -> list[int]:
        """For each rival. With no bound, the model's least error would add up to any evidence.

        It is a usual record's length. The rivals that learn from the record get less, if over that
        many symbols the shares of healthy records differ by more than chance.
        """
        usual = np.median(np.diff(records.starts)) if len(records) else 0
        owners, symbols, counts = records.counts()
        counts = np.where(symbols == _EDGE, 0.0, counts)
        lengths = np.bincount(owners, counts)
        shares = self._shares[symbols] / (1 - self._shares[_EDGE])
        # Pairs of equal symbols within records, over those expected: 1 + chi-squared a symbol.
        excess = (counts * (counts - 1) / shares).sum() / max((lengths * (lengths - 1)).sum(), 1)
        alike = min(usual, 1 / max(excess - 1, 1e-9))
        return [int(max(span, LEAST_SPAN)) for span in (usual, usual, alike, alike)]

    def examine(self, records: Records) -> _Findings:
        shape = len(records), len(Cause)
        found = _Findings(
            np.empty(shape), np.zeros((*shape, 3), np.int64), np.empty(len(records), np.int64)
        )
        for rows in _chunks(records.starts):
            part = records.take(np.arange(rows.start, rows.stop))
            evidence, where = found.evidence[rows], found.where[rows]
            room = np.empty(len(part.symbols)), np.empty(len(part.symbols), np.int64)
            for cause, gains in enumerate(self._gains(part)):
                out = np.empty(len(part)), np.empty((len(part), 3), np.int64)
                _best_stretches(gains, part.starts, self._spans[cause], *room, *out)
                evidence[:, cause], where[:, cause] = out
            evidence[:, Cause.COUNT], found.counted[rows], last = self._counts.rarest(part)
            where[:, Cause.COUNT, 1] = np.diff(part.starts) - 2
            where[:, Cause.COUNT, 2] = np.maximum(last - 1, -1)
        return found

    def _gains(self, records: Records) -> Floats:
        """Each rival's log likelihood ratio to the model at each symbol; 0 at starts and gaps."""
        predicted = records.symbols != GAP
        surprises = np.zeros(len(predicted))
        batch = batch_of(records.symbols, records.starts)
        surprises[predicted] = self._predictor.surprises(batch, learn=False)
        predicted[records.starts[:-1]] = False
        at, every = np.flatnonzero(predicted), records.symbols.astype(np.uint16).astype(np.int64)
        symbols, owners = every[at], records.owners()[at]
        chances, shares = np.exp(-surprises[at]), self._shares[symbols]
        chances += self._doubt * (shares - chances)
        pairs = owners << 32 | every[at - 2] << 16 | every[at - 1]  # two edges lead to a start
        gains = np.zeros((Cause.COUNT, len(predicted)))
        gains[Cause.SYMBOL, at] = -np.log(self._limit * chances)
        gains[Cause.ORDER, at] = np.log(shares / chances)
        gains[Cause.SHARES, at] = _own_gains(owners, symbols, shares)
        gains[Cause.REPEATS, at] = _own_gains(pairs, symbols, chances)
        return gains


def _chunks(starts: Ints) -> Iterator[slice]:
    first = 0
    while first < len(starts) - 1:
        stop = int(starts.searchsorted(starts[first] + _CHUNK_SYMBOLS))
        stop = min(stop, first + _CHUNK_RECORDS, len(starts) - 1)
        yield slice(first, stop)
        first = stop


def _own_gains(contexts: Ints, symbols: Ints, chances: Floats) -> Floats:
    """What is gained by blending the chances with the counts so far in each context."""
    own = _earlier(contexts << 16 | symbols) / chances
    gains: Floats = np.log((own + TRUST) / (_earlier(contexts) + TRUST))
    return gains


def _earlier(keys: Ints) -> Ints:
    """How often each key has occurred before."""
    order, places = keys.argsort(kind="stable"), np.arange(len(keys))
    firsts = np.maximum.accumulate(places * (np.diff(keys[order], prepend=0) != 0))
    earlier = np.empty(len(keys), np.int64)
    earlier[order] = places - firsts
    return earlier


@kernel
def _best_stretches(
    gains: Floats, starts: Ints, span: int, sums: Floats, queue: Ints, out: Floats, where: Ints
) -> None:
    """Write each framed record's evidence, and the start, stop and peak of its best stretch.

    `sums` and `queue` are room for a number a symbol. The queue holds the places, within `span`,
    after which a best stretch may yet start: those whose running sums no later one has undercut.
    """
    for record in range(len(out)):
        edge, stop = starts[record], starts[record + 1]
        best, before, last, head, tail = -math.inf, edge, edge + 1, 0, 0
        sums[edge] = 0.0
        for at in range(edge + 1, stop):
            while tail > head and sums[queue[tail - 1]] >= sums[at - 1]:
                tail -= 1
            queue[tail] = at - 1
            tail += 1
            if at - queue[head] > span:
                head += 1
            sums[at] = sums[at - 1] + gains[at]
            if sums[at] - sums[queue[head]] > best:
                best, before, last = sums[at] - sums[queue[head]], queue[head], at
        peak = before + 1
        for at in range(before + 1, last + 1):
            if gains[at] > gains[peak]:
                peak = at
        out[record] = best - math.log(stop - edge - 1)
        where[record, 0], where[record, 1] = before - edge, last - edge
        where[record, 2] = peak - edge - 1
