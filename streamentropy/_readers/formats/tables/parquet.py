"""One column of a Parquet file, a batch of rows at a time."""

from collections.abc import Iterator
from typing import IO, Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from ...._core.encoding.tokens import MAX_TOKEN_BYTES
from ...._core.errors import InputError, quoted
from ...reading import Cells, Reading
from ...values.columns import choose, column_needed
from ..plain import MAX_LINE, composed
from .parquet_pages import chunk_sizes
from .whole import refusing_damage, whole_file

_ROWS = 1 << 15
_ROOM = 1 << 26  # bytes that a column of one row group may always unpack to
_MOST_RATIO = 100  # beyond which a larger one is refused
_KIND = "a Parquet file"


def parquet_column(pieces: Iterator[bytes], reading: Reading) -> Iterator[Cells]:
    with whole_file(pieces, reading) as file:
        if file is None:
            return
        with refusing_damage(_KIND):
            batches = _batches(file, reading)
        row = 1
        while True:
            with refusing_damage(_KIND):
                if (batch := next(batches, None)) is None:
                    return
                values = _values(batch.column(0))
            yield Cells(values, range(row, row + len(values)))
            row += len(values)


def _batches(file: IO[bytes], reading: Reading) -> Any:
    metadata = pq.read_metadata(file)
    columns = [metadata.schema.column(at) for at in range(metadata.num_columns)]
    names = [column.path for column in columns]
    if reading.options.column is None and sum(not n.startswith("__index") for n in names) != 1:
        raise column_needed(names)
    at = choose(reading.options.column or "1", names)
    name = names[at]
    reading.notes["format"] = f"Parquet, column {quoted(name)}"
    if columns[at].max_repetition_level or columns[at].length > MAX_TOKEN_BYTES:
        raise InputError(f"the column {quoted(name)} holds lists or long values, not symbols")
    chunks = [metadata.row_group(group).column(at) for group in range(metadata.num_row_groups)]
    for chunk in chunks:
        packed, unpacked = chunk_sizes(file, chunk)
        if unpacked > max(_ROOM, _MOST_RATIO * packed):
            raise InputError(
                f"the column {quoted(name)} unpacks to over {_MOST_RATIO} times its size, "
                "which is the limit: save it in smaller row groups"
            )
    # A string that repeats is kept once. In the DELTA encodings it cannot be, so few come at once.
    is_text = columns[at].physical_type == "BYTE_ARRAY"
    delta = is_text and any("DELTA" in "".join(chunk.encodings) for chunk in chunks)
    once = [name] if is_text and not delta else None
    table = pq.ParquetFile(
        file, metadata=metadata, read_dictionary=once, buffer_size=1 << 20, pre_buffer=False
    )
    rows = _ROOM // MAX_LINE if delta else _ROWS
    return table.iter_batches(rows, columns=[name], use_threads=False)


def _values(array: Any) -> Any:
    while pa.types.is_struct(array.type):
        array = array.flatten()[0]
    if pa.types.is_dictionary(array.type):
        used, indexes = np.unique(array.indices.fill_null(-1).to_numpy(), return_inverse=True)
        distinct = list(_values(array.dictionary.take(pa.array(used, mask=used < 0))))
        return [distinct[index] for index in indexes.tolist()]
    if pa.types.is_duration(array.type):
        array = array.cast(pa.int64())
    if pa.types.is_temporal(array.type):
        array = array.cast(pa.string())
    elif pa.types.is_decimal(array.type):
        array = array.cast(pa.string()).cast(pa.float64())
    if pa.types.is_integer(array.type) and not array.null_count:
        return array.to_numpy()
    values = array.to_pylist()
    if {str, bytes} & set(map(type, values)):
        texts = (value.decode("latin-1") if type(value) is bytes else value for value in values)
        return [composed(text) if text else None for text in texts]
    return values
