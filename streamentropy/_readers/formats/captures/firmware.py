"""Intel HEX and Motorola S-records: the data of each record, in the order of the file."""

import re
from collections.abc import Iterator

import numpy as np

from ...._core.encoding.batch import Batch
from ...._core.errors import InputError, quoted
from ...reading import Cells, Reading
from ..framing import Body

_RECORD = re.compile(r"\s*(:|S[0-35-9])((?:[0-9a-fA-F]{2}){4,}+)[\s\x1a]*")
_ADDRESS_BYTES = {"S1": 2, "S2": 3, "S3": 4}
_BASE_SHIFTS = {2: 4, 4: 16}  # by the type of an Intel record: segments, and linear addresses

RECORDS = Body(_RECORD.fullmatch)


def record_bytes(batches: Iterator[Cells], reading: Reading) -> Iterator[Batch]:
    """A jump in the addresses ends a segment."""
    base, expected = 0, None
    for cells in batches:
        out, ends = bytearray(), []
        for number, line in zip(cells.places, cells.values, strict=True):
            if not line.strip():
                continue
            start, record = _checked(line, number)
            reading.notes["format"] = f"the data of {'Intel HEX' if start == ':' else 'S-records'}"
            if start in _ADDRESS_BYTES:
                stop = 1 + _ADDRESS_BYTES[start]
                address, data = int.from_bytes(record[1:stop]), record[stop:-1]
            elif start == ":" and record[3] == 0:
                address, data = base + int.from_bytes(record[1:3]), record[4:-1]
            else:
                if start == ":" and record[3] in _BASE_SHIFTS:
                    base = int.from_bytes(record[4:-1]) << _BASE_SHIFTS[record[3]]
                continue
            if data and expected not in (None, address):
                ends.append(len(out))
                reading.count("jump{s} in the addresses, breaking the sequence", 1)
            out += data
            expected = address + len(data) if data else expected
        yield Batch(np.frombuffer(bytes(out), np.uint8), np.array(ends, np.int64))


def _checked(line: str, number: int) -> tuple[str, bytes]:
    if not (match := _RECORD.fullmatch(line)):
        raise InputError(f"{quoted(line)} on line {number:,} is not a firmware record")
    record = bytes.fromhex(match[2])
    overhead, total = (5, 0) if match[1] == ":" else (1, 255)
    if len(record) != record[0] + overhead or sum(record) % 256 != total:
        raise InputError(f"the record on line {number:,} has the wrong length or checksum")
    return match[1], record
