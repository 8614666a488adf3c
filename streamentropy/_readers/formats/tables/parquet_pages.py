"""The sizes in the headers of Parquet's pages, which are in Thrift's compact protocol.

The library unpacks a page to the size in its header, whatever the file's index says, and has no
way to ask for that size first.
"""

from typing import IO, Any

_BOOLEANS, _INTEGERS, _BINARY, _STRUCT = (1, 2), (4, 5, 6), 8, 12
_UNPACKED, _PACKED = 2, 3  # fields of a page's header


def chunk_sizes(file: IO[bytes], chunk: Any) -> tuple[int, int]:
    """The bytes in the pages of one column in one row group, packed and unpacked."""
    offsets = (chunk.data_page_offset, chunk.dictionary_page_offset)
    start = at = min(filter(None, offsets), default=0)
    unpacked, end = 0, file.seek(0, 2)
    while start and at < start + chunk.total_compressed_size:
        file.seek(at)
        header = _integers(file)
        at, unpacked = file.tell() + header[_PACKED], unpacked + header[_UNPACKED]
        if min(header[_PACKED], header[_UNPACKED], end - at) < 0:
            raise ValueError("a page has an impossible size")
    return at - start, unpacked


def _integers(file: IO[bytes]) -> dict[int, int]:
    """Pass over a struct, keeping its integers by the numbers of their fields."""
    fields, number = {}, 0
    while byte := file.read(1)[0]:
        step, kind = divmod(byte, 16)
        number = number + step if step else _signed(file)
        if kind in _INTEGERS:
            fields[number] = _signed(file)
        elif kind == _BINARY:
            file.seek(_unsigned(file), 1)
        elif kind == _STRUCT:
            _integers(file)
        elif kind not in _BOOLEANS:
            raise ValueError("a page has an unknown header")
    return fields


def _signed(file: IO[bytes]) -> int:
    number = _unsigned(file)
    return (number >> 1) ^ -(number & 1)


def _unsigned(file: IO[bytes]) -> int:
    number = 0
    for shift in range(0, 70, 7):
        byte = file.read(1)[0]
        number |= (byte & 127) << shift
        if byte < 128:
            break
    return number
