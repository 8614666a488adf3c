"""The period of a stretch, and the entropy of symbols given their place, written plainly."""

import math
from collections import Counter
from itertools import combinations, pairwise
from typing import NamedTuple

import numpy as np

WHOLE = 2**17  # symbols up to which a window is not sampled


class ByPlace(NamedTuple):
    """The letters are the manual's."""

    P: int
    F: float
    sigma_F: float
    doubt: float
    carried: float
    kept: float
    linked: bool


def sampled(items, unit=1):
    """The stretches that are read of these items, each of which is `unit` symbols."""
    size = max(WHOLE // unit, len(items) // 8)
    if size >= len(items):
        return [items]
    return [items[: len(items) * k // 16][-(size // 16) :] for k in range(1, 17)]


def period_of(stretch):
    if len(set(stretch)) == 1:
        return None
    found = candidates(correlation(stretch)) or candidates(matches(stretch))
    if len(found) < 2:
        return found[0] if found else None
    short, long = (by_place(stretch, period) for period in found)
    return long.P if long.F + 2 * long.sigma_F + long.doubt < short.F else short.P


def correlation(stretch):
    """Of the symbols' stand-ins at each lag, once their spectrum is levelled."""
    codes = np.array([symbol**2 * ((math.sqrt(5) - 1) / 2) % 1 for symbol in stretch])
    counts = np.array(list(map(Counter(stretch).get, stretch)))
    series = codes / codes.std()
    if counts.std():
        series += math.copysign(1, np.cov(codes, counts)[0, 1]) * counts / counts.std()
    power = np.abs(np.fft.rfft(series)[1:]) ** 2
    levels = [np.sqrt(power[at : at + 64]).mean() for at in range(0, len(power), 64)]
    lines = np.minimum(power / (np.repeat(levels, 64) + 0.03 * np.mean(levels)) ** 2, 100)
    lines = np.where(np.arange(1, len(lines) + 1) < 8, 0, lines - lines.mean())
    error = math.e / 2 * max(np.abs(lines).mean(), 0.01) / math.sqrt(len(stretch))
    return np.fft.irfft([0, *lines]) / error


def matches(stretch):
    """Of the first symbols whose pairs fit a budget, passing over those that are very common."""
    size, pairs = len(stretch), {s: math.comb(n, 2) for s, n in sorted(Counter(stretch).items())}
    budget, spent, lags = size**2 // 2048, 0, np.zeros(size)
    common = max(budget // 4, min(2 * min(pairs.values()), budget))
    for symbol in (symbol for symbol in pairs if pairs[symbol] <= common):
        if spent + pairs[symbol] > budget:
            break
        spent += pairs[symbol]
        for a, b in combinations(np.flatnonzero(np.array(stretch) == symbol), 2):
            lags[b - a] += 1
    if spent < 2 * size:
        return None
    bands = np.split(lags, size // 64)
    return np.minimum(np.concatenate([(b - b.mean()) / max(b.std(), 1) for b in bands]), 4)


def candidates(likeness):
    """The period whose far multiples are most alike, and a multiple that stands out among them."""
    if likeness is None:
        return []
    size = len(likeness)
    far = np.arange(size // 8, size // 2)
    likeness = likeness - likeness[far].mean()
    at = {period: likeness[far[-far[0] % period :: period]] for period in range(2, size // 8 + 1)}
    period = max(at, key=lambda p: at[p].sum() / math.sqrt(len(at[p])))
    if at[period].sum() / math.sqrt(len(at[period])) < 5.3 + 5 / math.sqrt(period):
        return []
    scores = {
        p: (at[p].mean() - at[period].mean()) / math.sqrt(1 / len(at[p]) - 1 / len(at[period]))
        for p in range(2 * period, size // 8 + 1, period)
    }
    if max(scores.values(), default=0) < 5.3 * max(at[period].std(), 1):
        return [period]
    return [period, max(scores, key=scores.get)]


def columns_of(symbols, period):
    """Each place's symbols, in the sample of the newest whole frames."""
    frames = [
        symbols[at : at + period] for at in range(len(symbols) % period, len(symbols), period)
    ]
    return list(zip(*(frame for part in sampled(frames, period) for frame in part), strict=True))


def by_place(symbols, period, linked=False):
    columns = columns_of(symbols, period)
    m = len(columns[0])
    harmonic = np.cumsum([0, 0, *(1 / np.arange(1, m))])  # ψ, but for a constant
    entropies, variance = [], 0.0
    for column in columns:
        surprises = harmonic[m] - harmonic[list(map(Counter(column).get, column))]
        entropies.append(surprises.mean())
        variance += surprises.var() / m + (len(set(column)) - 1) / m**2
    more, error, doubt = hidden(columns, Counter(symbol for c in columns for symbol in c))
    kept = kept_by_place(columns)
    carried = sum(entropies[place] for place in kept)
    return ByPlace(
        period,
        (sum(entropies) + more) / period,
        math.sqrt(variance + error**2) / period,
        doubt / period,
        (carried + more) / period if carried else 0.0,
        sum(kept.values()) / period,
        linked,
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
        terms = f1 / m * np.exp(-j * math.log1p(odds)) / (m - 1 + j)
        slope, bend = terms @ j / (1 + odds), terms @ (j * (j + 1)) / (1 + odds) ** 2 / 2
        even += terms.sum()
        variance += (slope * odds) ** 2 / (f2 + 0.5)
        uneven += bend * (each * f3 - odds**2)
        uneven_variance += bend**2 * each * (odds**2 + each * f3) / 2
    uneven = uneven * max(1 - 3 * uneven_variance / uneven**2, 0) if uneven > 0 else 0
    return even + uneven, math.sqrt(variance), uneven + min(math.sqrt(uneven_variance), even)


def agreeing(column):
    """The share of all pairs of rows that hold the same."""
    return sum(math.comb(n, 2) for n in Counter(column).values()) / math.comb(len(column), 2)


def kept_by_place(columns):
    """For each place where successive rows do not agree as any two do, the divergence of the two
    shares. Places that do not show it alone are tested together.
    """
    m, sure, others, excess, variance = len(columns[0]), {}, {}, 0.0, 0.0
    for place, column in enumerate(columns):
        found, chance = sum(a == b for a, b in pairwise(column)) / (m - 1), agreeing(column)
        cases = ((found, chance), (1 - found, 1 - chance))
        divergence = sum(p * math.log(p / q) for p, q in cases if p)
        if 2 * (m - 1) * divergence > 6**2:
            sure[place] = divergence
        else:
            others[place] = max(divergence - 1 / m, 0)
            excess, variance = excess + found - chance, variance + chance * (1 - chance) / (m - 1)
    return sure | others if excess > 6 * math.sqrt(variance) + 1 / m else sure


def are_linked(symbols, period):
    return neighbours_depend(symbols, period) or any(
        echo(symbols, period, lag) for lag in range(1, 17)
    )


def echo(symbols, period, lag):
    """McNemar's test of a match `lag` back, against one at the same place in a far frame."""
    x = [symbol for frame in zip(*columns_of(symbols, period), strict=True) for symbol in frame]
    shift = len(x) // period // 2 * period
    more = [(x[t] == x[t - lag]) - (x[t] == x[t - lag - shift]) for t in range(shift + 16, len(x))]
    return abs(sum(more)) > 6 * math.sqrt(sum(map(abs, more)) + 1)


def neighbours_depend(symbols, period):
    """Mantel's test, on low bytes."""
    columns = columns_of([symbol % 256 for symbol in symbols], period)
    m, excess, variance = len(columns[0]), 0.0, 1.0
    for pair in pairwise(columns):
        a, b = map(agreeing, pair)
        skews = [np.var(list(map(Counter(column).get, column))) / m**2 for column in pair]
        excess += math.comb(m, 2) * (agreeing(list(zip(*pair, strict=True))) - a * b)
        variance += math.comb(m, 2) * a * (1 - a) * b * (1 - b) + m**3 * math.prod(skews)
    return abs(excess) > 6 * math.sqrt(variance)
