"""Any input at all is read or refused, and in the same way however it is cut."""

import bz2
import gzip
import json
import lzma
import random
import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from streamentropy import StreamEntropyError
from streamentropy._readers import FORMATS
from tests.readers.formats import test_binary, test_captures, test_exports, test_samples

PARTS = [
    *(bytes([b]) for b in b'01,;\t "\n\r>@+[]{}*.-AaN#|=/:\0\xff\xe9'),
    *(text.encode() for text in ["é", "\ufeff", "1.5", "NaN", "0x", "Total", '{"a": 1}\n']),
    *(b"00000000: 6162  ab\n", b"a,b\n", b"1,2\n", b"7," * 9, b"ACGT\n", b"---\n", b"   "),
]
OPTIONS = [
    *({}, {"column": "a"}, {"column": "2"}, {"bins": 3}, {"mask": True}, {"alphabet": 4}),
    *({"diff": True}, {"column": "1", "header": False}, {"column": "1", "header": True}),
]


def npy(array):
    return test_exports.written(lambda file: np.save(file, array))


# Sound files, to be damaged. After a * line, a damaged offset could stand for gigabytes.
SOUND = [
    *((re.sub(r"\*\n", "", text)[:700], {}) for text in test_binary.DUMPS.values()),
    *((f"Ready\n{text[:500]}\nDone\n", {}) for text, _ in test_captures.BODIES.values()),
    *((text, {}) for text in test_captures.BYTES.values()),
    *(
        (data if form.startswith(("Excel", "Parquet")) else data[:500], {"column": column})
        for form, (data, number) in test_exports.EXPORTS.items()
        for column in ("level", str(number), None)
    ),
    (test_captures.dieharder(range(30), 32), {"format": "dieharder"}),
    (test_binary.zstandard(b"a,b\n1,2\n" * 9), {}),
    ('[{"a": 1.5e3, "b": ["]"]}, {"a": -20},\n{"a": null}]', {"column": "a", "diff": True}),
    *[(test_samples.wav(bytes(range(24)), 3, channels=2, valid=20), {"column": "2"})] * 5,
    *(
        (test_exports.FRAME[:9].to_json(orient=o), {"column": "level"})
        for o in ("columns", "split")
    ),
    *(
        (npy(np.zeros((200, 2), kind)), {"column": "2"})
        for kind in ("i2", "f4", "U1", "S2", "M8[s]")
    ),
    (npy(np.zeros(200, [("a", "u1"), ("b", ">i4")])), {"column": "a"}),
    *[(json.dumps({"n": [1], "in": {"rows": [{"a": "x" * 40}] * 9}}), {"column": "a"})] * 4,
    *[(json.dumps({"n": 9, "data": ["x" * 40] * 9}), {})] * 3,
    *[(json.dumps([["a", "b"], *[["x" * 40, 1]] * 9]), {"column": "a"})] * 2,
    *[(str(list(range(99))), {})] * 2,
    (">a\nACGTN\nacgt\n>b\nGG\n", {}),
    ("@a\nACGTN\n+\nIIIII\n" * 30, {}),
    *((pack(b"1\n2\n" * 9), {}) for pack in (gzip.compress, bz2.compress, lzma.compress)),
    (bytes(range(64)), {"dtype": "f4", "diff": True, "bins": 2}),
]


def outcome(read, data, piece, options):
    try:
        return read(data, piece=piece, **options)
    except StreamEntropyError:
        return "refused"


def damaged(data, rng):
    data = bytearray(data.encode() if isinstance(data, str) else data)
    for _ in range(rng.randint(1, 3)):
        at, part = rng.randrange(len(data) + 1), rng.choice([*PARTS, b"", rng.randbytes(1)])
        data[at : at + rng.choice([0, len(part), len(part), 9, 300])] = part
    return bytes(data)


@pytest.mark.parametrize("format", FORMATS)
@settings(max_examples=60)
@given(st.lists(st.sampled_from(PARTS), max_size=30).map(b"".join), st.sampled_from(OPTIONS))
def test_pieces_change_nothing(read, format, data, options):
    first, *others = (outcome(read, data, n, {"format": format, **options}) for n in (1, 7, 4096))
    assert others == [first, first]


@pytest.mark.parametrize("seed", range(2))
def test_damaged_files_are_read_or_refused(read, seed):
    rng = random.Random(seed)
    for sound, options in SOUND:
        data = damaged(sound, rng)
        assert outcome(read, data, 7, options) == outcome(read, data, 4096, options), data


def test_a_workbook_that_is_damaged_within_its_archive(read):
    rng, book = random.Random(0), test_exports.workbook(A=test_exports.CELLS[:6])
    for old in [b"<v>", b"0.25", b"level", b'"A3"', b't="n"', b"<row"] * 2:
        data = test_exports.rewritten(book, "sheet2", old, damaged(old, rng))
        found = outcome(read, data, 4096, {"column": "3"})
        assert found == "refused" or found.format == "xlsx"
