"""Bayesian context trees (Papageorgiou and Kontoyiannis, arXiv 2212.06705): the posterior mean of
the entropy rate, over variable-memory chains.

A priori a node is a leaf with chance β = 1 - 2^(1 - |A|), and a leaf's law is Dirichlet. A
posteriori it is a leaf with chance β·Pe/Pw, where Pe is the probability of its symbols under one
such law and Pw = β·Pe + (1 - β)·(the product of its children's Pw). Each chain drawn so is run to
find its rate, and only the nodes that the run reaches are ever drawn.
"""

import math

import numba
import numpy as np

_CHAINS = 10
_STEPS = (10_000, 100_000)  # of each run: as many as there are symbols, between these


def bayesian_trees(x):
    """Depth 10 with the usual prior of 1/2, and a deeper tree with a sparse one."""
    size = max(int(x.max()) + 1, 2)
    settings = {"depth 10, prior 1/2": (10, 0.5), "depth 24, prior 1/|A|": (24, 1 / size)}
    return {name: _posterior_mean(x, size, *setting) for name, setting in settings.items()}


def _posterior_mean(x, size, depth, prior):
    """A node is a depth and a range of `places`, which are sorted by the symbols before them."""
    x = x.astype(np.uint16)
    places = depth + np.lexsort([x[back : len(x) - depth + back] for back in range(depth)])
    stops = numba.typed.Dict.empty(numba.int64, numba.float64)
    _weigh(x, places, 0, len(places), 0, depth, prior, np.zeros(size, np.int64), stops)
    steps = min(max(len(x), _STEPS[0]), _STEPS[1])
    chains = (_rate(x, places, depth, prior, size, stops, steps, seed) for seed in range(_CHAINS))
    return sum(chains) / _CHAINS


@numba.njit
def _weigh(x, places, start, stop, level, depth, prior, counts, stops):
    """A node's ln Pw. Notes in `stops` its chance to be a leaf, unless that is just the prior's."""
    own = math.lgamma(prior * len(counts)) - math.lgamma(prior * len(counts) + stop - start)
    for place in places[start:stop]:
        own += math.log(prior + counts[x[place]])
        counts[x[place]] += 1
    for place in places[start:stop]:
        counts[x[place]] = 0
    if level == depth or stop - start == 1:
        return own
    split, first = (1 - len(counts)) * math.log(2), start
    own += math.log1p(-math.exp(split))
    for end in range(start + 1, stop + 1):
        if end == stop or x[places[end] - level - 1] != x[places[first] - level - 1]:
            split += _weigh(x, places, first, end, level + 1, depth, prior, counts, stops)
            first = end
    weighted = np.logaddexp(own, split)
    stops[start * depth + level] = math.exp(own - weighted)
    return weighted


@numba.njit(cache=True)
def _first_over(x, places, start, stop, level, symbol):
    """Where in a node's range the symbol that parts its children first exceeds `symbol`."""
    while start < stop:
        middle = (start + stop) // 2
        if x[places[middle] - level - 1] > symbol:
            stop = middle
        else:
            start = middle + 1
    return start


@numba.njit(cache=True)
def _rate(x, places, depth, prior, size, stops, steps, seed):
    """The entropy rate of one chain from the posterior, in bits."""
    np.random.seed(seed)
    children = numba.typed.Dict.empty(numba.int64, numba.int64)
    ranges, laws, entropies = [(0, len(places))], [np.empty(0)][:0], [0.0][:0]
    first = np.random.randint(len(x) - depth)
    path, total = np.empty(depth + steps, np.int64), 0.0
    path[:depth] = x[first : first + depth]
    for at in range(depth, depth + steps):
        node = level = 0
        while True:
            start, stop = ranges[node]
            if node == len(laws):  # it is new: draw whether it is a leaf, and then its law
                leaf = 1.0 if level == depth else 1 - 2.0 ** (1 - size)
                if level < depth and stop - start > 1:
                    leaf = stops[start * depth + level]
                law = np.full(size if np.random.random() < leaf else 0, prior)
                for place in places[start:stop] if len(law) else places[:0]:
                    law[x[place]] += 1
                for symbol in range(len(law)):
                    law[symbol] = np.random.gamma(law[symbol]) + 1e-300
                law /= law.sum()
                laws.append(law.cumsum())
                entropies.append(-(law * np.log2(law)).sum())
            if len(laws[node]):
                break
            symbol = path[at - level - 1]
            key = node * size + symbol
            if key not in children:
                children[key] = len(ranges)
                start = _first_over(x, places, start, stop, level, symbol - 1)
                ranges.append((start, _first_over(x, places, start, stop, level, symbol)))
            node, level = children[key], level + 1
        path[at] = min(np.searchsorted(laws[node], np.random.random()), size - 1)
        total += entropies[node]
    return total / steps
