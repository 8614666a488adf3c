"""What `se.estimate` takes."""

import array
import math
from collections import deque

import numpy as np
import pandas as pd
import pytest

import streamentropy as se
from tests.support import assert_same

BITS = np.random.default_rng(5).integers(0, 2, 3000)
LIST = BITS.tolist()
READ_ONLY = np.frombuffer(BITS.astype(">i4").tobytes(), ">i4")
FORMS = {
    "list": LIST,
    "tuple": tuple(LIST),
    "deque": deque(LIST),
    "booleans": [bool(bit) for bit in LIST],
    "NumPy scalars": list(BITS),
    "array module": array.array("h", LIST),
    "signs": 2 * BITS - 1,
    "2^63": BITS.astype(np.uint64) << np.uint64(63),
    "2^63 in a list": [bit * 2**63 for bit in LIST],
    "10^30": [bit * 10**30 for bit in LIST],
    "extremes of int8": np.where(BITS, 127, -128).astype(np.int8),
    "column": np.stack([BITS, BITS + 5], axis=1)[:, 0],
    "reversed view": BITS[::-1].copy()[::-1],
    "big-endian, read-only": READ_ONLY,
    "Series": pd.Series(BITS, index=np.arange(len(BITS))[::-1]),
    "nullable Series": pd.Series(BITS, dtype="Int64"),
    "categories": pd.Series(BITS, dtype="category"),
    **{dtype: BITS.astype(dtype) for dtype in ["?", "i1", "u1", "i2", "u4", "u8", "f2", "f8", "O"]},
}
RENAMED = {
    "bytes": bytes(LIST),
    "memoryview": memoryview(bytes(LIST)),
    "str": "".join("é😀"[bit] for bit in LIST),
    "1 and 11": [["1", "11"][bit] for bit in LIST],
    "1 and '1'": [[1, "1"][bit] for bit in LIST],
    "array of str": np.array(["NA", "nan"])[BITS],
    "Series of str": pd.Series(np.array(["a", "b"])[BITS]),
}


def streamed(*segments, **settings):
    estimator = se.Estimator(**settings)
    for segment in segments:
        estimator.update(segment)
        estimator.end_segment()
    return estimator.estimate()


@pytest.mark.parametrize("form", FORMS)
def test_every_form_of_two_integers_gives_the_estimate_of_bits(form):
    assert_same(se.estimate(FORMS[form]), streamed(BITS, alphabet=2))


def test_a_generator():
    assert_same(se.estimate(bit for bit in LIST), streamed(BITS, alphabet=2))


@pytest.mark.parametrize("form", RENAMED)
def test_renaming_leaves_r(form):
    assert se.estimate(RENAMED[form], depth=20).r == streamed(BITS, alphabet=2, depth=20).r


def test_bytes_have_256_symbols_unless_told():
    assert_same(se.estimate(bytes(LIST)), streamed(BITS, alphabet=256))
    assert_same(se.estimate(bytes(LIST), alphabet=2), streamed(BITS, alphabet=2))


def test_the_weak_metric_counts_the_tokens_for_beta():
    expected = streamed(BITS, alphabet=2, metric="weak")
    assert_same(se.estimate(2 * BITS - 1, metric="weak"), expected)
    own = se.estimate(BITS, lam=lambda t: math.log(0.5 + 0.5 ** (t + 1), 0.5))
    assert own.r == pytest.approx(expected.r, abs=1e-9)


GAPPED = [*LIST[:1000], None, None, *LIST[1000:]]


@pytest.mark.parametrize(
    "data",
    [
        GAPPED,
        np.array(GAPPED, float),
        pd.Series(GAPPED, dtype="Int64"),
        pd.Series(GAPPED, dtype="boolean"),
        np.ma.masked_invalid(np.array(GAPPED, float)),
    ],
    ids=range(5),
)
@pytest.mark.parametrize("options", [{}, {"alphabet": 2}, {"bins": [0.5]}], ids=str)
def test_a_missing_value_ends_a_segment(data, options):
    assert_same(se.estimate(data, **options), streamed(BITS[:1000], BITS[1000:], alphabet=2))


def test_bins():
    values = np.random.default_rng(6).normal(size=20_000)
    edges = [-1, 0, 0.5]
    expected = streamed(np.digitize(values, edges), alphabet=4)
    assert_same(se.estimate(values, bins=edges), expected)
    assert se.estimate(pd.Series(values), bins=8).entropy == pytest.approx(3, abs=0.05)


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        ([1, None, 2.5], {}, "2.5 at position 2 is not a whole number: .* bins=8"),
        (np.array([0, 0.999]), {"alphabet": 2}, "0.999 at position 1 .* bins=8"),
        ([0, 1, 2], {"alphabet": 2}, "2 at position 2 is outside the alphabet"),
        (np.array([0, 256]), {"alphabet": 256}, "256 at position 1"),
        ([-1], {"alphabet": 2}, "-1 at position 0"),
        ("01", {"alphabet": 2}, 'strings need the alphabet "tokens"'),
        ([1.5, "2"], {"bins": 2}, "'2' at position 1 is not a number"),
        (np.zeros((3, 2), int), {}, r"shape \(3, 2\)"),
        ({1, 2}, {}, "in order"),
        (5, {}, "not as int"),
        ([[1], [2]], {}, "is not a token"),
        (range(65_537), {}, "65,536 different tokens: mask .* bins"),
        (["x" * 1025], {}, "limit of 1,024 bytes"),
    ],
    ids=range(13),
)
def test_refusals(data, options, message):
    with pytest.raises(se.InputError, match=message):
        se.estimate(data, **options)


def test_a_bad_setting_leaves_a_generator_unused():
    symbols = iter(LIST)
    with pytest.raises(se.SettingsError, match="'dept' is not a setting"):
        se.estimate(symbols, dept=3)
    assert list(symbols) == LIST


@pytest.mark.parametrize("data", [[], b"", np.empty(0), [None], [7]], ids=repr)
@pytest.mark.parametrize("options", [{}, {"bins": 2}, {"metric": "weak"}], ids=str)
def test_next_to_nothing(data, options):
    found = se.estimate(data, **options)
    assert (found.entropy, found.warnings) == (None, ["too_few_points"])


def test_many_rare_ids():
    ids = np.random.default_rng(7).integers(0, 5000, 10_000) * 10**12
    found = se.estimate(ids)
    assert found.entropy == pytest.approx(12.2, abs=0.25)
    assert found.low < math.log2(5000) < found.high
    assert "rare_symbols" in found.warnings
