"""Missing values, in arrays and in files: each gap is left out, and ends a segment."""

from collections.abc import Callable
from itertools import compress
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from .batch import NO_ENDS, Batch, Ints, Symbols
from .symbols import RefusedValueError, Values, is_missing

Converted = TypeVar("Converted")

_NEVER_MISSING = {str, int, bool, tuple}


def missing(values: Values) -> NDArray[np.bool_]:
    """Where the values are None, NaN or pandas' NA."""
    if not isinstance(values, list):
        return np.isnan(values) if values.dtype.kind == "f" else np.zeros(len(values), np.bool_)
    if set(map(type, values)) <= _NEVER_MISSING:
        return np.zeros(len(values), np.bool_)
    return np.fromiter(map(is_missing, values), np.bool_, len(values))


def without_gaps(
    values: Values, gaps: NDArray[np.bool_], convert: Callable[[Any], Converted]
) -> tuple[Converted, Ints]:
    """The values outside the gaps, converted, and the segment ends that the gaps leave."""
    if not gaps.any():
        return convert(values), NO_ENDS
    kept = ~gaps
    present = list(compress(values, kept.tolist())) if isinstance(values, list) else values[kept]
    try:
        converted = convert(present)
    except RefusedValueError as error:
        raise error.moved(int(np.flatnonzero(kept)[error.position])) from None
    places = np.flatnonzero(gaps)
    ends = places - np.arange(len(places))
    return converted, ends[np.diff(ends, prepend=-1) > 0]


def segmented(values: Values, gaps: NDArray[np.bool_], encode: Callable[[Any], Symbols]) -> Batch:
    """Encode the values outside the gaps. Each gap ends a segment."""
    return Batch(*without_gaps(values, gaps, encode))
