"""Tokens' numbers are used again once they have left the window."""

import numpy as np
import pytest

import streamentropy as se
from streamentropy._core.encoding import vocabulary
from streamentropy._core.encoding.vocabulary import Vocabulary
from tests.sources import ever_new
from tests.support import assert_same, run_cli

LIMIT = 64


@pytest.fixture
def few_numbers(monkeypatch):
    monkeypatch.setattr(vocabulary, "MAX_ALPHABET", LIMIT)
    monkeypatch.setattr(vocabulary, "_SWEPT", LIMIT // 4)


def reusing(span, **options):
    (words := Vocabulary()).reuse_after(span, **options)
    return words


@pytest.mark.parametrize("seed", range(20))
def test_any_batching_gives_the_same_numbers_and_a_window_keeps_its_tokens_apart(few_numbers, seed):
    g = np.random.default_rng(seed)
    span = int(g.integers(1, 100))
    tokens = np.where(g.random(2_000) < 0.3, g.integers(9, 300, 2_000), g.integers(0, 9, 2_000))
    whole = reusing(span)
    expected = whole.encode(tokens)
    assert [whole.token(number, at) for at, number in enumerate(expected, 1)] == tokens.tolist()
    for start in range(2_000 - span):
        own, numbers = tokens[start : start + span + 1], expected[start : start + span + 1]
        assert len(set(own)) == len(set(numbers)) == len(set(zip(own, numbers, strict=True)))

    words, numbers = reusing(span), []
    for piece in np.split(tokens, np.sort(g.integers(0, 2_000, 60))):
        if g.random() < 0.3:  # neither a refusal nor what is taken back leaves a trace
            with pytest.raises(se.InputError, match=r"1\.5 at position 1"):
                words.encode(["new", 1.5])
            words.encode([token for new in range(1_000, 1_090) for token in (new, 0, 0, 0)])
            words.undo()
        if g.random() < 0.3:
            words = Vocabulary(words.tokens, words.usage)
            words.reuse_after(span)
        numbers += words.encode(piece.tolist() if g.random() < 0.5 else piece).tolist()
    assert numbers == expected.tolist()
    assert words.nbytes == whole.nbytes


def test_only_a_window_with_too_many_is_refused(few_numbers):
    assert len(reusing(LIMIT - 1).encode(range(500))) == 500
    words = reusing(LIMIT)
    with pytest.raises(se.InputError, match=f"position {LIMIT} .* tokens in the window"):
        words.encode(range(500))
    assert (len(words), words.length) == (0, 0)


def test_a_baselines_tokens_keep_their_numbers(few_numbers):
    (words := Vocabulary()).encode(["a", "b"])
    words.reuse_after(5, kept=2)
    assert words.encode([*range(500), "b", "a"])[-2:].tolist() == [1, 0]


def test_every_way_in_takes_ever_new_tokens_and_reads_the_window_as_a_new_stream_would(tmp_path):
    tokens, settings = ever_new(300_000), {"window": 5_000, "depth": 8}
    assert len(set(tokens)) > 100_000
    (fresh := se.Estimator("tokens", **settings)).update(tokens[-5_100:])
    expected = {name: getattr(fresh.estimate(), name) for name in ("r", "symbol_entropy")}
    (estimator := se.Estimator("tokens", **settings)).update(tokens)
    assert_same(estimator.estimate(), expected)
    assert_same(se.estimate(tokens, **settings), expected)
    (file := tmp_path / "ids.log").write_text("\n".join(tokens))
    done = run_cli("estimate", file, "--format", "lines", "--window", 5_000, "--depth", 8)
    assert "over 65,536 different" in done.stdout
    assert estimator.estimate().entropy == pytest.approx(fresh.estimate().entropy, rel=0.01)


@pytest.mark.parametrize("share", [0.1, 0.4, 1.0])
def test_ever_new_tokens_raise_no_alert_and_a_fault_names_its_own(share):
    monitor = se.Monitor("tokens", window=5_000, every=10**6)
    assert monitor.update(ever_new(int(200_000 / share**0.5), share)) == []
    fault = ["stuck"] * 200 + [f"later {n}" for n in range(70_000)]  # which reuse its number
    alert = next(event for event in monitor.update(fault) if event.state == "firing")
    assert set(alert.evidence[0]["symbols"]) == {"stuck"}
