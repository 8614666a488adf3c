"""Data written out as text, with whatever a terminal or another program puts around it."""

import base64
import binascii
import pprint
import random
import textwrap
from itertools import pairwise

import pytest

from streamentropy import InputError

RANDOM = random.Random(5)
RAW = RANDOM.randbytes(601)
BITS, DIGITS = RANDOM.choices(range(2), k=700), RANDOM.choices(range(10), k=707)
LEVELS = RANDOM.choices(range(-5, 300), k=300)
WORDS = list(map(str, LEVELS))


def lines(rows):
    return "".join(f"{row}\n" for row in rows)


def wrapped(symbols, width):
    return lines(textwrap.wrap("".join(map(str, symbols)), width, break_on_hyphens=False))


def rows(size=16):
    return [(at, RAW[at : at + size]) for at in range(0, len(RAW), size)]


def intel(kind, address, data):
    record = bytes([len(data), *address.to_bytes(2), kind, *data])
    return f":{record.hex()}{-sum(record) % 256:02x}".upper()


def motorola(kind, address, data):
    record = address.to_bytes({2: 3, 3: 4, 7: 4}.get(kind, 2)) + data
    record = bytes([len(record) + 1]) + record
    return f"S{kind}{record.hex()}{~sum(record) % 256:02x}".upper()


def intel_file(base, kind=4, shift=16):
    for at, row in rows():
        high, low = divmod(base + at, 1 << 16)
        if at == 0 or low == 0:
            yield intel(kind, 0, (high << 16 >> shift).to_bytes(2))
        yield intel(0, low, row)
    yield from (intel(5, 0, bytes(4)), intel(1, 0, b""))


def motorola_file(kind, base):
    data = (motorola(kind, base + at, row) for at, row in rows(32))
    return [motorola(0, 0, b"app.bin"), *data, motorola(5, 19, b""), motorola(7, 0, b"")]


BODIES = {
    "bits": (wrapped(BITS, 64), BITS),
    "indented bits": (textwrap.indent(wrapped(BITS, 25), "   "), BITS),
    "one line of bits": (wrapped(BITS, 700), BITS),
    "a bit a line": (lines(BITS), BITS),
    "digits": (wrapped(DIGITS, 50), DIGITS),
    "hex": (lines(row.hex(" ") for _, row in rows()), RAW),
    "unpadded hex": (lines(",".join(f"{b:x}" for b in row) for _, row in rows()), RAW),
    "dump": (lines(f"{at + 0x8000:08X}: {row.hex(' ')}" for at, row in rows()), RAW),
    "base64": (base64.encodebytes(RAW).decode(), RAW),
    "numbers": (lines(LEVELS), LEVELS),
    "list": (lines([", ".join(WORDS)]), LEVELS),
    "Intel HEX": (lines(intel_file(0x0800_FF00)), RAW),
    "S-records": (lines(motorola_file(3, 0x0800_0000)), RAW),
}
FRAMES = {
    "bare": (b"", b""),
    "banner": (b"Noise source v1.2, ready\r\n==========\r\nserial no:\r\n4711\r\nGo!\r\n\r\n", b""),
    "trailer": (b"", b"\n--- capture ended ---\n601 bytes sent\nOK\n"),
    "both": (b"=~=~= terminal log 2024.01.31 10:00:00 =~=~=\n", b"Done"),
    "comments": (b"# rig 4\n; gain 10\n% by Octave\n// or by hand\n", b"# the end\n"),
    "serial noise": (b"\xfe\0\x80\x1c\r\n", b""),
    "noise on the first line": (b"\xff\xfe\xf8", b""),
    "a hole": (bytes(3000), b""),
    "noise with letters": (b"\0r\x9cl\xe0|\x02s\x8c5\r\n", b""),
    "noise below a banner": (b"Terminal ready\r\n\0\xff\x01\r\n", b"\n\xfe\0\x01"),
    "settings": (b"DATA\n2024-01-31 10:00:00\nn=600\n", b"n=600\n"),
}


@pytest.mark.parametrize("frame", FRAMES)
@pytest.mark.parametrize("body", BODIES)
def test_the_data_is_found_within_its_frame(read, body, frame):
    (text, symbols), (above, below) = BODIES[body], FRAMES[frame]
    whole, cut = (read(above + text.encode() + below, piece=piece) for piece in (4096, 61))
    assert list(map(int, whole.values)) == list(symbols)
    assert whole == cut


@pytest.mark.parametrize("stamp", ["10:00:07.250 -> ", "[2024-01-31 10:00:07] ", "[   7.250000] "])
@pytest.mark.parametrize("body", ["bits", "hex", "dump", "numbers"])
def test_a_time_stamp_on_each_line_is_skipped_and_counted(read, body, stamp):
    text, symbols = BODIES[body]
    found = read(textwrap.indent(text, stamp), piece=61)
    assert list(map(int, found.values)) == list(symbols)
    assert f"{len(text.splitlines())} time stamps skipped" in found.description


def test_a_garbled_first_number_is_no_header(read):
    assert read(b"\xff" + lines(LEVELS).encode()).values == WORDS


@pytest.mark.parametrize("mark", ["#", ";", "%", "//"])
@pytest.mark.parametrize("body", [name for name in BODIES if BODIES[name][0].count("\n") > 5])
def test_a_comment_in_the_midst_is_skipped_and_counted(read, body, mark):
    text, symbols = BODIES[body]
    *above, below = text.split("\n", 5)
    found = read(lines([*above, f"{mark} restarted, 2nd run"]) + below)
    assert list(map(int, found.values)) == list(symbols)
    assert "1 comment line skipped" in found.description


@pytest.mark.parametrize("body", ["bits", "digits", "hex", "dump", "base64", "S-records"])
def test_a_stray_line_in_the_midst_is_refused_with_its_number(read, body):
    *above, below = BODIES[body][0].split("\n", 8)
    with pytest.raises(InputError, match="line 10"):
        read("Ready to send\n" + lines([*above, "watchdog reset!"]) + below)


ENCODED = base64.b64encode(RAW).decode()
LISTED = [", ".join(f"0x{byte:02x}" for byte in row) + "," for _, row in rows()]
NAMED = dict(zip(b"\0\a\b\t\n\v\f\r", ("\\" + name for name in "0abtnvfr"), strict=True))


def as_character(byte):
    return NAMED.get(byte, chr(byte) if 32 <= byte < 127 else f"{byte:03o}").rjust(4)


def dump(offset, cell="{:02x}".format, between=" "):
    return lines(offset(at) + between.join(map(cell, row)) for at, row in rows())


BYTES = {
    "base32": wrapped(base64.b32encode(RAW).decode(), 76),
    "a Python literal": f"{bytearray(RAW)}\n",
    "Python literals": pprint.pformat(RAW),
    "C strings": "char key[] =\n"
    + dump(lambda _: '"', r"\x{:02x}".format, "").replace("\n", '"\n'),
    "C on one line": f"const uint8_t key[601] = {{{' '.join(LISTED)}}};\n",
    "C from its first line": "uint8_t key[] = { " + " /* a=[b */\n".join(LISTED) + " };\n",
    "TI-TXT": "@F000\n" + dump(lambda _: "") + "q\n",
    "od -c": dump("{:07o}".format, as_character, "") + "0001131\n",
    "od -tu1": dump("{:07o}".format, "{:4}".format, "") + "0001131\n",
    "gdb": dump(lambda at: f"{at:#x} <buf+{at}>:\t", "0x{:02x}".format, "\t"),
    "J-Link": dump(lambda at: f"{at + 0x2000_0000:08X} = "),
    "text close behind": lines(f"{at:016X} {row.hex(' ')} {'.' * len(row)}" for at, row in rows()),
    "WinDbg": dump(lambda at: f"00007ff6`{at:08x}  "),
    "offsets in brackets": dump("[{:04X}] ".format),
    "nothing padded": dump("{:X}: ".format, "{:X}".format),
    "xxd -c 7": lines(f"{at:08x}: {row.hex(' ', -2)}" for at, row in rows(7)),
    "unwrapped": ENCODED,
    "URL-safe": base64.urlsafe_b64encode(RAW).decode().rstrip("="),
    "a record a line": lines(base64.b64encode(row).decode() for _, row in rows(32)),
    "PEM": f"-----BEGIN DATA-----\n{wrapped(ENCODED, 64)}-----END DATA-----\n",
    "OpenPGP": "-----BEGIN PGP MESSAGE-----\nVersion: 2\n\n"
    f"{wrapped(ENCODED, 70)}=njUN\n-----END PGP MESSAGE-----\n",
    "Intel segments": lines(intel_file(0x1FF00, 2, 4)),
    "S1": lines(motorola_file(1, 0)),
    "S2": lines(motorola_file(2, 0xFF00)),
}


@pytest.mark.parametrize("piece", [1, 4096])
@pytest.mark.parametrize("form", BYTES)
def test_other_ways_to_write_bytes(read, form, piece):
    assert read(BYTES[form], piece=piece).values == list(RAW)


def test_base64_may_start_a_line_as_a_comment_does(read):
    data = RAW[:57] + b"\xff\xff" + RAW[57:]
    assert read(base64.encodebytes(data)).values == list(data)


def test_a_jump_in_addresses_or_a_new_packet_ends_a_segment(read):
    records = lines([intel(0, 0, b"ab"), intel(0, 2, b"c"), intel(0, 9, b"d")])
    assert read(records).values == [*b"abc", None, *b"d"]
    packet = "IP a > b\n" + lines(f"\t0x{at:04x}:  {row.hex(' ', 2)}" for at, row in rows()[:3])
    assert read(packet * 2).values == [*RAW[:48], None, *RAW[:48]]


def test_words_in_a_debugger_have_their_low_byte_first(read):
    words = (
        f"{0x20000 + at:#x}:\t0x{row[3::-1].hex()}\t0x{row[:3:-1].hex()}" for at, row in rows(8)
    )
    assert read(lines(list(words)[:-1])).values == list(RAW[:600])


@pytest.mark.parametrize("offset", ["0x2000{:04x}:", "2000{:04X} =", ""])
def test_bare_words_of_debuggers_and_od_have_their_low_byte_first(read, offset):
    words = {
        at: "".join(f" {row[n : n + 4][::-1].hex()}" for n in (0, 4, 8, 12)) for at, row in rows()
    }
    text = lines(offset.format(at) + words[at] for at in range(0, 592, 16))
    assert read(text).values == list(RAW[:592])


def test_base64_of_small_bytes(read):
    assert read(base64.encodebytes(bytes(BITS))).values == BITS


def test_the_digits_of_a_constant(read):
    assert read("3." + wrapped(DIGITS, 10).replace("\n", " ")).values == [3, *DIGITS]
    assert read("3." + wrapped(DIGITS, 68).replace("\n", "\\\n")).values == [3, *DIGITS]
    assert read("3.\n" + wrapped(DIGITS, 50)).values == [3, *DIGITS]
    assert read("3." + wrapped(DIGITS, 999), piece=1).values == [3, *DIGITS]


def dieharder(numbers, bits):
    header = (
        f"#=====\n# generator mt19937\n#=====\ntype: d\ncount: {len(numbers)}\nnumbit: {bits}\n"
    )
    return header + lines(f"{number:10}" for number in numbers)


def test_the_files_of_dieharder(read):
    assert read(dieharder(RAW, 8)).values == list(map(str, RAW))
    wide = dieharder([int.from_bytes(row) for _, row in rows(4)[:-1]], 32)
    assert read(wide, format="dieharder").values == list(RAW[:600])
    assert read(wide, bins=(2.0**31,)).values == [byte >> 7 for byte in RAW[:600:4]]
    with pytest.raises(InputError, match=r"--format dieharder, or .* --bins"):
        read(wide)


@pytest.mark.parametrize(
    "text",
    [
        "{" + ", ".join(WORDS) + "}",
        "int levels[] = {\n" + textwrap.fill(", ".join(WORDS)) + "\n};\n",
        "x <- c(" + ", ".join(WORDS) + ")\n",
        "array([" + textwrap.fill(", ".join(WORDS)) + "], dtype=int16)\n",
        "(" + ", ".join(WORDS) + ")",
        lines(f"[{at + 1}] " + " ".join(WORDS[at : at + 6]) for at in range(0, 300, 6)),
        lines(" ".join(WORDS[at : at + 20]) for at in range(0, 300, 20)),
        lines(f"{word}  # reading" for word in WORDS),
    ],
    ids=range(8),
)
def test_numbers_as_programs_print_them(read, text):
    assert read(text).values == read(text, piece=3).values == WORDS


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (lines(f"{at} {level}" for at, level in enumerate(LEVELS)), "--column, .* --format words"),
        (
            lines(f"{a},{b}" for a, b in pairwise(BITS)),
            "--column, .* --format bits",
        ),
        (wrapped(DIGITS, 10), "--format digits, --format words"),
        (
            "".join(RANDOM.choices("abcdefghijklmnopqrstuvwxyzABCDEFGHIJ0123", k=400)),
            "--format base64",
        ),
        (lines(",".join(WORDS[: 2 + at % 7]) + " 1" * (at % 3) for at in range(50)), "--column"),
        (BODIES["Intel HEX"][0].replace(":10", ":11", 1), "line 2 has the wrong length"),
        (BYTES["PEM"].replace("==", "AAA="), "lacks a character"),
        (lines(f"{byte:b}" for byte in RAW), "lack their leading zeros"),
        (wrapped(bytes(DIGITS).hex(), 60), "--format hex, or --format digits"),
        (wrapped([digit % 6 + 1 for digit in DIGITS], 20), "--format digits, --format words"),
        (lines(f"adc={level}" for level in LEVELS), "numbers with labels"),
        (lines(f"0x{at:04x} 0x{byte:04x}" for at, byte in enumerate(RAW)), "a dump in a form"),
        (dump("I ({}) rng: ".format), "hex among other text"),
        (lines(f"0b{byte:08b}" for byte in RAW), "mostly numbers"),
        (base64.a85encode(RAW, wrapcol=72), "encoded in a way"),
        (b"".join(binascii.b2a_uu(RAW[at:][:45]) for at in range(0, 225, 45)), "encoded in a way"),
        (lines({"level": "warn", "unit": "pump", "code": n} for n in LEVELS), "not JSON Lines"),
        (str(["open", "read"] * 40), "a list of words"),
    ],
    ids=range(18),
)
def test_questions_and_refusals(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


@pytest.mark.parametrize(
    "text",
    [
        "It was late, and the rain had not stopped.\nShe said: 12 is enough, I think.\n" * 40,
        lines(f"2024-01-31 10:00:{at % 60:02},{at:03} INFO job {at} done" for at in range(300)),
        lines(f"[{at / 7:12.6f}] usb 1-1: new device number {at}" for at in range(300)),
        lines(f'10.0.0.{at} - - [31/Jan/2024] "GET /a HTTP/1.1" 200 {at}' for at in range(99)),
        lines(f"{at + 1000} added a faded cafe" for at in range(300)),
        lines(RANDOM.choices(["open", "Read", "seek", "CLOSE"], k=300)),
        "# Title\n\n" + "Some words, then more words.\n" * 30 + "1\n2\n3\n",
        "".join(RANDOM.choices("abAB", k=900)),
    ],
    ids=range(8),
)
def test_prose_and_logs_stay_bytes(read, text):
    assert read(text).values == list(text.encode())


@pytest.mark.parametrize("size", [40, 300, 5000])
def test_binary_data_stays_bytes(read, size):
    for values in range(256), range(2), range(128), [0] * 30 + [48, 49], [0] * 9 + [255]:
        for _ in range(10):
            data = bytes(RANDOM.choices(values, k=size))
            assert read(data).values == list(data)
