"""Characters, words, lines, lists, logs and sequences."""

import json
import unicodedata

import pytest

from streamentropy import InputError, SettingsError
from streamentropy._readers import ReadOptions

TEXT = "Größe “naïve” café €5\nNA and a second line\n" * 20
ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ENCODINGS)
def test_encodings_and_line_ends(read, encoding, end):
    data = TEXT.replace("\n", end).encode(encoding)
    assert read(data, piece=7).values == list(TEXT)
    assert read(data, piece=1, format="words").values == TEXT.split()
    assert read(data, format="lines").values == TEXT.splitlines()


def test_a_code_page_is_reported_and_can_be_named(read):
    data = "привет мир\n".encode("cp1251")
    assert "Windows-1252 (assumed; see --encoding)" in read(data).description
    assert read(data, encoding="cp1251").values == list("привет мир\n")
    with pytest.raises(InputError, match="offset 0 are not utf-8 text"):
        read(data, encoding="utf-8")


@pytest.mark.parametrize("format", ["words", "lines"])
@pytest.mark.parametrize("piece", [1, 4096])
def test_both_spellings_of_an_accent_are_one_token(read, format, piece):
    split = unicodedata.normalize("NFD", "café")
    assert read(f"café\n{split}\n{split}", format=format, piece=piece).values == ["café"] * 3


@pytest.mark.parametrize("piece", [1, 7, 4096])
def test_a_letter_with_its_accents_is_one_character(read, piece):
    text = "Việt 한글 café"
    assert read(unicodedata.normalize("NFD", text), piece=piece).values == list(text)


def test_binary_data_is_not_text(read):
    with pytest.raises(InputError, match="not text"):
        read(bytes(range(256)), format="words")


def test_ascii_is_read_as_bytes_with_a_pointer_to_the_text_formats(read):
    found = read("one line\r\n" * 9, piece=1)
    assert found.values == read("one line\n" * 9).values == list(b"one line\n" * 9)
    assert "9 CR LF line ends read as LF (it looks like text: see --format" in found.description
    assert (
        read("a b\r\n", format="bytes").values == read("a b\r\n", "a.bin").values == [*b"a b\r\n"]
    )


@pytest.mark.parametrize(
    ("text", "format"),
    [
        ("0\n1\n1\n", "bits"),
        ("1\n11\n11\n1\n", "words"),
        ("-1 1 1 -1 ", "words"),
        ("deadbeef0123\n", "hex"),
        ("314159265358979323846264338327950288419716939937510", "bytes"),
        (">a\nACGT\n>b\nAC\n", "fasta"),
        ("ACGTTGCA\nacgtnnac\n", "fasta"),
        ("> A quotation\nIntroduction\nand then more of the text\n", "bytes"),
        ("@read\nACGT\n+\nIIII\n", "fasta"),
        ('{"level": "info"}\n{"level": "warn"}\n', "jsonl"),
        ("level\n1\n2\n3\n4\n5\n", "csv"),
        ("10:00:00,123 INFO started\n" * 10, "bytes"),
    ],
)
def test_formats_are_told_by_content(read, text, format):
    assert read(text).format == format


@pytest.mark.parametrize("piece", [1, 7, 4096])
@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("3,-1,40,1,5,9,2,6,5,3", "row.csv"),
        ("3; -1; 40; 1; 5; 9; 2; 6; 5; 3;\n", "list"),
        ("[3, -1, 40, 1, 5, 9, 2, 6, 5, 3]\n", "list.json"),
        ("[ 3 -1 40  1  5\n  9  2  6  5  3]\n", "printed"),
        ("[\n 3,\n -1,\n 40,\n 1,\n 5,\n 9,\n 2,\n 6,\n 5,\n 3\n]", "indented.json"),
        ("3.0e+00 -1.0 40 +1 5 9 2 6 5 3", "floats"),
    ],
)
def test_lists_of_numbers(read, text, name, piece):
    assert " ".join(read(text, name, piece=piece).values) == "3 -1 40 1 5 9 2 6 5 3"


@pytest.mark.parametrize("piece", [1, 4096])
def test_an_empty_place_in_a_list_is_missing(read, piece):
    found = read("1,2,, ,3,null,4,5,6,7,8", piece=piece)
    assert (found.values[:6], found.missing) == (["1", "2", None, "3", None, "4"], 3)


def test_columns_of_numbers_are_not_interleaved_unasked(read):
    text = "1 0.5\n2 1.5\n3 0.25\n"
    with pytest.raises(InputError, match="each line has 2 numbers"):
        read(text, bins=(1,))
    assert read(text, bins=(1,), column="2").values == [0, 1, 0]


def test_ids_that_look_like_numbers_stay_apart(read):
    ids = ["7", "007", "1e3", "1000", str(2**64), str(2**64 + 1)]
    assert read(" ".join(ids), format="words").values == ids


LOG = (
    "Jan  5 10:00:01 sshd[812]: login from 10.0.0.7 id 3f2a9c1e-0b7d-4c55-9a10-77aa0e5d21bc\n"
    "Feb 17 23:59:59 sshd[9]: login from fe80::1:2 id 00000000-aaaa-4c55-9a10-ffffffffffff\n"
    "Feb 17 23:59:59 \x1b[31mkernel\x1b[0m: disk sda1 at -4.5% (0xdeadbeef)\n"
)


def test_masking_leaves_the_kind_of_each_line(read):
    login, again, disk = read(LOG, mask=True).values
    assert login == again == "# sshd[#]: login from # id #"
    assert disk == "# kernel: disk # at #% (#)"


def test_a_pattern_picks_the_kind_and_counts_other_lines(read):
    found = read(LOG, match=r"(\w+)\[\d+\]")
    assert found.values == ["sshd", "sshd"]
    assert "1 value without a match skipped" in found.description
    assert read("took 5 ms\ntook 70.5 ms\n", match=r"took (\S+)", bins=(10,)).values == [0, 1]


def test_too_many_tokens_are_refused_with_a_remedy_that_works(read):
    ids = " ".join(f"user{n}" for n in range(65_537))
    with pytest.raises(InputError, match=r"word 65,537.*65,536 different.*--mask.*--bins"):
        read(ids, format="words")
    assert set(read(ids, format="words", mask=True).values) == {"#"}


@pytest.mark.parametrize("format", ["words", "lines", "csv", "jsonl"])
def test_an_endless_line_is_refused(read, format):
    with pytest.raises(InputError, match="1 is longer than the limit"):
        read("x" * 2_000_000, format=format)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"format": "bytes", "column": "a"}, "--column does not apply to bytes"),
        ({"encoding": "rot13"}, "not a text encoding"),
        ({"match": "("}, "not a regular expression"),
        ({"bins": 1}, "from 2 to"),
        ({"bins": (2.0, 1.0)}, "rising order"),
        ({"bins": 4, "mask": True}, "--mask hides"),
        ({"column": "9" * 5000}, "--column must be"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(SettingsError, match=message):
        ReadOptions(**options)


@pytest.mark.parametrize("piece", [1, 7, 4096])
@pytest.mark.parametrize("end", ["\n", "\r\n"])
def test_fasta(read, piece, end):
    text = ">one GATTACA\nACgt\nacNNnnGU\n;note\n\n>two > three\nT-T\nRA".replace("\n", end)
    found = read(text, "genome.FA", piece=piece)
    assert found.values == [0, 1, 2, 3, 0, 1, None, 2, 3, None, 3, 3, None, 0]
    assert "2 records; 5 unknown bases" in found.description


@pytest.mark.parametrize("piece", [1, 7, 4096])
def test_fastq_qualities_may_look_like_anything(read, piece):
    text = "@a\nACGT\n+\n@CGT\n@b\nGG\nNt\n+b\n+>\n@A\n"
    assert read(text, piece=piece).values == [0, 1, 2, 3, None, 2, 2, None, 3]


def test_proteins_have_their_own_alphabet(read):
    assert read(">p\nACDEFGHIKLMNPQRSTVWY*a\n", "p.faa").values == [*range(20), None, 0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (">a\nACGT\nAC!T\n", "'!' on line 3 stands for no base"),
        ("@a\nACGT\n+\nII", "record on line 1 is cut off"),
        ("@a\nAC\n+\nIII\n", "one quality for each base"),
    ],
)
def test_bad_sequences(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text, format="fasta")


RECORDS = [{"Event Name": "é", "at": {"ms": 1.5}}, {"at": {"ms": "9"}}, {"Event Name": "NA"}]
JSONL = "\n\n".join(map(json.dumps, RECORDS))


@pytest.mark.parametrize("piece", [1, 4096])
def test_json_fields(read, piece):
    assert read(JSONL, column="event_name", piece=piece).values == ["é", None, "NA"]
    assert read(JSONL, column="at.ms", bins=(5,), piece=piece).values == [0, 1]
    assert read('1\n"1"\nnull\n2.0\n', "a.jsonl", piece=piece).values == [1, "1", None, 2]


@pytest.mark.parametrize(
    ("text", "column", "message"),
    [
        (JSONL, "level", "no column 'level'; the columns are 'Event Name', 'at.ms'"),
        (JSONL, None, "choose a column"),
        (JSONL, "at", "on line 1 is not a single value"),
        (JSONL, "at.ms", "1.5 on line 1 .* --bins"),
        (JSONL + "\n{", "Event Name", "line 6 is not JSON"),
        ("[" * 100_000, None, "nested too deeply"),
    ],
    ids=range(6),
)
def test_bad_json(read, text, column, message):
    with pytest.raises(InputError, match=message):
        read(text, "a.jsonl", column=column)


@pytest.mark.parametrize("hole", [4, 100_000])
def test_the_nuls_that_rotation_leaves_are_skipped(read, hole):
    log, nuls = LOG.encode(), bytes(hole)
    found = read(nuls + log + nuls + log, mask=True, piece=4096)
    assert found.values == read(LOG * 2, mask=True).values
    assert f"{2 * hole:,} NULs skipped" in found.description
    assert read(nuls + JSONL.encode(), column="event_name").values == ["é", None, "NA"]
