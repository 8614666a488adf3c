"""NumPy's .npy files, read in pieces. Pickled objects are never loaded."""

import io
import math
from collections.abc import Iterator
from itertools import chain
from tokenize import TokenError
from typing import Any

import numpy as np
from numpy.lib import format as npy_format

from ...._core.errors import InputError, quoted
from ...reading import Cells, Reading
from ...values.columns import choose, column_needed
from ..plain import MAX_LINE

_MAX_HEADER = 10_000  # NumPy's own limit


def array_values(pieces: Iterator[bytes], reading: Reading) -> Iterator[Cells]:
    """The values of a vector, or of one column of a table."""
    held, pieces = reading.lookahead(pieces, _MAX_HEADER + 12, _MAX_HEADER + 12, least=128)
    if not held:
        return
    header = io.BytesIO(b"".join(held))
    shape, fortran, dtype = _header(header)
    field, wanted = _selection(shape, fortran, dtype, reading)
    for _ in held:
        next(pieces)
    done, row, total, rest = 0, 0, math.prod(shape), b""
    for piece in chain([header.read()], pieces):
        rest += piece
        count = min(len(rest) // dtype.itemsize, total - done)
        values = np.frombuffer(rest, dtype, count)
        rest, done = rest[count * dtype.itemsize :], done + count
        if done == total and rest:
            raise InputError("more data follows the array: save one array in a file")
        ahead = wanted[row:]
        first, stop = ahead.start - (done - count), max(ahead.stop - (done - count), 0)
        values = (values[field] if field else values)[first : stop : ahead.step]
        yield Cells(_plain(values), range(row, row + len(values)))
        row += len(values)
    if done < total:
        raise InputError(f"the array is cut off after {done:,} of its {total:,} values")


def _header(file: io.BytesIO) -> tuple[tuple[int, ...], bool, np.dtype[Any]]:
    try:
        version = npy_format.read_magic(file)
        first = version == (1, 0)
        read = npy_format.read_array_header_1_0 if first else npy_format.read_array_header_2_0
        shape, fortran, dtype = read(file)
        if version == (3, 0) and dtype.names:  # it differs from version 2 only in being UTF-8
            dtype.names = tuple(name.encode("latin-1").decode() for name in dtype.names)
    except (ValueError, TypeError, SyntaxError, TokenError, RecursionError):
        raise InputError("this is not a .npy file, or its header is damaged") from None
    if dtype.hasobject:
        raise InputError("the array holds pickled objects: save it as numbers or strings")
    if not 0 < dtype.itemsize <= MAX_LINE or min(shape, default=0) < 0:
        raise InputError("the header of this .npy file is damaged")
    return shape, fortran, dtype


def _selection(
    shape: tuple[int, ...], fortran: bool, dtype: np.dtype[Any], reading: Reading
) -> tuple[str | None, range]:
    """The field to read, if the values have fields, and which values in the order stored."""
    column, total = reading.options.column, math.prod(shape)
    field, wanted = None, range(total)
    is_vector = sum(size > 1 for size in shape) <= 1
    if dtype.names and is_vector:
        if column is None:
            raise column_needed(dtype.names)
        field = dtype.names[choose(column, dtype.names)]
        dtype = dtype[field]
    elif len(shape) == 2 and column is not None:
        rows, width = shape
        if not (column.isdecimal() and 1 <= int(column) <= width):
            raise InputError(f"there is no column {quoted(column)}: choose from 1 to {width:,}")
        at = int(column) - 1
        wanted = range(at * rows, (at + 1) * rows) if fortran else range(at, total, width)
    elif not is_vector:
        raise InputError(f"the array has shape {shape}: flatten it, or choose a --column by number")
    elif column is not None:
        raise InputError("the array has one dimension, and so no columns: leave out --column")
    if dtype.kind not in "biufUSM":
        raise InputError(f"values of type {dtype} are not symbols: save numbers or strings")
    chosen = "" if column is None else f", column {quoted(field or int(column))}"
    reading.notes["format"] = f"a NumPy array of {dtype.name}{chosen}"
    return field, wanted


def _plain(values: np.ndarray[Any, Any]) -> Any:
    if values.dtype.kind == "M":
        return [None if time == "NaT" else time for time in values.astype(str).tolist()]
    if values.dtype.kind == "S":
        return [value.decode("latin-1") for value in values.tolist()]
    return values.tolist() if values.dtype.kind == "U" else values
