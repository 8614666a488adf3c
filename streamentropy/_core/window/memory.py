"""How much memory a window takes, so that one too large is refused before it is filled."""

from ..encoding.batch import symbol_width
from ..errors import StreamEntropyError
from ..settings import Settings

MAX_TEXT = 1 << 34  # symbols in a window: the positions that a trie entry can hold, with room
MIN_STEP = 1 << 16  # points that may be sorted at once; a large trie takes an eighth of its size
STEP_SHARE = 8

_TRIE_BYTES = 22  # a key and an entry, in buckets with some room
_GROWTH_BYTES = 10  # one of the two again, while a trie with no window grows
_REBALANCE_BYTES = 22  # a shard that has outgrown its share, and entries on the move
_STEP_BYTES = 48  # sorting and placing a new point
_TEXT_COPIES = 2.5  # while a text's array grows
_SEGMENT_BYTES = 100
_END_BYTES = 32  # where a record ends, and its length
_SAMPLE_BYTES = 6  # for each symbol in records, the trie of their sample
_WEAK_BYTES = 34  # and for each neighbour:
_NEIGHBOUR_BYTES = 24


def window_bytes(settings: Settings, points: int | None = None, segments: int = 0) -> int:
    """An upper estimate of the peak memory of `points` points, by default a full window."""
    points = settings.window or 0 if points is None else points
    text = _text_length(settings, points, segments) * symbol_width(settings.symbol_limit)
    total = points * _TRIE_BYTES + text * _TEXT_COPIES * (1 + settings.shards)
    total += points * _GROWTH_BYTES * (settings.window is None)
    total += points * _REBALANCE_BYTES * (settings.shards > 1)
    total += min(points, max(MIN_STEP, points // STEP_SHARE)) * _STEP_BYTES
    if settings.metric == "weak":
        total += points * (_WEAK_BYTES + _NEIGHBOUR_BYTES * (max(settings.ranks, 4) + 1))
    return int(total) + segments * _SEGMENT_BYTES


def records_bytes(settings: Settings, symbols: int, ends: int) -> int:
    """Of the copy that is kept of short records."""
    width = symbol_width(settings.symbol_limit)
    return int(symbols * (_TEXT_COPIES * width + _SAMPLE_BYTES)) + ends * _END_BYTES


def require_memory(
    settings: Settings,
    points: int,
    segments: int,
    memory: int | None,
    error: type[StreamEntropyError],
    records: tuple[int, int] = (0, 0),
) -> None:
    """Raise `error` unless this many points fit in `memory` bytes, beside the symbols and ends that
    are kept as `records`.
    """
    symbols, ends = records
    needed = window_bytes(settings, points, segments) + records_bytes(settings, symbols, ends)
    if memory is not None and needed > memory:
        cause = (
            f"need about {needed / 1e9:,.1f} GB of memory, and {memory / 1e9:,.1f} GB is available"
        )
    elif _text_length(settings, points, segments) > MAX_TEXT:
        cause = f"span more than the limit of {MAX_TEXT:,} symbols"
    else:
        return
    held = f"{points:,} points" + f" and {symbols:,} symbols in records" * bool(symbols)
    raise error(
        f"{held} {cause}: set a smaller window to keep only the newest points, "
        "or a larger stride to take fewer"
    )


def _text_length(settings: Settings, points: int, segments: int) -> int:
    return points * min(settings.stride, settings.depth + 1) + segments * settings.depth
