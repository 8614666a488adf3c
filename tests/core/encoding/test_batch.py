"""Cutting a batch into pieces."""

import numpy as np
import pytest

from streamentropy._core.encoding.batch import Batch


@pytest.mark.parametrize("size", range(1, 14))
def test_pieces_keep_every_symbol_and_end_and_the_last_end_too(size):
    whole = Batch(np.arange(12, dtype=np.uint8), np.array([0, 4, 4, 7, 12]))
    symbols, ends = [], []
    for piece in whole.pieces(size):
        assert all(0 <= end <= len(piece.symbols) <= size for end in piece.ends)
        ends += (piece.ends + len(symbols)).tolist()
        symbols += piece.symbols.tolist()
    assert (symbols, ends) == (whole.symbols.tolist(), whole.ends.tolist())
