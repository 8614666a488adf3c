"""Finding the length of a stream's frames, from a stretch of its symbols.

Frames make the symbols alike at every multiple of their length, however far apart. Memory fades,
so only far lags count. Likeness is the autocorrelation of two series that stand for the symbols: a
scrambled code, which shows a fixed symbol, and each symbol's count, which shows a field that uses
part of the alphabet. Both blur a large alphabet, so for that it is also the count of exact matches.
"""

import math

import numpy as np
from numpy.typing import NDArray

from ..encoding.batch import Floats, Ints, Symbols
from ..jit.compiling import kernel, u
from ..settings import Settings
from ..window.point_cutter import PointCutter
from .frames import Frames, frames_of

_SHORTEST, _LONGEST = 1 << 8, 1 << 16  # a stretch, whose length is a power of two
_FEWEST_FRAMES = 8  # in the stretch. Lags under the longest frame that this allows are left out
_BAND = 64  # frequencies that are levelled together
_SURE = 5.5  # standard errors, which chance seldom reaches at any of the periods tried
_FLOOR = 0.03  # of the mean level of bands: below it, one holds little but rounding
_TALLEST = 100.0  # times its band's level, past which a line only leaks into other periods
_FLAT = 0.01  # a spectrum that varies by less, as that of a lone event, has only rounding
_DEVIATIONS = math.e / 2  # the standard deviation of a periodogram, over its mean deviation
_PAIRS_A_MATCH = 1024  # exact matches are counted up to one for so many pairs of places

Spectrum = NDArray[np.float32]


class FrameFinder:
    """The frames of a moving window.

    The search is the costly part. So it reads a stretch that stays put for as long as it can, but
    that follows from the window alone, as a stream that is replayed must find the same.
    """

    def __init__(self, settings: Settings, cutter: PointCutter) -> None:
        self._cutter, self._window = cutter, settings.window
        self._unbroken = cutter.pitch == settings.stride  # a longer stride leaves symbols out
        self._searched = (0, 0)  # the positions of the last stretch, and what was found there:
        self._period: int | None = None

    def frames(self, symbols: int, start: int, stop: int) -> Frames | None:
        """Of points `start` to `stop`, the window when the stream had so many symbols."""
        cutter, full = self._cutter, stop - start == self._window
        first, last = cutter.position(start), cutter.end_of(stop - 1)
        room = min((last - first) // 3, _LONGEST // 2) if full else min(last - first, _LONGEST)
        if room < _SHORTEST or not self._unbroken:
            return None
        size = 1 << room.bit_length() - 1
        if full:  # the window's start moves, so take the stretch before a round offset
            spacing = (last - first) // size * size - size
            newest = cutter.points_at(symbols - symbols % spacing) - 1
            end = max(first + size, cutter.end_of(max(newest, start)))
        else:
            end = first + (1 << (last - first).bit_length() - 1)
        if self._searched != (end - size, end):
            self._searched = end - size, end
            self._period = find_period(cutter.text.between(end - size, end))
        if self._period is None:
            return None
        return frames_of(cutter.text.between(first, last), self._period)


def find_period(stretch: Symbols) -> int | None:
    """The period that stands out, if one does."""
    symbols = stretch.astype(np.int64)
    counts = np.bincount(symbols)
    codes = (np.arange(len(counts)) ** 2 * (math.sqrt(5) - 1) / 2) % 1
    powers = [
        _power(values - values @ counts / len(symbols), symbols) for values in (codes, counts)
    ]
    periods = _periods_in(powers) or _periods_in(_power_of_matches(symbols, counts))
    if len(periods) > 1:
        short, long = (frames_of(stretch, period) for period in periods)
        return (
            long if long.entropy + 2 * long.error + long.doubt < short.entropy else short
        ).period
    return periods[0] if periods else None


def _power(values: Floats, symbols: Ints) -> Spectrum:
    spectrum = np.fft.rfft(values.astype(np.float32).take(symbols))[1:]
    return np.asarray(spectrum.real**2 + spectrum.imag**2, np.float32)


def _power_of_matches(symbols: Ints, counts: Ints) -> list[Spectrum]:
    """The spectrum of the lags between equal symbols, for as many of them as there is time for.
    There is none if they are too few for chance to be taken as normal.
    """
    most = len(symbols) ** 2 // _PAIRS_A_MATCH
    matches = counts * (counts - 1) // 2
    chosen = matches <= most // 4
    chosen &= (matches * chosen).cumsum() <= most
    if matches @ chosen < 4 * len(symbols):
        return []
    firsts = np.where(chosen, counts.cumsum() - counts, -1)
    lags = np.zeros(len(symbols), np.int32)
    _count_lags(symbols, firsts, firsts.copy(), np.empty(len(symbols), np.int32), lags)
    lags[0] = counts @ chosen // 2
    return [np.abs(np.fft.rfft(lags.astype(np.float32))[1:].real, dtype=np.float32)]


def _levelled(power: Spectrum) -> Spectrum:
    """The lines of a spectrum over its background, so that chance is alike whatever the memory."""
    bands = power.reshape(-1, _BAND)
    levels = np.sqrt(bands).mean(1, keepdims=True)
    lines = np.minimum(bands / (levels + _FLOOR * levels.mean()) ** 2, _TALLEST).ravel()
    lines -= lines.mean()
    lines[: _FEWEST_FRAMES - 1] = 0  # slower than any frame
    return np.asarray(lines, np.float32)


def _periods_in(powers: list[Spectrum]) -> list[int]:
    """By the sum of these spectra, the period whose multiples are most alike, if that is beyond
    chance. Then a multiple of it that stands out among those, as the cycle of a counter does.
    """
    if not (levelled := [_levelled(power) for power in powers if power.any()]):
        return []
    lines = sum(levelled[1:], levelled[0])
    longest = 2 * len(lines) // _FEWEST_FRAMES
    error = _DEVIATIONS * max(float(np.abs(lines).mean()), _FLAT) / math.sqrt(2 * len(lines))
    likeness = np.fft.irfft(np.append(np.float32(0), lines))[: len(lines)].astype(np.float64)
    likeness -= likeness[longest:].mean()
    likeness /= error
    sums, lags = np.zeros(longest + 1), np.zeros(longest + 1)
    _sum_multiples(likeness, sums, lags)
    scores = sums[2:] / np.sqrt(lags[2:])
    period = 2 + int(scores.argmax())
    if scores[period - 2] < _SURE:
        return []
    multiples = slice(2 * period, None, period)
    share = lags[multiples] / lags[period]
    scores = (sums[multiples] - share * sums[period]) / np.sqrt(lags[multiples] * (1 - share))
    # Frames gather chance at their multiples, so its size is taken from those.
    chance = max(float(likeness[::period][-int(lags[period]) :].std()), 1.0)
    if scores.max(initial=0) < _SURE * chance:
        return [period]
    return [period, period * (2 + int(scores.argmax()))]


@kernel
def _count_lags(
    symbols: Ints, firsts: Ints, ends: Ints, places: NDArray[np.int32], lags: NDArray[np.int32]
) -> None:
    """Count in `lags` how far apart equal symbols are. A symbol's places so far lie in `places`
    from its `firsts` to its `ends`, which are -1 for one that is left out.
    """
    for place, symbol in enumerate(symbols):
        if firsts[symbol] >= 0:
            for index in range(firsts[symbol], ends[symbol]):
                lags[u(place - places[u(index)])] += 1
            places[ends[symbol]] = place
            ends[symbol] += 1


@kernel
def _sum_multiples(likeness: Floats, sums: Floats, lags: Floats) -> None:
    """For each period, the sum of `likeness` over its far multiples, and how many those are."""
    nearest = len(sums) - 1
    for period in range(2, len(sums)):
        total, count = 0.0, 0
        for lag in range(-(-nearest // period) * period, len(likeness), period):
            total, count = total + likeness[u(lag)], count + 1
        sums[period], lags[period] = total, count
