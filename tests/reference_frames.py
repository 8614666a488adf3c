"""The period of a stretch, and the entropy of symbols given their place, written plainly."""

import math
from collections import Counter
from itertools import combinations, pairwise
from typing import NamedTuple

import numpy as np


class ByPlace(NamedTuple):
    """The letters are the manual's."""

    P: int
    F: float
    sigma_F: float
    doubt: float
    carried: float
    linked: bool


def period_of(stretch):
    counts = Counter(stretch)
    codes = [symbol**2 * (math.sqrt(5) - 1) / 2 % 1 for symbol in stretch]
    series = [values for values in (codes, [counts[s] for s in stretch]) if len(set(values)) > 1]
    found = candidates([np.abs(np.fft.rfft(values)[1:]) ** 2 for values in series])
    found = found or candidates(spectrum_of_matches(stretch))
    if len(found) < 2:
        return found[0] if found else None
    short, long = (by_place(stretch, period) for period in found)
    return long.P if long.F + 2 * long.sigma_F + long.doubt < short.F else short.P


def spectrum_of_matches(stretch):
    """Of the first symbols whose pairs fit a budget, passing over any that takes a quarter of it."""
    budget, pairs, lags, taken = len(stretch) ** 2 // 1024, 0, np.zeros(len(stretch)), 0
    for symbol, count in sorted(Counter(stretch).items()):
        if math.comb(count, 2) <= budget // 4:
            if pairs + math.comb(count, 2) > budget:
                break
            pairs, taken = pairs + math.comb(count, 2), taken + count
            for a, b in combinations(np.flatnonzero(np.array(stretch) == symbol), 2):
                lags[b - a] += 1
    lags[0] = taken // 2
    return [np.abs(np.fft.rfft(lags)[1:].real)] if pairs >= 4 * len(stretch) else []


def candidates(spectra):
    """The period whose far multiples are most alike, and a multiple that stands out among them."""
    if not spectra:
        return []
    lines = sum(map(levelled, spectra))
    size = 2 * len(lines)
    likeness = np.fft.irfft([0, *lines]) * math.sqrt(size)
    likeness /= math.e / 2 * max(np.abs(lines).mean(), 0.01)
    far = np.arange(size // 8, size // 2)
    likeness -= likeness[far].mean()
    at = {period: likeness[far[far % period == 0]] for period in range(2, size // 8 + 1)}
    period = max(at, key=lambda p: at[p].sum() / math.sqrt(len(at[p])))
    if at[period].sum() / math.sqrt(len(at[period])) < 5.5:
        return []
    scores = {
        p: (at[p].mean() - at[period].mean()) / math.sqrt(1 / len(at[p]) - 1 / len(at[period]))
        for p in range(2 * period, size // 8 + 1, period)
    }
    if max(scores.values(), default=0) < 5.5 * max(at[period].std(), 1):
        return [period]
    return [period, max(scores, key=scores.get)]


def levelled(spectrum):
    levels = [np.sqrt(spectrum[at : at + 64]).mean() for at in range(0, len(spectrum), 64)]
    lines = np.minimum(spectrum / (np.repeat(levels, 64) + 0.03 * np.mean(levels)) ** 2, 100)
    return np.where(np.arange(1, len(lines) + 1) < 8, 0, lines - lines.mean())


def by_place(symbols, period):
    m = len(symbols) // period
    symbols = symbols[len(symbols) - m * period :]
    columns = [symbols[place::period] for place in range(period)]
    harmonic = np.cumsum([0, 0, *(1 / np.arange(1, m))])  # ψ, but for a constant
    entropies, variance = [], 0.0
    for column in columns:
        surprises = harmonic[m] - harmonic[list(map(Counter(column).get, column))]
        entropies.append(surprises.mean())
        variance += surprises.var() / m + (len(set(column)) - 1) / m**2
    more, error, doubt = hidden(columns, Counter(symbols))
    carried = [h for h, column in zip(entropies, columns, strict=True) if follows_last(column)]
    return ByPlace(
        period,
        (sum(entropies) + more) / period,
        math.sqrt(variance + error**2) / period,
        doubt / period,
        (sum(carried) + more) / period if carried else 0.0,
        neighbours_depend([[symbol % 256 for symbol in column] for column in columns]),
    )


def hidden(columns, totals):
    """(What symbols that a column has not shown add, its standard error, its doubt)."""
    m = len(columns[0])
    seen = Counter(pair for column in columns for pair in Counter(column).items())
    lone = sorted((s for s in totals if seen[s, 1]), key=lambda s: (totals[s], s))
    count = min(max(sum(seen[s, 2] for s in lone) // 50, 1), 64)
    groups, before, in_all = {}, 0, sum(seen[s, 1] for s in lone)
    for symbol in lone:
        groups.setdefault(before * count // in_all, []).append(symbol)
        before += seen[symbol, 1]
    even = variance = uneven = uneven_variance = 0.0
    for group in groups.values():
        f1, f2, f3 = (sum(seen[s, times] for s in group) for times in (1, 2, 3))
        odds, each = (2 * f2 + 1) / f1 / (m - 1), 6 / f1 / (m - 1) / (m - 2)
        j = np.arange(1.0, 45 / math.log1p(odds))
        terms = f1 / m * (1 + odds) ** -j / (m - 1 + j)
        slope, bend = terms @ j / (1 + odds), terms @ (j * (j + 1)) / (1 + odds) ** 2 / 2
        even += terms.sum()
        variance += (slope * odds) ** 2 / (f2 + 0.5)
        uneven += bend * (each * f3 - odds**2)
        uneven_variance += bend**2 * each * (odds**2 + each * f3) / 2
    uneven = max(uneven - math.sqrt(uneven_variance), 0)
    return even + uneven, math.sqrt(variance), uneven + min(math.sqrt(uneven_variance), even)


def agreeing(column):
    """The share of all pairs of rows that hold the same."""
    return sum(math.comb(n, 2) for n in Counter(column).values()) / math.comb(len(column), 2)


def follows_last(column):
    """A likelihood-ratio test of whether successive rows agree as often as any two."""
    tries, chance = len(column) - 1, agreeing(column)
    same = sum(a == b for a, b in pairwise(column))
    cases = ((same, chance), (tries - same, 1 - chance))
    return 2 * sum(n * math.log(n / tries / p) for n, p in cases if n) > 6**2


def neighbours_depend(columns):
    m, excess, variance = len(columns[0]), 0.0, 1.0
    for pair in pairwise(columns):
        a, b = map(agreeing, pair)
        skews = [np.var(list(map(Counter(column).get, column))) / m**2 for column in pair]
        excess += math.comb(m, 2) * (agreeing(list(zip(*pair, strict=True))) - a * b)
        variance += math.comb(m, 2) * a * (1 - a) * b * (1 - b) + m**3 * math.prod(skews)
    return abs(excess) > 6 * math.sqrt(variance)
