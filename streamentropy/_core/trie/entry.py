"""A point as the trie stores it, in one 64-bit integer.

    | position: 35 bits | lead: 17 bits | link: 11 bits |

The link is the length of the prefix that the point shares with the next one in prefix order.
"""

from ..jit.compiling import inline

LINK_BITS = 11
LINK_MASK = (1 << LINK_BITS) - 1
NO_LEAD = 0
_LEAD_BITS = 17
POSITION_SHIFT = LINK_BITS + _LEAD_BITS


@inline
def make_entry(position: int, lead: int) -> int:
    """The entry of the point at `position`, with this lead. Its link is 0."""
    return position << POSITION_SHIFT | lead << LINK_BITS


@inline
def position_of(entry: int) -> int:
    """Where in the text an entry's point starts."""
    return entry >> POSITION_SHIFT


@inline
def lead_of(entry: int) -> int:
    """One more than the symbol before an entry's point, or `NO_LEAD` if it starts its segment."""
    return entry >> LINK_BITS & (1 << _LEAD_BITS) - 1


@inline
def link_of(entry: int) -> int:
    """The length of the prefix that an entry's point shares with the next in prefix order."""
    return entry & LINK_MASK


@inline
def with_link(entry: int, link: int) -> int:
    """The same entry with another link."""
    return entry & ~LINK_MASK | link
