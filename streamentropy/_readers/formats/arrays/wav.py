"""One channel of a WAV file of integers or floats, read in pieces and so from a pipe too."""

import re
import struct
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...._core.errors import InputError
from ...reading import Cells, Reading
from ...values.columns import choose, column_needed
from .raw import whole_frames

MAGIC = re.compile(rb"(?s)(?:RIFF|RIFX|RF64|BW64).{4}WAVE")
_INTEGERS, _FLOATS, _EXTENSIBLE = 1, 3, 0xFFFE
_WIDTHS = {_INTEGERS: (1, 2, 3, 4, 8), _FLOATS: (4, 8)}
_ENDLESS = 0x7FFF_0000  # a recorder that cannot know the length writes 0, or at least this
_LONGEST_FORMAT = 1 << 12


class _Sound(NamedTuple):
    order: str  # of the bytes: < or >
    floats: bool
    channels: int
    width: int  # bytes in a sample
    spare: int  # low bits in it that are only padding


class _Bytes:
    """Pieces, taken by count."""

    def __init__(self, pieces: Iterator[bytes]) -> None:
        self._pieces, self._rest = pieces, b""

    def next(self, count: float) -> Iterator[bytes]:
        """Fewer come only at the end of the input."""
        while count > 0 and (piece := self._rest or next(self._pieces, None)) is not None:
            size = int(min(count, len(piece)))
            self._rest, count = piece[size:], count - size
            yield piece[:size]

    def take(self, count: int) -> bytes:
        return b"".join(self.next(count))


def channel_samples(pieces: Iterator[bytes], reading: Reading) -> Iterator[Cells]:
    file = _Bytes(pieces)
    if not (start := file.take(12)):
        return
    if not MAGIC.match(start):
        raise InputError("this is not a WAV file: for samples with no header, give --dtype")
    sound, size = _header(file, ">" if start.startswith(b"RIFX") else "<")
    column, names = reading.options.column, [""] * sound.channels
    if column is None and sound.channels > 1:
        raise column_needed(names)
    channel = choose(column or "1", names)
    kind = f"{sound.width * 8 - sound.spare}-bit {'floats' if sound.floats else 'integers'}"
    reading.notes["format"] = f"WAV of {kind}" + f", channel {channel + 1}" * (sound.channels > 1)
    frame, done = sound.channels * sound.width, 0
    for first, frames in whole_frames(file.next(size or float("inf")), frame):
        done = first + len(frames) // frame
        yield Cells(_samples(frames, sound, channel), range(first, done))
    if done * frame < size:
        raise InputError(f"the sound is cut off after {done:,} of its {size // frame:,} samples")
    if not re.match(rb"\0?(?:[ -~]{4}|ID3|TAG|\Z)", file.take(5)):
        raise InputError("more samples follow than the header declares: is it still being written?")


def _header(file: _Bytes, order: str) -> tuple[_Sound, int]:
    """How the samples are stored, and their size in bytes, or 0 if that is not known."""
    sound, long_size = None, 0
    while len(chunk := file.take(8)) == 8:
        name, size = struct.unpack(f"{order}4sI", chunk)
        if name == b"data" and sound:
            return sound, long_size or size * (size < _ENDLESS)
        content = file.take(min(size, _LONGEST_FORMAT))
        if name == b"fmt " and len(content) >= 16:
            sound = _sound(content, order)
        elif name == b"ds64":
            long_size = int.from_bytes(content[8:16], "little")
        for _ in file.next(size + size % 2 - len(content)):
            pass
    raise InputError("the header of this WAV file is damaged or cut off")


def _sound(content: bytes, order: str) -> _Sound:
    code, channels, _, _, frame, bits = struct.unpack_from(f"{order}HHIIHH", content)
    if code == _EXTENSIBLE and len(content) >= 28:
        valid, _, code = struct.unpack_from(f"{order}HII", content, 18)
        bits = valid or bits
    width = frame // channels if channels and frame % channels == 0 else 0
    if width not in _WIDTHS.get(code, ()) or not 0 < bits <= width * 8:
        raise InputError(
            f"this WAV file is compressed or damaged (coding {code}, {bits} bits): save it as PCM"
        )
    spare = width * 8 - bits if code == _INTEGERS else 0
    return _Sound(order, code == _FLOATS, channels, width, spare)


def _samples(frames: bytes, sound: _Sound, channel: int) -> NDArray[Any]:
    raw = np.frombuffer(frames, np.uint8).reshape(-1, sound.channels, sound.width)[:, channel]
    raw, spare = raw[:, ::-1] if sound.order == ">" else raw, sound.spare
    if sound.width == 3:
        raw, spare = np.pad(raw, ((0, 0), (1, 0))), spare + 8
    kind = "f" if sound.floats else "u" if sound.width == 1 else "i"
    values = np.frombuffer(raw.tobytes(), f"<{kind}{raw.shape[1]}")
    return values >> spare if spare else values
