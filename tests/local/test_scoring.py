"""`se.surprise` and `se.score`, on sources whose odd parts are known."""

import doctest
import math

import numpy as np
import pytest

import streamentropy as se
from streamentropy._local import scoring

STEPS = ["read", "check"], ["lock", "write", "unlock"], ["ping"]


@pytest.fixture
def rng():
    return np.random.default_rng(3)


def workflow(rng, steps=None):
    chosen = rng.integers(3, size=steps or rng.geometric(0.15))
    return ["open", "auth", *(word for at in chosen for word in STEPS[at]), "commit", "close"]


def swapped(rng, record):
    at = rng.choice([at for at in range(len(record) - 1) if record[at] != record[at + 1]])
    return [*record[:at], record[at + 1], record[at], *record[at + 2 :]]


def read(rng, length=None, gc=0.4):
    shares = np.array([1 - gc, gc, gc, 1 - gc]) / 2
    return "".join(rng.choice(list("ACGT"), length or rng.integers(200, 2000), p=shares))


def log_line(rng):
    number, small = rng.integers(10**6), rng.integers(20)
    forms = f"user u{number} logged in from h{small}", f"job j{number} done in {small} ms"
    return forms[rng.integers(2)].split()


def assert_outranks(odd, healthy, baseline):
    scores = se.score([*odd, *healthy], baseline)
    assert scores[: len(odd)].min() > scores[len(odd) :].max()


def test_the_docstring_examples_run():
    results = doctest.testmod(scoring)
    assert results.attempted > results.failed == 0


def test_mean_surprise_is_the_entropy_rate(rng):
    bits = (rng.random(100_000) < 0.1).cumsum() % 2
    rate = -0.1 * math.log2(0.1) - 0.9 * math.log2(0.9)
    assert se.surprise(bits).mean() == pytest.approx(rate, abs=0.01)
    assert se.surprise(bits, unit="nats") == pytest.approx(se.surprise(bits) * math.log(2))


@pytest.mark.parametrize("baseline", [False, True])
@pytest.mark.parametrize(
    ("convert", "options"),
    [
        (bytes, {}),
        (lambda values: "".join(map(chr, values)), {}),
        (lambda values: (f"t{value}" for value in values), {}),
        (lambda values: np.array(values) > 2, {}),
        (list, {"alphabet": 300}),
        (lambda values: np.array(values) / 3, {"bins": [0.5, 1.5]}),
        (lambda values: np.array(values) / 3, {"bins": "auto"}),
    ],
)
def test_surprise_depends_on_no_later_symbol(rng, convert, options, baseline):
    values = rng.geometric(0.3, 600).tolist()

    def surprise(stop):
        healthy = convert(values[-200:]) if baseline else None
        return se.surprise(convert(values[:stop]), healthy, **options)

    whole = surprise(600)
    assert whole.shape == (600,)
    assert np.isfinite(whole).all()
    assert whole.min() >= 0
    for stop in 0, 1, 77:
        assert surprise(stop).tolist() == whole[:stop].tolist()


def test_a_missing_value_keeps_its_place_and_resets_the_context():
    found = se.surprise(["a", None, "c", float("nan"), None, "c", "a"], list("abc" * 99))
    assert np.isnan(found).tolist() == [False, True, False, True, True, False, False]
    assert found[[0, 2, 5]] == pytest.approx(math.log2(3), abs=0.05)
    assert found[6] < 0.1


def test_a_baseline_is_all_that_is_learnt_from():
    assert se.surprise("ab" * 99 + "x" * 99)[-1] < 1
    found = se.surprise("ab" * 99 + "x" * 99, baseline="ab" * 99)
    assert found[1:198].max() < 0.1
    assert found[198:].min() > 16


def test_any_number_of_new_tokens_is_strange_but_no_error():
    tokens = np.arange(70_000)
    assert len(set(se.surprise(tokens, [0, 1] * 9)[3:])) == 1
    assert_outranks([tokens], [[0, 1]], [[0, 1]] * 20)
    with pytest.raises(se.InputError, match="limit of 65,536 different tokens at position 65,536"):
        se.surprise(tokens)


def test_short_workflows_out_of_order_outrank_long_healthy_ones(rng):
    baseline = [workflow(rng) for _ in range(500)]
    healthy = [workflow(rng, steps) for steps in [None] * 200 + [100, 1000, 10_000]]
    assert_outranks([swapped(rng, workflow(rng, 2)) for _ in range(50)], healthy, baseline)


def test_a_record_that_is_cut_short_empty_or_has_a_new_token(rng):
    baseline, healthy = ([workflow(rng) for _ in range(300)] for _ in "12")
    odd = [workflow(rng)[:-2], workflow(rng)[1:], [], ["open", "auth", "panic", "commit", "close"]]
    assert_outranks(odd, healthy, baseline)


def test_a_count_that_no_context_shows(rng):
    def trace(copies):
        return ["start", *rng.permutation(["copy"] * copies + ["wait"] * 12), "stop"]

    assert_outranks([trace(2), trace(4)], [trace(3) for _ in range(20)], map(trace, [3] * 1000))


def test_reads_with_other_shares_or_a_repeat(rng):
    baseline, healthy = ([read(rng) for _ in range(60)] for _ in "12")
    looped = read(rng, 500) + "CAG" * 30 + read(rng, 500)
    assert_outranks([read(rng, 600, gc=0.6), looped], [*healthy, read(rng, 30_000)], baseline)


def test_where_healthy_reads_differ_a_long_one_is_not_strange_for_its_length(rng):
    baseline = [read(rng, gc=rng.normal(0.4, 0.03)) for _ in range(100)]
    healthy = [read(rng, 20_000, gc) for gc in (0.35, 0.4, 0.45)]
    assert_outranks([read(rng, 300, gc=0.7)], healthy, baseline)


def test_ids_that_are_new_in_every_line_are_not_strange(rng):
    baseline, healthy = ([log_line(rng) for _ in range(300)] for _ in "12")
    odd = [swapped(rng, log_line(rng)) for _ in range(20)]
    assert_outranks([*odd, ["user", "u1", "logged", "out", "from", "h1"]], healthy, baseline)


@pytest.mark.parametrize("bins", [8, "auto"])
def test_real_numbers_share_the_baseline_s_bins(rng, bins):
    def wave():
        return np.sin(np.arange(100) / 5 + rng.random() * 7) + rng.normal(0, 0.03, 100)

    records = [wave() + 5, rng.permutation(wave()), *(wave() for _ in range(20))]
    scores = se.score(records, [wave() for _ in range(100)], bins=bins)
    assert scores[:2].min() > scores[2:].max()


@pytest.mark.parametrize("count", [5, 20, 400])
def test_without_a_baseline_records_are_judged_by_one_another(rng, count):
    odd = [["open", "commit", "auth", "ping", "close"]] * (1 + count // 50)
    scores = se.score([*odd, *(workflow(rng, 8) for _ in range(count))])
    assert scores[: len(odd)].min() > scores[len(odd) :].max()


@pytest.mark.parametrize("size", [1, 9, 200])
def test_a_score_does_not_depend_on_the_other_records(rng, size):
    baseline = [workflow(rng) for _ in range(size)]
    records = [["new"], [], [None], ["open", None, "other"], workflow(rng), workflow(rng, 900)]
    together = se.score(records, baseline)
    assert np.isfinite(together).all()
    assert together.tolist() == [se.score([record], baseline)[0] for record in records]


def test_scored_records_do_not_move_automatic_bins():
    baseline, records = [[1.5, 1.5]] * 20, [[7.5, 9.5, 1e6], [1.5, 1.5], [2.5, 2.5]]
    together = se.score(records, baseline, bins="auto")
    assert together.tolist() == [se.score([each], baseline, bins="auto")[0] for each in records]
    assert together.argmin() == 1


def test_every_form_of_the_same_records_scores_alike(rng):
    table = rng.integers(97, 101, (80, 12))
    expected = se.score(table[:20], table[20:])
    for form in (
        lambda row: bytes(row.tolist()),
        lambda row: "".join(map(chr, row)),
        lambda row: iter(row.tolist()),
        lambda row: row.astype(float),
    ):
        assert se.score(map(form, table[:20]), map(form, table[20:])).tolist() == expected.tolist()
    assert se.score([], table).shape == se.score([]).shape == (0,)
    assert np.isfinite(se.score([[]])).all()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: se.score("abc"), "a list of sequences, not str"),
        (lambda: se.score([1, 2]), "record 0: symbols must come in order"),
        (lambda: se.score([[1], [], [2, 2.5]]), "2.5 at position 1 of record 2 .* need bins"),
        (lambda: se.score([[1]], [[1, 9]], alphabet=4), "baseline: 9 at position 1 of record 0"),
        (lambda: se.score([[1]], []), "baseline: it has no symbols"),
        (lambda: se.score(["a"], [b"a"]), "baseline: it is bytes but the data is str"),
        (lambda: se.surprise([1], [None]), "baseline: it has no symbols"),
        (lambda: se.surprise([None, 0.5]), "0.5 at position 1 .* need bins"),
        (lambda: se.surprise("ab", bins=4), "'a' at position 0 is not a number"),
        (lambda: se.surprise([1], unit="bytes"), "unit must be"),
        (lambda: se.surprise([1], bins=8, alphabet=4), "too small for 8 bins"),
    ],
)
def test_bad_input_is_refused_with_its_place(call, message):
    with pytest.raises(se.StreamEntropyError, match=message):
        call()
