"""The `estimate` command, from the file to what it prints."""

import gzip
import json
import math
import os
import pty
import re
import subprocess
import sys
import tracemalloc
from contextlib import suppress

import numpy as np
import pytest

import streamentropy as se
from streamentropy._cli.main import main
from streamentropy._readers import source
from tests.support import CLI, assert_same, run_cli

RNG = np.random.default_rng(8)
RAW = RNG.bytes(2000)
BITS = np.unpackbits(np.frombuffer(RAW, np.uint8)).tolist()
LINES = "".join(f"{bit}\n" for bit in BITS)
READINGS = np.round(RNG.normal(20, 5, 3000), 2).tolist()
ALTERNATING = bytes([0, 1]) * 1000


@pytest.fixture
def estimate(tmp_path, monkeypatch, capsys):
    """Run the command on data saved under a name. Returns its status, output and errors."""
    monkeypatch.chdir(tmp_path)

    def run(data, *flags, name="input"):
        if data is not None:
            (tmp_path / name).write_bytes(data.encode() if isinstance(data, str) else data)
        return main(["estimate", name, *map(str, flags)]), *capsys.readouterr()

    return run


@pytest.fixture
def result(estimate):
    def run(data, *flags, **options):
        status, out, err = estimate(data, "--json", *flags, **options)
        assert status == 0, err
        return json.loads(out)

    return run


def test_json_is_the_estimate_and_how_it_was_read(result):
    extra = {"file": "input", "depth": 32, "format": "bytes", "read_as": "bytes"}
    assert result(RAW) == {**se.estimate(RAW).to_dict(), **extra, "missing": 0, "bins": None}


def test_the_length_of_frames_is_said(estimate):
    frames = np.random.default_rng(0).integers(0, 2, (1000, 31), np.uint8)
    frames[:, 7] = 1
    _, out, _ = estimate(frames.tobytes())
    assert re.search(r"Entropy rate +0\.96[78] .*\n.*\n +Frames +31 symbols long", out)
    assert "Warning" not in out


def test_copies_are_warned_of_with_what_to_do(estimate):
    assert re.search(
        "Warning +Long stretches are copies .* remove the copies", estimate(RAW * 2)[1]
    )


def test_words_that_never_recur_are_given_no_upper_limit(estimate):
    words = " ".join(f"id{number}" for number in range(3000))
    _, out, _ = estimate(words, "--format", "words", "--plot", "out.png")
    assert re.search(r"95% interval [\d.]+ upwards, with no limit", out)


def test_settings_are_flags(result):
    settings = {"depth": 9, "ranks": 2, "stride": 3, "window": 400, "unit": "nats"}
    settings |= {"confidence": 0.9, "metric": "weak", "beta": 0.25, "alphabet": 2}
    flags = [f"--{name}={value}" for name, value in settings.items()]
    assert_same(result(bytes(BITS), *flags), se.estimate(BITS, **settings))


def test_plain_output(estimate):
    _, out, _ = estimate(ALTERNATING)
    lines = [" ".join(line.split()) for line in out.splitlines()]
    assert lines[0] == "input"
    assert lines[1].startswith("Each symbol is all but certain")
    assert re.fullmatch(r"Entropy rate 0.00\d* bits per symbol \(95% interval .* to .*\)", lines[3])
    assert lines[4].startswith("Counts alone 1.000 bits per symbol")
    assert lines[5].startswith("Frames 2 symbols long")
    assert lines[6:8] == ["Read as bytes", "Length 2,000 symbols"]
    bounds = se.estimate(ALTERNATING).mcdiarmid
    r, eta = f"32.0000 ± {bounds.r[0]:.3f}", f"0.0000 ± {bounds.eta[0]:.3f}"
    (last,) = lines[8:]
    assert last.startswith(f"Neighbours r(1) {r} and η(1) {eta}")
    _, out, _ = estimate(ALTERNATING, "--neighbours")
    assert f"1 {r} {eta}" in [" ".join(line.split()) for line in out.splitlines()]


@pytest.mark.parametrize("unit", ["bits", "nats"])
def test_it_says_what_the_rate_means(estimate, unit):
    steps = np.random.default_rng(0).integers(0, 4, 50_000, np.uint8)
    _, out, _ = estimate(steps.tobytes(), "--unit", unit)
    assert re.search(r"one of (4|3\.9\d) equally likely choices. Knowing .* helps little", out)
    _, out, _ = estimate((steps.cumsum() % 16).astype(np.uint8).tobytes(), "--unit", unit)
    assert re.search(r"one of (4|3\.9\d|4\.0\d) equally .* removes (49|50|51)% of the", out)


@pytest.mark.parametrize(
    ("data", "flags"),
    [
        (RAW, ["--format", "bits"]),
        (LINES, []),
        (LINES, ["--format", "lines"]),
        (LINES.replace("0", "-1"), []),
        (LINES.replace("1", str(2**63)), []),
        (LINES.replace("1", "11").replace("0", "1"), []),
        (LINES.replace("1", "11").replace("0", "1").replace("\n", " "), ["--format", "words"]),
    ],
    ids=["packed", "written", "lines", "signs", "2^63", "1 and 11", "words"],
)
def test_every_coding_of_the_same_bits_gives_the_same_r(result, data, flags):
    assert result(data, "--depth", 24, *flags)["r"] == se.estimate(BITS, depth=24).r


def test_a_hex_dump_gives_the_estimate_of_its_file(result):
    assert_same(result(RAW.hex("\n", -30)), se.estimate(RAW))


def test_a_genome_counts_neither_case_nor_headers(result):
    records = ["".join(RNG.choice(list("ACGTacgt"), 1500)) for _ in range(2)]
    text = f">chr1 GATTACA\n{records[0]}\n>chr2\n{records[1][:700]}NNNN\n{records[1][700:]}\n"
    mixed = result(text, name="g.fa")
    assert mixed == result(text.upper(), name="g.fa")
    assert (mixed["symbols"], mixed["points"]) == (3000, 3000 - 3 * 63)


def test_fractions_need_bins(estimate, result):
    text = "\n".join(map(str, READINGS))
    status, out, err = estimate(text)
    assert (status, out) == (2, "")
    assert "real numbers need --bins" in err
    assert_same(result(text, "--bins", 4), se.estimate(READINGS, bins=4))
    assert result(text, "--bins=-1,20.5")["bins"] == [-1, 20.5]
    assert result(text, "--bins", "20,")["bins"] == [20]


def test_gaps_are_counted_in_the_output(estimate, result):
    cells = [*READINGS[:1000], "", *READINGS[1000:2000], "NaN", *READINGS[2000:]]
    text = "n,v\n" + "".join(f"{n},{cell}\n" for n, cell in enumerate(cells))
    found = result(text, "--column", "v", "--bins", 8)
    assert (found["missing"], found["symbols"], found["points"]) == (2, 3000, 3000 - 3 * 31)
    assert "2 missing values" in estimate(text, "--column", "v", "--bins", 8)[1]


def test_a_european_spreadsheet_gives_the_clean_result(result):
    clean = "n,temp\n" + "".join(f"{n},{value}\n" for n, value in enumerate(READINGS))
    saved = clean.replace(",", ";").replace(".", ",").replace("\n7;", "\n;\n\n7;").title()
    saved = f"Kühlraum – März;\n\n{saved}".replace("\n", "\r\n").encode("cp1252")
    flags = ["--column", "temp", "--bins", 4]
    assert result(saved, *flags) | {"read_as": ""} == result(clean, *flags) | {"read_as": ""}


def test_tokens_that_differ_only_in_case_are_pointed_out(estimate):
    _, out, _ = estimate("state\nopen\nshut\nOpen\n", name="t.csv")
    assert "3 different ('open' and 'Open' count as two)" in out


def peak_memory(work):
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def test_many_rare_ids(result):
    text = " ".join(f"id{n}" for n in np.random.default_rng(7).integers(0, 5000, 10_000))
    found = result(text, "--format", "words")
    assert found["entropy"] == pytest.approx(12.2, abs=0.25)
    assert found["low"] < math.log2(5000) < found["high"]
    assert "rare_symbols" in found["warnings"]
    assert peak_memory(lambda: result(text, "--format", "words")) < 30e6  # 5,000² counts: 200 MB


@pytest.mark.parametrize("piece", [1, 7, 4096])
def test_pieces_change_nothing(result, monkeypatch, piece):
    words = np.random.default_rng(9).choice(["né", "1", "11", "😀😀"], 600).tolist()
    monkeypatch.setattr(source, "PIECE", piece)
    found = result("\r\n".join(words).encode("utf-16"), "--format", "words", "--depth", 8)
    assert_same(found, se.estimate(words, depth=8))


def test_a_window_bounds_memory(result, tmp_path):
    peaks = []
    for size in (1 << 20, 1 << 20, 10 << 20):  # the first run also loads the kernels
        (tmp_path / "input").write_bytes(np.random.default_rng(10).bytes(size))
        peaks.append(peak_memory(lambda: result(None, "--window", 10_000)))
    assert peaks[2] < 1.25 * peaks[1]


@pytest.mark.parametrize(
    ("data", "flags", "sentence"),
    [
        (b"", [], "There is no data: an estimate needs 287 more symbols"),
        (RAW[:100], [], "needs 187 more symbols"),
        (RAW[:286], [], "needs 1 more symbol "),
        (RAW[:100], ["--stride", 2, "--depth", 10], "needs 420 more symbols"),
        (RAW, ["--window", 100], "set --window"),
        (">read\nACGTACGTAC\n" * 30, [], "give more records, at least 256 more symbols in long"),
        (">read\nACGTACGTAC\n" * 100, ["--stride", 2], "a smaller --depth"),
    ],
    ids=range(7),
)
def test_short_input_says_what_it_lacks(estimate, data, flags, sentence):
    status, out, _ = estimate(data, *flags)
    assert status == 0
    assert sentence in out


def test_that_much_more_is_enough(result):
    assert result(RAW[:287])["entropy"] is not None
    assert result(RAW[:520], "--stride", 2, "--depth", 10)["entropy"] is not None


@pytest.mark.parametrize(
    ("data", "name", "flags", "cause"),
    [
        (None, "absent", [], "absent: no such file"),
        (None, ".", [], "is a folder"),
        (gzip.compress(RAW)[:-20], "cut.gz", [], "cut.gz: the gzip archive is cut off"),
        (b"x" * 2_000_000, "line", ["--format", "lines"], "line 1 is longer than the limit"),
        (b"a,b\n1,2\n", "t.csv", ["--column", "c"], "the columns are 'a', 'b'"),
        (b"\0\1\2", "input", ["--alphabet", 2], "2 at position 2"),
        (RAW, "input", ["--depth", 2000], "depth must be"),
        (b"a b", "input", ["--format", "words", "--metric", "weak"], "needs beta"),
        (RAW, "input", ["--plot", "out.bmp"], "must end in .png"),
        (RAW, "input", ["--plot", "absent/out.png"], "a folder that exists"),
        (RAW, "in.png", ["--plot", "in.png"], "would overwrite an input"),
    ],
    ids=range(11),
)
def test_a_refusal_is_one_sentence(estimate, data, name, flags, cause):
    status, out, err = estimate(data, *flags, name=name)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert cause in err


def test_one_bad_file_does_not_stop_the_rest(estimate, tmp_path):
    (tmp_path / "last").write_bytes(ALTERNATING)
    status, out, err = estimate(RAW, "absent", "last", "--json")
    assert [json.loads(line)["file"] for line in out.splitlines()] == ["input", "last"]
    assert (status, err) == (2, "streamentropy: absent: no such file\n")


def test_names_cannot_drive_the_terminal(estimate):
    _, out, _ = estimate("\x1b[2Jv\n1\n2\n", "--format", "csv", name="\x1b]0;x\x07[red]\n")
    assert out.startswith("\\x1b]0;x\\x07[red]\\n\n")
    assert "\x1b" not in out


@pytest.mark.parametrize(("suffix", "start"), [("png", b"\x89PNG"), ("PDF", b"%PDF")])
def test_plot_formats(estimate, tmp_path, suffix, start):
    assert estimate(RAW, "--plot", f"out.{suffix}")[0] == 0
    assert (tmp_path / f"out.{suffix}").read_bytes().startswith(start)


def test_the_plot_has_a_row_for_each_file(estimate, result, tmp_path):
    (tmp_path / "empty").write_bytes(b"")
    assert estimate(RAW, "empty", "--plot", "out.svg", name="$\\a$")[0] == 0
    drawn, found = (tmp_path / "out.svg").read_text(), result(RAW)
    assert f"$\\a$: {found['entropy']:.3f} bits per symbol" in drawn
    assert f"<!-- {found['symbol_entropy']:.3f} -->" in drawn
    assert "surprise in each stretch" in drawn
    assert "There is no data" in drawn


def test_a_plot_without_matplotlib_names_the_remedy(estimate, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    status, out, err = estimate(RAW, "--plot", "out.png")
    assert (status, out) == (1, "")
    assert "pip install matplotlib" in err


def test_a_pipe_needs_none_of_the_heavy_libraries():
    env = {**os.environ, "PYTHONPROFILEIMPORTTIME": "1"}
    done = run_cli("estimate", "--json", input=gzip.compress(RAW), env=env)
    assert_same(json.loads(done.stdout), se.estimate(RAW))
    imported = set(re.findall(r"\| +(\w+)$", done.stderr, re.M))
    assert "numba" in imported
    assert not imported & {"ray", "aiohttp", "matplotlib", "pandas", "rich"}


def test_a_terminal_gets_a_progress_bar_apart_from_the_results(tmp_path):
    (tmp_path / "[red]").write_bytes(RAW)
    ours, theirs = pty.openpty()
    command = [*CLI, "estimate", "[red]", "--json"]
    env = {**os.environ, "TERM": "xterm"}
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=theirs, cwd=tmp_path, env=env
    ) as process:
        os.close(theirs)
        shown = b""
        with suppress(OSError):  # how Linux says that the terminal has closed
            while piece := os.read(ours, 4096):
                shown += piece
        os.close(ours)
        assert json.loads(process.stdout.read())["symbols"] == len(RAW)
    assert b"[red]" in shown
    assert b"2.0/2.0 kB" in shown


@pytest.mark.ray
def test_shards_give_the_same_numbers(tmp_path):
    (tmp_path / "bits").write_text(LINES)
    done = run_cli("estimate", "-", tmp_path / "bits", "--shards", 3, "--json", input=RAW)
    first, second = map(json.loads, done.stdout.splitlines())
    assert_same(first, se.estimate(RAW))
    assert_same(second, se.estimate(BITS))
