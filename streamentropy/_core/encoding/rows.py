"""Sample points as one run of symbols."""

from typing import Any

import numpy as np

from ..errors import InputError
from .batch import NO_ENDS, Ints


def rows_as_segments(rows: Any, depth: int) -> tuple[Any, Ints]:
    """The rows' values laid end to end, and a segment end on either side of each row."""
    values = _flattened_rows(rows, depth)
    return values, np.arange(0, len(values) + 1, depth) if len(values) else NO_ENDS


def _flattened_rows(rows: Any, depth: int) -> Any:
    if hasattr(rows, "__array__"):
        rows = np.asarray(rows)
        if rows.ndim == 2 and rows.shape[1] == depth:
            return rows.ravel()
    symbols: list[Any] = []
    try:
        for number, row in enumerate(rows):
            symbols.extend(row)
            if (length := len(symbols) - number * depth) != depth:
                raise InputError(f"row {number} has {length:,} symbols, but depth is {depth}")
    except TypeError:
        raise InputError(f"points must be rows of {depth} symbols each") from None
    return symbols
