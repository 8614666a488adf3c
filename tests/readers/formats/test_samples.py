"""WAV, raw samples, and the differences between numbers."""

import io
import struct
import wave

import numpy as np
import pytest

from streamentropy import InputError, SettingsError

LEFT, RIGHT = np.random.default_rng(2).integers(-100, 100, (2, 301)).tolist()


def pcm(values, width):
    return b"".join(value.to_bytes(width, "little", signed=width > 1) for value in values)


def wav(data, width, code=1, channels=1, valid=0, size=None, after=b""):
    frame = width * channels
    form = struct.pack(
        "<HHIIHH", 0xFFFE if valid else code, channels, 8000, 8000 * frame, frame, 8 * width
    )
    form += struct.pack("<HHII12x", 22, valid, 0, code) if valid else b""
    chunks = b"JUNK\3\0\0\0abc\0fmt " + struct.pack("<I", len(form)) + form
    chunks += b"data" + struct.pack("<I", len(data) if size is None else size) + data + after
    return b"RIFF" + struct.pack("<I", len(chunks) + 4) + b"WAVE" + chunks


@pytest.mark.parametrize("piece", [5, 4096])
@pytest.mark.parametrize("width", [1, 2, 3, 4])
def test_wav_of_each_width(read, width, piece):
    values = [value + 128 if width == 1 else value * 200 ** (width - 1) + 1 for value in LEFT]
    with wave.open(file := io.BytesIO(), "wb") as sound:
        sound.setparams((1, width, 8000, 0, "NONE", ""))
        sound.writeframes(pcm(values, width))
    assert read(file.getvalue(), piece=piece).values == values


def test_wav_of_other_kinds(read):
    floats = wav(np.array(LEFT, "<f4").tobytes(), 4, code=3, after=b"LIST\0\0\0\0")
    assert read(floats, bins=(0.0,)).values == [int(value >= 0) for value in LEFT]
    assert read(wav(pcm([value << 8 for value in LEFT], 4), 4, valid=24)).values == LEFT
    for unknown in 0, 0xFFFF_FFFF:
        assert read(wav(pcm(LEFT, 2), 2, size=unknown)).values == LEFT
    stereo = wav(pcm(np.ravel([LEFT, RIGHT], "F").tolist(), 3), 3, channels=2, valid=24)
    assert read(stereo, column="2", piece=7).values == RIGHT
    assert read(stereo, "as-it-is.bin").values == list(stereo)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (wav(bytes(8), 2, channels=2), "--column; the columns are 1, 2"),
        (wav(bytes(8), 1, code=7), "compressed"),
        (wav(bytes(8), 2, size=20), "cut off after 4 of its 10"),
        (wav(bytes(80), 2, size=20), "more samples follow"),
        (wav(bytes(8), 2)[:30], "header .* damaged"),
    ],
    ids=range(5),
)
def test_bad_wav(read, data, message):
    with pytest.raises(InputError, match=message):
        read(data)


@pytest.mark.parametrize("dtype", ["int8", "int16", ">i4", "<i8", "float32", ">f8"])
def test_raw_samples(read, dtype):
    data = np.array(LEFT, dtype).tobytes()
    assert read(data, "noise.raw", dtype=dtype, piece=7).values == LEFT
    assert read(data, dtype=dtype, diff=True, piece=7).values == np.diff(LEFT).tolist()


def test_raw_samples_that_cannot_be_read(read):
    with pytest.raises(InputError, match="ends with 1 of a sample's 2 bytes"):
        read(bytes(5), dtype="int16")
    with pytest.raises(InputError, match=r"binary data: .* --dtype"):
        read(pcm(LEFT, 2), bins=4)
    for dtype in "object", "U4", "i2,i2", "sixteen":
        with pytest.raises(SettingsError, match="not a type of number"):
            read(b"", dtype=dtype)


def test_records_with_names_beyond_latin_1(read):
    records = np.array([(1, 7), (2, 9)], [("время", "i4"), ("код", "u1")])
    np.lib.format.write_array(file := io.BytesIO(), records, (3, 0))
    assert read(file.getvalue(), column="код").values == [7, 9]


@pytest.mark.parametrize("piece", [1, 4096])
@pytest.mark.parametrize(
    ("text", "options", "steps"),
    [
        ("5\n7\n4\nNaN\n10\n11\n", {}, [2, -3, None, 1]),
        (f"{2**62}\n{2**62 + 1}\n{2**64}\n", {}, [1, 3 * 2**62 - 1]),
        (
            "1700000000.1\n1700000000.2\n1700000000.3\n1700000000.5\n",
            {"bins": (0.1, 0.1000001)},
            [1, 1, 2],
        ),
        ("at,n\n2024-01-31T23:59:59Z,1\n2024-02-01T01:00:02+01:00,2\n", {"column": "at"}, [3]),
        ("10:00:01 up\n10:01:00 down\n", {"match": r"^\S+"}, [59]),
        ('{"n": 1}\n{"n": "4"}\n', {}, [3]),
    ],
    ids=range(6),
)
def test_differences_are_exact(read, text, options, steps, piece):
    assert read(text, diff=True, piece=piece, **options).values == steps


def test_differences_do_not_wrap_and_need_numbers(read):
    assert read(bytes([200, 10]), dtype="uint8", diff=True).values == [-190]
    with pytest.raises(InputError, match="'high' on line 3 is neither a finite number"):
        read("t,v\n1,5\n2,high\n", column="v", diff=True)
    with pytest.raises(InputError, match="need --bins"):
        read("0.5\n0.75\n1.5\n", diff=True)
