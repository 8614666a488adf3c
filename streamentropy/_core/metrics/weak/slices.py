"""Slices of the trie, with the depth of each point's search node: the deepest that holds it and
`ranks` others, and so all its weak neighbours.
"""

from typing import NamedTuple

import numpy as np

from ...encoding.batch import Ints
from ...jit.compiling import kernel
from ...trie.link_sums import Shorts, append_links

MARGIN = 64  # zero links on either side of a slice's own
_CHUNK = 1 << 13


class Slice(NamedTuple):
    """Whole nodes of a trie, end to end."""

    entries: Ints
    links: Shorts  # theirs, with margins
    depths: Shorts  # of each entry's search node; 0 if there are too few entries


def slice_of(entries: Ints, ranks: int) -> Slice:
    links = np.zeros(len(entries) + 2 * MARGIN, np.int16)
    depths = np.empty(len(entries), np.int16)
    _fill_slice(entries, ranks, links, np.empty(_CHUNK + ranks, np.int16), depths)
    return Slice(entries, links, depths)


@kernel
def find_depths(links: Shorts, ranks: int, lowest: Shorts, depths: Shorts) -> None:
    """Write to `depths` the depth of each entry's search node. `links` starts `ranks` entries
    before theirs and ends as many after. `lowest` is scratch, `ranks` longer than `depths`.
    """
    for index in range(len(depths) + ranks):
        lowest[index] = links[index]
    for k in range(1, ranks):
        ahead = links[k:]
        for index in range(len(depths) + ranks):
            lowest[index] = min(lowest[index], ahead[index])
    for index in range(len(depths)):
        depths[index] = lowest[index]
    for k in range(1, ranks + 1):
        ahead = lowest[k:]
        for index in range(len(depths)):
            depths[index] = max(depths[index], ahead[index])


@kernel
def _fill_slice(entries: Ints, ranks: int, links: Shorts, lowest: Shorts, depths: Shorts) -> None:
    """Fill in a slice's `links`, which start as zeros, and `depths`. `lowest` is scratch."""
    append_links(entries, links, MARGIN)
    for start in range(0, len(entries), _CHUNK):
        find_depths(links[MARGIN + start - ranks :], ranks, lowest, depths[start : start + _CHUNK])
