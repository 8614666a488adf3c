"""Bytes, bits, hex dumps, archives and NumPy arrays."""

import bz2
import gzip
import io
import lzma
import random
import sys
from importlib import import_module

import numpy as np
import pytest

from streamentropy import InputError
from streamentropy._readers import ReadOptions, open_input
from streamentropy._readers.source import PIECE

RAW = random.Random(1).randbytes(500) + bytes(200) + random.Random(2).randbytes(301)
BITS = np.unpackbits(np.frombuffer(RAW, np.uint8)).tolist()


def zstandard(data):
    zstd = import_module("compression.zstd" if sys.version_info >= (3, 14) else "backports.zstd")
    return zstd.compress(data, options={zstd.CompressionParameter.checksum_flag: 1})


PACKERS = {
    "gzip": gzip.compress,
    "bzip2": bz2.compress,
    "xz": lzma.compress,
    "Zstandard": zstandard,
}


def dump(line, last=None, squeeze=False):
    """RAW, 16 bytes a line. With `squeeze`, a * stands for lines that repeat the one before."""
    lines = []
    for at in range(0, len(RAW), 16):
        row = RAW[at : at + 16]
        text = "".join(chr(b) if 32 <= b < 127 else "." for b in row)
        if not (squeeze and at and row == RAW[at - 16 : at]):
            lines.append(line(at, row, text))
        elif lines[-1] != "*":
            lines.append("*")
    return "\n".join(lines + ([last] if last else [])) + "\n"


def swapped(row, size):
    groups = (row[at : at + size].ljust(size, b"\0") for at in range(0, len(row), size))
    return " ".join(group[::-1].hex() for group in groups)


DUMPS = {
    "bare": RAW.hex(),
    "upper case, spaced": RAW.hex(" ").upper(),
    "colons": RAW.hex(":"),
    "C array": ", ".join(f"0x{b:02x}" for b in RAW),
    "xxd -p": dump(lambda at, row, text: row.hex()),
    "xxd": dump(lambda at, row, text: f"{at:08x}: {row.hex(' ', -2):<39}  {text}"),
    "hexdump -C": dump(
        lambda at, row, text: f"{at:08x}  {row[:8].hex(' '):<23}  {row[8:].hex(' '):<23}  |{text}|",
        f"{len(RAW):08x}",
        squeeze=True,
    ),
    "hexdump": dump(lambda at, row, _: f"{at:07x} {swapped(row, 2)}", f"{len(RAW):07x}", True),
    "od -t x1": dump(lambda at, row, _: f"{at:07o} {row.hex(' ')}", f"{len(RAW):07o}", True),
    "od -A d -t x1z": dump(
        lambda at, row, text: f"{at:07} {row.hex(' '):<47}  >{text}<", "0001001", True
    ),
    "od -t x4": dump(lambda at, row, _: f"{at:07o} {swapped(row, 4)}", f"{len(RAW):07o}", True),
    "od -t x8": dump(lambda at, row, _: f"{at:07o} {swapped(row, 8)}", f"{len(RAW):07o}", True),
    "od -b": dump(lambda at, row, _: f"{at:07o} " + " ".join(f"{b:03o}" for b in row), "0001751"),
    "od": dump(
        lambda at, row, _: (
            f"{at:07o} " + " ".join(f"{int(w, 16):06o}" for w in swapped(row, 2).split())
        ),
        "0001751",
    ),
    "xxd -s": dump(lambda at, row, text: f"{at + 0x1F3:08x}: {row.hex(' ', -2):<39}  {text}"),
    "xxd -d": dump(lambda at, row, text: f"{at:08}: {row.hex(' ', -2):<39}  {text}"),
    "xxd -e": dump(
        lambda at, row, text: (
            f"{at:08x}: "
            + " ".join(f"{row[n : n + 4][::-1].hex():>8}" for n in range(0, 16, 4))
            + f"  {text}"
        )
    ),
    "xxd -b": dump(lambda at, row, _: f"{at:08x}: " + " ".join(f"{b:08b}" for b in row)),
    "gdb": "(gdb) x/1001xb buf\n"
    + dump(
        lambda at, row, _: f"{at + 0x4040:#x} <buf+{at}>:" + "".join(f"\t{b:#04x}" for b in row),
        "(gdb) quit",
    ),
    "Wireshark": "Frame 1: 1001 bytes on wire\n\n"
    + dump(lambda at, row, text: f"{at:04x}   {row.hex(' '):<47}   {text}"),
    "tcpdump": "10:00:01.5 IP a > b: UDP\n"
    + dump(lambda at, row, text: f"\t0x{at:04x}:  {row.hex(' ', -2):<39}  {text}"),
    "openssl": dump(
        lambda at, row, text: f"{at:04x} - {row[:8].hex(' ') + '-' + row[8:].hex(' '):<47}   {text}"
    ),
    "unpadded": dump(lambda at, row, _: " ".join(f"{b:X}" for b in row)),
    "unpadded list": "[" + ", ".join(map(hex, RAW)) + "]",
    "xxd -i": "unsigned char a[] = {\n"
    + dump(
        lambda at, row, _: "".join(f" {b:#04x}," for b in row), "};\nunsigned int a_len = 1001;"
    ),
}


def saved(array):
    file = io.BytesIO()
    np.save(file, array)
    return file.getvalue()


def test_bytes_are_untouched(read):
    assert read(RAW).values == list(RAW)
    assert read(b"\xef\xbb\xbf0\r\n1", format="bytes").values == list(b"\xef\xbb\xbf0\r\n1")


def test_packed_bits_come_high_bit_first(read):
    assert read(b"\x80\x03", format="bits").values == [1, *[0] * 13, 1, 1]


@pytest.mark.parametrize("between", ["", "\n", "\r\n", " ", ",", ", "])
@pytest.mark.parametrize("format", ["auto", "bits"])
def test_written_bits(read, between, format):
    assert read(between.join(map(str, BITS)), format=format).values == BITS


def test_a_stray_among_written_bits_is_refused(read):
    with pytest.raises(InputError, match="'2' on line 51 is not a 0 or a 1"):
        read("0\n1\n" * 25 + "2\n", format="bits")


@pytest.mark.parametrize("piece", [1, 7, 4096])
@pytest.mark.parametrize("layout", DUMPS)
def test_a_hex_dump_gives_its_bytes(read, layout, piece):
    assert read(DUMPS[layout], piece=piece).values == list(RAW)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("ab cd\nef g0\n", "'g' on line 2 is not a hex digit"),
        ("ab c\n", "line 1 has half a byte"),
        ("".join(DUMPS["xxd"].splitlines(True)[::2]), "on line 2 does not follow"),
        (DUMPS["xxd"].replace("00000100:", "reset\n00000100:"), "'reset' on line 17 is not a line"),
        (DUMPS["hexdump"].partition("*")[0] + "*\n", r"cut off after a \* line"),
    ],
)
def test_a_dump_that_would_be_misread_is_refused(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text, format="hex")


@pytest.mark.parametrize("piece", [1, 7, 4096])
@pytest.mark.parametrize("kind", PACKERS)
def test_archives_are_unpacked_whatever_their_name(read, kind, piece):
    joined = PACKERS[kind](RAW[:300]) + PACKERS[kind](RAW[300:]) + bytes(8)
    found = read(joined, piece=piece)
    assert (found.values, found.description) == (list(RAW), f"bytes, unpacked from {kind}")


@pytest.mark.parametrize("kind", PACKERS)
def test_broken_archives_are_refused(read, kind):
    packed = PACKERS[kind](RAW)
    with pytest.raises(InputError, match=f"the {kind} archive is cut off"):
        read(packed[:-3])
    with pytest.raises(InputError, match=f"the {kind} archive is damaged"):
        read(packed[:200] + bytes([packed[200] ^ 255]) + packed[201:])


def test_an_archive_can_be_read_as_it_is(read):
    packed = gzip.compress(b"a,b\n1,2\n")
    assert read(packed, "table.csv.gz", decompress=False).values == list(packed)


@pytest.mark.parametrize("kind", ["gzip", "Zstandard"])
def test_a_dense_archive_comes_in_bounded_pieces(tmp_path, kind):
    (tmp_path / "zeros.gz").write_bytes(PACKERS[kind](bytes(20 * PIECE)))
    with open_input(str(tmp_path / "zeros.gz"), ReadOptions()) as opened:
        sizes = [len(batch.symbols) for batch in opened]
    assert (sum(sizes), max(sizes)) == (20 * PIECE, PIECE)


def test_other_archives_are_named(read):
    assert "zip archive" in read(b"PK\x03\x04" + RAW).description
    with pytest.raises(InputError, match="save it as CSV"):
        read(b"PK\x03\x04" + RAW, "book.xlsx", column="value")


def test_a_byte_outside_the_alphabet_is_placed(read):
    with pytest.raises(InputError, match="2 at position 5000 is outside the alphabet of 2"):
        read(bytes(5000) + b"\2", alphabet=2, piece=4096)


@pytest.mark.parametrize("dtype", ["?", "i1", ">i2", "<u8", "f4"])
def test_arrays_of_any_type(read, dtype):
    assert read(saved(np.array(BITS[:500], dtype)), piece=7).values == BITS[:500]


@pytest.mark.parametrize("order", ["C", "F"])
@pytest.mark.parametrize("piece", [1, 7, 4096])
def test_a_column_of_an_array(read, order, piece):
    table = np.arange(1500).reshape(500, 3).copy(order)
    assert read(saved(table), column="2", piece=piece).values == table[:, 1].tolist()


def test_arrays_of_strings_records_and_gaps(read):
    assert read(saved(np.array(["é", "NA", "é"]))).values == ["é", "NA", "é"]
    records = np.array([(1, 7), (2, 9)], [("time", "i4"), ("code", "u1")])
    assert read(saved(records), column="Code").values == [7, 9]
    assert read(saved(np.array([1, np.nan, 2]))).values == [1, None, 2]


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (saved(np.array([{}], object)), "pickled"),
        (saved(np.zeros((3, 2))), r"shape \(3, 2\)"),
        (saved(np.arange(100))[:-9], "cut off after 98 of its 100"),
        (saved(np.arange(100)) * 2, "more data follows"),
        (saved(np.array([1, 2.5])), "2.5 at index 1 .* --bins"),
        (saved(np.array([1j])), "complex128"),
        (b"\x93NUMPY\x01", "damaged"),
    ],
)
def test_bad_arrays(read, data, message):
    with pytest.raises(InputError, match=message):
        read(data)
