"""Each point's own nearness to its neighbours, where sums will not do."""

from collections.abc import Callable
from functools import partial

import numpy as np

from ..encoding.batch import Floats, Ints
from ..trie.entry import POSITION_SHIFT
from ..window.text import TextView
from .prefix import neighbour_depths
from .weak import search
from .weak.nearness import nearness
from .weak.slices import slice_of

NearnessFunction = Callable[[TextView, Ints, Ints], Floats]  # (text, points, their neighbours)


def nearness_by_point(
    text: TextView, entries: Ints, ranks: int, beta: float | None, custom: NearnessFunction | None
) -> Floats:
    """A row for each of a whole trie's entries, in arrival order. NaN where it has too few."""
    if beta is None:
        return neighbour_depths(entries, ranks)[entries.argsort()]
    depths = slice_of(entries, ranks).depths.astype(np.int64)
    queries = search.Queries(entries >> POSITION_SHIFT, depths)
    neighbours = search.nearest(text, entries, queries, ranks)
    evaluate = custom or partial(nearness, beta=beta)
    return evaluate(text, queries.points, neighbours)[entries.argsort()]
