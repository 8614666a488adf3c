"""Any input at all is read or refused, and in the same way however it is cut."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from streamentropy import StreamEntropyError
from streamentropy._readers import FORMATS

PARTS = [
    *(bytes([b]) for b in b'01,;\t "\n\r>@+[]{}*.-AaN\0\xff\xe9'),
    *(text.encode() for text in ["é", "\ufeff", "1.5", "NaN", "0x", "Total", '{"a": 1}\n']),
    *(b"00000000: 6162  ab\n", b"a,b\n", b"1,2\n", b"7," * 9, b"ACGT\n"),
]
OPTIONS = [{}, {"column": "a"}, {"column": "2"}, {"bins": 3}, {"mask": True}, {"alphabet": 4}]


@pytest.mark.parametrize("format", FORMATS)
@settings(max_examples=150)
@given(st.lists(st.sampled_from(PARTS), max_size=30).map(b"".join), st.sampled_from(OPTIONS))
def test_pieces_change_nothing(read, format, data, options):
    def outcome(piece):
        try:
            return read(data, format=format, piece=piece, **options)
        except StreamEntropyError:
            return "refused"

    assert outcome(1) == outcome(7) == outcome(4096)
