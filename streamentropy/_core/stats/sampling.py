"""The part of a large window that is read where no running sum serves."""

_WHOLE = 1 << 17  # symbols up to which all are read
_SHARE = 8  # and beyond that, one in so many
_STRETCHES = 16


def sample_size(count: int, unit: int = 1) -> int:
    """How many are read, of so many items of `unit` symbols each."""
    return min(max(_WHOLE // unit, count // _SHARE), count)


def sampled(count: int, unit: int = 1) -> list[slice]:
    """Which: all, or stretches that are evenly spread, the last ending with the newest."""
    size = sample_size(count, unit)
    if size == count:
        return [slice(0, count)]
    stops = (count * number // _STRETCHES for number in range(1, _STRETCHES + 1))
    return [slice(stop - size // _STRETCHES, stop) for stop in stops]
