"""CSV as spreadsheets save it, missing values and bins."""

import csv
import io
import random

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from streamentropy import InputError
from streamentropy._core.encoding.bins import SAMPLE, Bins

RANDOM = random.Random(3)
VALUES = [round(RANDOM.gauss(1000, 900), 2) for _ in range(300)]
WORDS = RANDOM.choices(["café", "NA", "Größe", "a, b; c"], k=300)
EDGES = (0.5, 999.99, 2000.0)
BINNED = np.searchsorted(EDGES, VALUES, "right").tolist()
HEADER = ["time", "Größe", "event"]


def table(separator=",", number=str, header=HEADER, above="", below="", blank=None, **dialect):
    out = io.StringIO()
    writer = csv.writer(out, delimiter=separator, **dialect)
    writer.writerow(header)
    for at, (value, word) in enumerate(zip(VALUES, WORDS, strict=True)):
        writer.writerow([f"10:{at % 60:02}", number(value), word])
        if blank is not None and at % 50 == 0:
            out.write(blank + "\r\n")
    return above + out.getvalue() + below


def european(value):
    return f"{value:,.2f}".translate(str.maketrans(",.", ".,"))


SAVED = {
    "clean": table(),
    "European": table(";", european, above="Messung Größe;;\r\n\r\n", blank=";;").encode("cp1252"),
    "quoted commas": table(",", european),
    "Unicode text": table("\t").encode("utf-16"),
    "sep line": table(";", above="sep=;\r\n").encode("utf-8-sig"),
    "bars": table("|", lineterminator="\r"),
    "all quoted": table(quoting=csv.QUOTE_ALL),
    "thousands": table(number="{:,.2f}".format),
    "narrow spaces": table(";", lambda v: european(v).replace(".", "\u202f").replace("-", "−")),
    "ledger": table(number=lambda v: f"{-v}-" if v < 0 else f"${v}"),
    "full width": table(number=lambda v: "".join(chr(ord(c) + 0xFEE0) for c in str(v))),
    "header case": table(header=["TIME", " GRÖSSE ", "Event"]),
    "titles": table(above="Report\r\nexported, by hand\r\n\r\n", blank=""),
    "total": table(below="Total,300000.5,\r\n,,\r\n"),
}


@pytest.mark.parametrize("piece", [1, 7, 4096])
@pytest.mark.parametrize("form", SAVED)
def test_every_way_of_saving_gives_the_values(read, form, piece):
    numbers = read(SAVED[form], "t.csv", column="größe", bins=EDGES, piece=piece)
    assert (numbers.values, numbers.missing) == (BINNED, 0)
    assert read(SAVED[form], column="3", piece=piece).values == WORDS


@given(
    st.lists(st.text('ab,;"\n\té', min_size=1).map("x{}y".format), min_size=1, max_size=20),
    st.sampled_from(",;\t|"),
    st.integers(1, 20),
)
def test_any_cells_come_back(read, cells, separator, piece):
    out = io.StringIO()
    csv.writer(out, delimiter=separator).writerows([("n", "cell"), *enumerate(cells)])
    assert read(out.getvalue(), column="cell", piece=piece).values == cells


def test_a_total_in_the_middle_is_data(read):
    assert read("kind,n\nTotal,1\na,2\nTotal,3\n", column="n").values == [1, 2, 3]


def test_one_column_with_decimal_commas(read):
    assert read("Wert\n1,5\n2,25\n0,5\n", "t.csv", bins=(1.0, 2.0)).values == [1, 2, 0]


def test_no_header_loses_no_row(read):
    assert read("1,5\n2,6\n3,7\n", column="2").values == [5, 6, 7]


def test_tables_joined_end_to_end(read):
    assert read(table() * 2, column="event").values == WORDS * 2


def test_gaps_end_segments_and_are_counted(read):
    found = read("t,v\n1,5\n2,\n3,NaN\n4,6\n5,NA\n6,7\n7,#DIV/0!\n8,8\n", column="v")
    assert (found.values, found.missing) == ([5, None, 6, None, 7, None, 8], 4)
    assert "4 missing values" in found.description
    alone = read("v\n5\n\n\n6\n\n", "t.csv")
    assert (alone.values, alone.missing) == ([5, None, 6], 2)


def test_na_among_words_is_a_word(read):
    found = read("t,land\n1,NA\n2,DE\n3,\n4,null\n5,NA\n", column="land")
    assert (found.values, found.missing) == (["NA", "DE", None, "null", "NA"], 1)


@pytest.mark.parametrize("before", ["1", "", "NaN"])
def test_a_late_fraction_is_refused(read, before):
    with pytest.raises(InputError, match=r"'2.5' on line 2,002 is not a whole .* --bins 8"):
        read("t,v\n" + f"0,{before}\n" * 2000 + "0,2.5\n", column="v")


def test_fractions_can_be_labels(read):
    assert read("v\n1.1\n1.10\n", "t.csv", alphabet="tokens").values == ["1.1", "1.10"]


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (table(), {"column": "size"}, "no column 'size'; the columns are 'time', 'Größe', 'event'"),
        (SAVED["European"], {"column": "size"}, "the columns are 'time', 'Größe', 'event'"),
        (table(), {}, "choose a column with --column; the columns are 'time'"),
        ("a,a\n1,2\n", {"column": "a"}, "names columns 1 and 2"),
        ('a,b\n1,"x\n2,y\n', {"column": "b"}, "quote opened on line 2 is never closed"),
        (table(below="1,2,3,4\n"), {"column": "event"}, "line 302 has 4 cells"),
        ("a,b\n1,2.5\n2,high\n", {"column": "b", "bins": 2}, "'high' on line 3 is not a number"),
        ("v\nabout 1.5\n2.5\n3.5\n4.5\n", {"bins": 2}, "'about 1.5' on line 2"),
        ('a,b\n1,"1,234"\n2,7\n', {"column": "b"}, "'1,234' on line 2 .* --decimal"),
        ("a;b\n1;1,5\n2;2.5\n", {"column": "b", "bins": 2}, "line 3 is not written with a decimal"),
    ],
    ids=range(10),
)
def test_refusals_name_the_cause_and_the_place(read, text, options, message):
    with pytest.raises(InputError, match=message):
        read(text, "t.csv", **options)


def test_the_decimal_mark_can_be_given(read):
    text = "a;b\n1;1.234\n2;7\n"
    assert read(text, column="b", decimal="comma").values == [1234, 7]
    assert read(text, column="b", decimal="point", bins=(2.0,)).values == [0, 1]


def test_bins_are_fixed_early_evenly_and_can_be_given_again(read):
    values = np.random.default_rng(4).normal(size=SAMPLE + 2000)
    values[SAMPLE:] += 100
    text = "\n".join(map(repr, values.tolist()))
    found = read(text, bins=4, piece=4096)
    assert np.bincount(found.values[:SAMPLE]).tolist() == [SAMPLE // 4] * 4
    assert set(found.values[SAMPLE:]) == {3}
    typed = found.description.partition("--bins=")[2].rstrip(")").split(",")
    assert read(text, bins=tuple(map(float, typed))).values == found.values


def test_bins_with_ties(read):
    assert read("0.5\n" * 90 + "1.5\n2.5\n", bins=3).values == [0] * 90 + [1, 2]
    stuck = read("0.5\n" * SAMPLE + "0.4\n0.6\n", bins=4)
    assert stuck.values[-3:] == [1, 0, 2]


@pytest.mark.parametrize("flat", [10, 100, SAMPLE - 5, 2 * SAMPLE])
def test_bins_are_cut_after_a_flat_start_as_for_an_array(read, flat):
    values = np.append(np.zeros(flat), np.random.default_rng(5).normal(size=SAMPLE + 500).round(3))
    found = read("\n".join(map(repr, values.tolist())), bins=8, piece=4096)
    assert found.values == Bins(8).encode(values).tolist()
    assert np.bincount(found.values[flat:]).min() > 0.95 * SAMPLE / 8
