"""Other estimators of the entropy rate. Each gives {setting: bits per symbol} for several settings.

The coders are also scored on the second half of the data alone, which spares them most of the cost
of learning. Symbols arrive numbered from 0 with none missing, so no rival pays for unused ones.
"""

import math

import antropy
import numba
import numpy as np
import pydivsufsort
import pyinform
import pyppmd

from .bayesian_trees import bayesian_trees

_CELLS = 1 << 21  # pyinform keeps a dense table
_CTW_DEPTH = 48


def block_counts(x):
    """pyinform: fixed history lengths, and lengths that grow with the data."""
    size = max(x.max() + 1, 2)
    longest = min(int(math.log(min(_CELLS, 1000 * len(x)), size)) - 1, 16)
    series = x.astype(np.int32)
    rates = [pyinform.block_entropy(series, 1)]  # entropy_rate has no k = 0
    rates += [pyinform.entropy_rate(series, k) for k in range(1, longest + 1)]
    chosen = {f"k={k}": k for k in range(17)}
    for cells in (0.01, 0.03, 0.1, 0.3, 1, 3, 10):
        chosen[f"table of {cells}·n cells"] = int(math.log(cells * len(x), size)) - 1
    return {name: rates[min(max(k, 0), len(rates) - 1)] for name, k in chosen.items()}


def lempel_ziv(x):
    """antropy's phrase count c, under its own scaling and the other usual one. Quadratic time."""
    c, n = antropy.lziv_complexity(x), len(x)
    return {"c·log(n)/n": c * math.log2(n) / n, "c·log(c)/n": c * math.log2(c) / n}


def _coder(bits, x):
    """`bits` gives {setting: code length}."""
    half = len(x) // 2
    whole, first = bits(x), bits(x[:half])
    rates = {name: length / len(x) for name, length in whole.items()}
    later = {
        f"{name}, second half": (whole[name] - first[name]) / (len(x) - half) for name in whole
    }
    return rates | later


def ppmd(x):
    def bits(part):
        data = part.tobytes()
        return {
            f"order {order}": 8 * len(pyppmd.compress(data, max_order=order, mem_size=128 << 20))
            for order in (2, 3, 5, 8, 12, 16)
        }

    return _coder(bits, x.astype(np.uint8 if x.max() < 256 else ">u2"))


def match_lengths(x):
    """Kontoyiannis, Algoet, Suhov and Wyner's two estimators, with a window that grows."""
    text = x.astype(np.uint8 if x.max() < 256 else np.uint16)
    order = pydivsufsort.divsufsort(text)
    lengths = 1 + _longest_earlier(order, pydivsufsort.kasai(text, order))
    at = np.arange(len(x))
    rates = {}
    for name, start in (("", 2), (", second half", len(x) // 2)):
        kept = (at >= start) & ((at + lengths <= len(x)) | (at == start))
        ratios = lengths[kept] / np.log2(at[kept])
        rates |= {f"1/mean{name}": 1 / ratios.mean(), f"mean of 1/{name}": (1 / ratios).mean()}
    return rates


@numba.njit(cache=True)
def _longest_earlier(order, common):
    """For each position, the longest match that starts before it."""
    longest = np.zeros(len(order), np.int64)
    stack, links, top = np.empty(len(order), np.int64), np.empty(len(order), np.int64), 0
    for rank, position in enumerate(order):
        link = common[rank - 1] if rank else 0
        while top and stack[top - 1] > position:
            top -= 1
            longest[stack[top]] = max(longest[stack[top]], link)
            link = min(link, links[top])
        longest[position] = link
        stack[top], links[top] = position, link
        top += 1
    return longest


def context_tree(x):
    """Context-tree weighting over the whole alphabet, with three Dirichlet priors."""
    size = max(int(x.max()) + 1, 2)
    priors = {"prior 1/2": 0.5, "prior 1/|A|": 1 / size, "prior 4/|A|": 4 / size}

    def bits(part):
        padded = np.concatenate((np.zeros(_CTW_DEPTH, np.uint16), part.astype(np.uint16)))
        places, counts = np.arange(_CTW_DEPTH, len(padded)), np.zeros(size, np.int64)
        logs = _weigh(padded, places, 0, np.array([*priors.values()]), counts)
        return dict(zip(priors, -logs / math.log(2), strict=True))

    return _coder(bits, x)


@numba.njit
def _weigh(x, places, depth, priors, counts):
    """The log of the weighted probability of the symbols at `places`, which share a context."""
    own = _memoryless(x, places, priors, counts)
    if len(places) == 1 or depth == _CTW_DEPTH:
        return own
    older = x[places - depth - 1]
    split = np.zeros(len(priors))
    if len(counts) <= 4:
        for symbol in range(older.min(), older.max() + 1):
            child = places[older == symbol]
            if len(child):
                split += _weigh(x, child, depth + 1, priors, counts)
    else:
        order, start = np.argsort(older), 0
        for stop in range(1, len(order) + 1):
            if stop == len(order) or older[order[stop]] != older[order[start]]:
                split += _weigh(x, places[order[start:stop]], depth + 1, priors, counts)
                start = stop
    return np.logaddexp(own, split) - math.log(2)


@numba.njit(cache=True)
def _memoryless(x, places, priors, counts):
    """The Dirichlet estimator's log probability. `counts` is scratch space, left as zeros."""
    logs = np.zeros(len(priors))
    for place in places:
        counts[x[place]] += 1
    for place in places:
        count = counts[x[place]]
        if count:
            for i in range(len(priors)):
                logs[i] += math.lgamma(priors[i] + count) - math.lgamma(priors[i])
            counts[x[place]] = 0
    for i in range(len(priors)):
        mass = priors[i] * len(counts)
        logs[i] += math.lgamma(mass) - math.lgamma(mass + len(places))
    return logs


RIVALS = {
    "context-tree weighting": context_tree,
    "Bayesian context trees": bayesian_trees,
    "PPMd": ppmd,
    "pyinform": block_counts,
    "match lengths": match_lengths,
    "Lempel-Ziv": lempel_ziv,
}
