"""The `score` command, from the files to what it prints."""

import gzip
import json

import numpy as np
import pytest

import streamentropy as se
from streamentropy._cli.main import main
from streamentropy._readers import source

RNG = np.random.default_rng(5)
HEALTHY = [["open", *["read"] * n, "lock", "write", "close"] for n in RNG.integers(1, 5, 80)]
TRACES = [HEALTHY[0], ["open", "read", "write", "lock", "close"], HEALTHY[1]]
READS = ["".join(RNG.choice(list("ACGT"), 120)) for _ in range(60)]


@pytest.fixture
def score(tmp_path, monkeypatch, capsys):
    """Run the command on data and perhaps a baseline. Returns its status, output and errors."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(source, "PIECE", 97)

    def run(data, baseline, *flags, suffix=""):
        for name, text in ("data", data), ("healthy", baseline or ""):
            (tmp_path / (name + suffix)).write_bytes(text.encode() if type(text) is str else text)
        flags += () if baseline is None else ("--baseline", "healthy" + suffix)
        return main(["score", "data" + suffix, *flags]), *capsys.readouterr()

    return run


@pytest.fixture
def rows(score):
    def run(*args, **options):
        status, out, err = score(*args, "--json", **options)
        assert status == 0, err
        return [json.loads(line) for line in out.splitlines()]

    return run


def lines(records, between=" "):
    return "".join(between.join(record) + "\n" for record in records)


def column(found, name):
    return [row[name] for row in found]


def interleaved(records):
    steps = range(max(map(len, records)))
    return [(f"k{n}", each[at]) for at in steps for n, each in enumerate(records) if each[at:]]


def table(records):
    return "Report\n\nid;event\n" + lines(interleaved(records), ";")


def json_rows(records):
    return lines([json.dumps({"a": {"id": key}, "event": v})] for key, v in interleaved(records))


@pytest.mark.parametrize(
    ("write", "flags"),
    [
        (lines, []),
        (lines, ["--per-line"]),
        (lambda each: gzip.compress(lines(each).replace("\n", "\r\n\r\n").encode("utf-16")), []),
        (lambda each: lines(each, ", "), ["--per-line"]),
        (lambda each: lines([json.dumps(r)] for r in each), ["--per-line", "--format", "jsonl"]),
        (
            lambda each: "n,trace\n" + lines(["1,", *record] for record in each),
            ["--per-line", "--column", "trace"],
        ),
        (table, ["--key", "id", "--column", "event"]),
        (json_rows, ["--key", "a.id", "--column", "event"]),
    ],
)
def test_every_layout_scores_as_the_library_does(rows, write, flags):
    found = rows(write(TRACES), write(HEALTHY), *flags)
    assert column(found, "score") == se.score(TRACES, HEALTHY).tolist()
    assert column(found, "length") == list(map(len, TRACES))


def test_the_list_names_the_place_and_the_symbol(score):
    data = table(TRACES) + ";open\n"
    _, out, _ = score(data, table(HEALTHY), "--key", "id", "--column", "event", "--top", "1")
    heading, _, _, _, row, _, _ = out.splitlines()
    assert "3 records" in heading
    assert "1 row without a key skipped" in heading
    assert row.split()[1:3] == ["5", "k1"]
    assert row.endswith("'write' (symbol 3) follows 'open', 'read'")


@pytest.mark.parametrize(
    ("record", "message"),
    [
        ("open read read lock write close", "nothing stands out"),
        ("open read lock write", "it ends after 'lock', 'write', at 4 symbols"),
        ("open read panic lock write close", "'panic' (symbol 3) is not in the baseline"),
    ],
)
def test_says_what_is_strange(rows, record, message):
    (found,) = rows("\n" + record, lines(HEALTHY))
    assert found["line"] == 2
    assert message in found["message"]


def test_says_which_count_is_strange(rows):
    healthy = [RNG.permutation(list("aaa" + "b" * 12)) for _ in range(500)]
    (found,) = rows(lines(["bbbabbbbabbbbb"]), lines(healthy))
    assert found["message"] == "'a' occurs twice; most often it occurs 3 times"


def test_the_baseline_decides_how_both_are_split(rows):
    words, odd = ["alpha", "beta", "gamma"] * 9, ["a b", "é c"]
    found = rows("\n".join(odd), "\n".join(words), "--per-line")
    assert column(found, "score") == se.score(odd, words).tolist()
    found = rows("\n".join(words), "\n".join(odd), "--per-line", "--format", "chars")
    assert column(found, "score") == se.score(words, odd).tolist()


@pytest.mark.parametrize(
    "write",
    [
        lambda n, read: f">r{n} x\n{read[:70]}\n{read[70:].lower()}\n\n",
        lambda n, read: f"@r{n} x\n{read}\n+\n{'@' * len(read)}\n",
    ],
)
def test_sequences_are_records(rows, write):
    reads = [READS[0], "", "ACNN" + "CA" * 50]
    data, healthy = ("".join(map(write, range(99), each)) for each in (reads, READS))
    found = rows(data, healthy)
    gapped = [[None if base == "N" else base for base in read] for read in reads]
    assert column(found, "score") == pytest.approx(se.score(gapped, READS))
    assert [(row["name"], row["line"]) for row in found] == [("r0 x", 1), ("r1 x", 5), ("r2 x", 9)]
    assert found[2]["symbol"] in "CA"


def test_one_sequence_alone_can_be_judged_by_its_lines(score, rows):
    data = ">only\n" + "\n".join([*READS[:30], "CAG" * 40, *READS[30:]])
    assert "from 1 record: give more, or --per-line" in score(data, None)[1]
    assert column(rows(data, None, "--per-line", "--top", "1"), "line") == [32]


def test_a_masked_log_is_scored_line_by_line(rows):
    log = [f"12:{n % 60:02} {['get', 'put', 'sync'][n % 3]} id={n}" for n in range(600)]
    log[400] = "12:40 sync id=7"
    found = rows("\n".join(log), None, "--mask")
    assert column(found, "line") == list(range(1, 601))
    assert max(found, key=lambda row: row["score"])["line"] == 401
    assert found[400]["message"].startswith("'# sync id=#' follows")


def test_the_baseline_fixes_the_bins_and_gaps_keep_their_place(rows):
    healthy = (np.arange(400) % 4 + 0.5).tolist()
    data = "t,v\n1,0.5\n2,1.5\n3,\n4,3.5\n5,90.5\n"
    found = rows(data, "t,v\n" + lines(["0,", str(v)] for v in healthy), "--column=v", "--bins=4")
    expected = se.surprise([0.5, 1.5, None, 3.5, 90.5], healthy, bins=4)
    np.testing.assert_equal(np.array(column(found, "score"), float), expected)
    assert (found[4]["line"], found[4]["symbol"]) == (6, "3 or more")


def test_each_row_of_a_table_of_numbers_is_a_record(rows):
    numbers = (RNG.random((30, 4)) + np.arange(4)).round(2)
    data = "Runs;;;\na;b;c;d\n" + lines(numbers.astype(str), ";").replace(".", ",") + ";;;\n"
    found = rows(data, None, "--per-line", "--bins", "4", suffix=".csv")
    assert column(found, "score") == se.score(numbers, bins=4).tolist()


def test_bytes_are_scored_one_by_one(rows):
    data = bytes([0, 1, 2] * 50 + [1])
    found = rows(data, None, "--unit", "nats")
    assert column(found, "score") == se.surprise(data, unit="nats").tolist()
    assert (found[-1]["position"], found[-1]["symbol"]) == (150, 1)


def test_users_text_stays_text(score):
    data = "id,event\n\x1b[2Jkey,\x1b]0;title\x07\n"
    status, out, _ = score(data, table(HEALTHY), "--key", "id", "--column", "event")
    assert status == 0
    assert r"\x1b[2Jkey" in out
    assert out.replace("\n", "").isprintable()


@pytest.mark.parametrize("flags", [[], ["--per-line"], ["--key", "id", "--column", "event"]])
def test_an_empty_file_has_no_records(rows, flags):
    assert rows("", table(HEALTHY), *flags) == rows("", None, *flags) == []
    assert rows("", None, suffix=".fa") == []


@pytest.mark.parametrize(
    ("data", "baseline", "flags", "message"),
    [
        ("a b\n", "\n", [], "healthy: the baseline has no symbols"),
        ("1 2\n3 4.5\n", None, ["--per-line"], "data: '4.5' on line 2 is not a whole number"),
        ("1 x\n", "1 2\n", ["--per-line", "--bins", "2"], "data: 'x' on line 1 is not a number"),
        ("a,b\n1,x\n3,4\n5,6\n", None, ["--per-line", "--format=csv", "--bins=2"], "'x' on line 2"),
        ("id,v\na,b\n", None, ["--key", "id"], "choose a column with --column"),
        ("id,v\na,b\n", None, ["--key", "n", "--column", "v"], "there is no column 'n'"),
        ("id,v\n,b\n", None, ["--key", "id", "--column", "v"], "no row has a value in the key"),
        ("a b\n", None, ["--key", "n", "--format", "words"], "--key does not apply to words"),
        ("0a\n", None, ["--per-line", "--format", "hex"], "--per-line does not apply to hex"),
        ("a b\n" + "c" * 2000, None, ["--per-line"], "on line 2 is longer than the limit"),
        (">a\nACGT\nAC!T\n", ">b\nACGT\n", [], "data: '!' on line 3 stands for no base"),
    ],
)
def test_bad_input_is_refused_with_its_place(score, data, baseline, flags, message):
    status, out, err = score(data, baseline, *flags)
    assert (status, out) == (2, "")
    assert message in err
