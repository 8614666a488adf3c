"""Finding the length of a stream's frames, from a stretch of its symbols.

Frames make the symbols alike at every multiple of their length, however far apart. Memory fades,
so only far lags count. Likeness is the autocorrelation of a number that stands for each symbol.
One number blurs a large alphabet, so if that shows nothing, it is the count of exact matches.
"""

import math

import numpy as np
from numpy.typing import NDArray

from ..encoding.batch import Floats, Ints, Symbols
from ..jit.compiling import kernel, u
from ..settings import Settings
from ..window.point_cutter import PointCutter
from .frames import Frames, are_linked, frames_of

_SHORTEST, _LONGEST = 1 << 8, 1 << 16  # a stretch, whose length is a power of two
_FEWEST_FRAMES = 8  # in the stretch. Lags under the longest frame that this allows are left out
_BAND = 64  # frequencies, or lags, that are levelled together
_SURE = 5.3  # standard errors, which chance seldom reaches at any of the periods tried
_SKEW = 5.0  # and these, over its root, for a short period: chance is skewed in its few lines
_FLOOR = 0.03  # of the mean level of bands: below it, one holds little but rounding
_TALLEST = 100.0  # times its band's level, past which a line only leaks into other periods
_FLAT = 0.01  # a spectrum that varies by less, as that of a lone event, has only rounding
_DEVIATIONS = math.e / 2  # the standard deviation of a periodogram, over its mean deviation
_PAIRS_A_MATCH = 2048  # exact matches are counted up to one for so many pairs of places
_LONE_LAG = 4.0  # standard deviations that one lag's matches count for: a copy is not a frame
_GOLDEN = (math.sqrt(5) - 1) / 2

Series = NDArray[np.float32]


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
        self._linked = False

    def frames(self, symbols: int, start: int, stop: int) -> Frames | None:
        """Of points `start` to `stop`, the window when the stream had so many symbols."""
        cutter, full = self._cutter, stop - start == self._window
        first, last = cutter.position(start), cutter.end_of(stop - 1)
        room = min((last - first) // (1 + full), _LONGEST)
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
            stretch = cutter.text.between(end - size, end)
            self._period = find_period(stretch)
            self._linked = self._period is not None and are_linked(stretch, self._period)
            self._searched = end - size, end
        if self._period is None:
            return None
        return frames_of(cutter.text.between(first, last), self._period, self._linked)


def find_period(stretch: Symbols) -> int | None:
    """The period that stands out, if one does."""
    symbols, counts = stretch.astype(np.uint16), np.bincount(stretch)
    if counts.max() == len(symbols):
        return None
    periods = _periods_in(_correlation(symbols, counts)) or _periods_in(_matches(symbols, counts))
    if len(periods) > 1:
        short, long = (frames_of(stretch, period) for period in periods)
        if long.entropy + 2 * long.error + long.doubt < short.entropy:
            return long.period
    return periods[0] if periods else None


def _correlation(symbols: Symbols, counts: Ints) -> Series:
    """The likeness at each lag, in standard errors."""
    series = np.empty(len(symbols), np.float32)
    _stand_ins(symbols, counts, np.empty(len(counts), np.float32), series)
    spectrum = np.fft.rfft(series, norm="ortho")  # with no norm, it would take double precision
    _level(
        spectrum.view(np.float32), series[: len(series) // 2], series[-len(series) // 2 // _BAND :]
    )
    np.fft.irfft(spectrum, norm="ortho", out=series)  # type: ignore[arg-type]
    return series[: len(series) // 2]


def _matches(symbols: Symbols, counts: Ints) -> Series | None:
    """The same from exact matches, of as many symbols as there is time for. None if they are too
    few for chance to be taken as normal.
    """
    size = len(symbols)
    most = size**2 // _PAIRS_A_MATCH
    if most < 2 * size:
        return None
    pairs = counts * (counts - 1) // 2
    # A very common symbol would take all the time, and the stand-ins show it well.
    chosen = pairs <= max(most // 4, min(2 * int(pairs[counts > 0].min()), most))
    chosen &= (pairs * chosen).cumsum() <= most
    if pairs @ chosen < 2 * size:
        return None
    taken = counts * chosen
    starts = np.where(chosen, taken.cumsum() - taken, -1)
    lags, likeness = np.zeros(size // 2, np.uint16), np.empty(size // 2, np.float32)
    _count_lags(symbols, starts, np.empty(taken.sum(), np.int32), lags)
    _standardise(lags, likeness)
    return likeness


def _periods_in(likeness: Series | None) -> list[int]:
    """The period whose far multiples are most alike, if that is beyond chance. Then a multiple of
    it that stands out among those, as the cycle of a counter does.
    """
    if likeness is None:
        return []
    longest = 2 * len(likeness) // _FEWEST_FRAMES
    likeness -= likeness[longest:].sum() / (len(likeness) - longest)
    sums, lags = np.zeros(longest + 1), np.zeros(longest + 1)
    _sum_multiples(likeness, sums, lags)
    scores = sums[2:] / np.sqrt(lags[2:])
    period = 2 + int(scores.argmax())
    if scores[period - 2] < _SURE + _SKEW / math.sqrt(period):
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
def _stand_ins(symbols: Symbols, counts: Ints, values: Series, series: Series) -> None:
    """Write each symbol's number: a scrambled code, which shows a fixed symbol, plus its count,
    which shows a field that uses part of the alphabet. Both are standardised, and never cancel.
    """
    total = counts.sum()
    code_mean = count_mean = code_square = count_square = product = 0.0
    for symbol, count in enumerate(counts):
        code_mean += count / total * (symbol**2 * _GOLDEN % 1)
        count_mean += count**2 / total
    for symbol, count in enumerate(counts):
        code, more = symbol**2 * _GOLDEN % 1 - code_mean, count - count_mean
        code_square, count_square = code_square + count * code**2, count_square + count * more**2
        product += count * code * more
    weight = math.sqrt(code_square / count_square) if count_square > 0.1 else 0.0
    for symbol, count in enumerate(counts):
        code = symbol**2 * _GOLDEN % 1 - code_mean
        values[symbol] = code + math.copysign(weight, product) * (count - count_mean)
    for place, symbol in enumerate(symbols):
        series[place] = values[u(symbol)]


@kernel
def _level(spectrum: Series, power: Series, levels: Series) -> None:
    """Turn a spectrum, as real and imaginary parts, into its lines' power over their background,
    so that chance is alike whatever the memory. `power` and `levels` are room for lines and bands.
    """
    for line in range(len(power)):
        power[line] = spectrum[u(2 * line + 2)] ** 2 + spectrum[u(2 * line + 3)] ** 2
    floor = mean = spread = 0.0
    for band in range(len(levels)):
        level = 0.0
        for line in range(band * _BAND, (band + 1) * _BAND):
            level += math.sqrt(power[u(line)]) / _BAND
        levels[band], floor = level, floor + level * _FLOOR / len(levels)
    for band in range(len(levels)):
        scale = 1 / (float(levels[band]) + floor) ** 2
        for line in range(band * _BAND, (band + 1) * _BAND):
            power[u(line)] = min(float(power[u(line)]) * scale, _TALLEST)
            mean += float(power[u(line)])
    mean /= len(power)
    power[: _FEWEST_FRAMES - 1] = mean  # slower than any frame
    for value in power:
        spread += abs(float(value) - mean)
    scale = 1 / (_DEVIATIONS * max(spread / len(power), _FLAT))
    spectrum[:] = 0
    for line in range(len(power)):
        spectrum[u(2 * line + 2)] = (float(power[line]) - mean) * scale


@kernel
def _count_lags(
    symbols: Symbols, ends: Ints, places: NDArray[np.int32], lags: NDArray[np.uint16]
) -> None:
    """Count in `lags` how far apart equal symbols are, at far lags. `ends` says where each symbol's
    list of `places` is to start, or is -1 for one that is left out.
    """
    for place, symbol in enumerate(symbols):
        if ends[u(symbol)] >= 0:
            places[u(ends[u(symbol)])] = place
            ends[u(symbol)] += 1
    far = 0
    for end in ends:
        near = far
        for index in range(far, end):
            place = places[index]
            while place - places[u(far)] >= len(lags):
                far += 1
            while place - places[u(near)] >= len(symbols) // _FEWEST_FRAMES:
                near += 1
            for other in range(far, near):
                lags[u(place - places[u(other)])] += 1
        far = max(far, end)


@kernel
def _standardise(lags: NDArray[np.uint16], likeness: Series) -> None:
    """Write each count's distance from the mean of its band, in that band's standard deviations."""
    for start in range(0, len(lags), _BAND):
        band, total, squares = lags[start : start + _BAND], 0.0, 0.0
        for count in band:
            total, squares = total + 1.0 * count, squares + (1.0 * count) ** 2
        mean = total / _BAND
        scale = 1 / math.sqrt(max(squares / _BAND - mean**2, 1.0))
        for index in range(_BAND):
            likeness[u(start + index)] = min((band[index] - mean) * scale, _LONE_LAG)


@kernel
def _sum_multiples(likeness: Series, sums: Floats, lags: Floats) -> None:
    """For each period, the sum of `likeness` over its far multiples, and how many those are."""
    nearest = len(sums) - 1
    for period in range(2, len(sums)):
        total, count = 0.0, 0
        for lag in range(-(-nearest // period) * period, len(likeness), period):
            total, count = total + float(likeness[u(lag)]), count + 1
        sums[period], lags[period] = total, count
