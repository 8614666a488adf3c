"""Tables as instruments and other programs write them, in text, JSON, Excel and Parquet."""

import gzip
import io
import json
import random
import subprocess
import sys
import zipfile
from datetime import datetime, timedelta

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from streamentropy import InputError, SettingsError
from streamentropy._readers import ReadOptions, open_input

RANDOM = random.Random(8)
LEVELS = RANDOM.choices(range(5, 120), k=260)
EVENTS = RANDOM.choices(["open", "read", "seek", "close"], k=260)
FRAME = pd.DataFrame({"time": np.arange(260) / 4, "level": LEVELS, "event": EVENTS})


def rows(form):
    each = enumerate(zip(LEVELS, EVENTS, strict=True))
    return "".join(form.format(n=n, t=n / 4, v=v, e=e, s=n % 60) + "\n" for n, (v, e) in each)


def written(write):
    write(file := io.BytesIO())
    return file.getvalue()


def savetxt(**options):
    return written(lambda file: np.savetxt(file, FRAME[["time", "level"]], **options))


def workbook(**sheets):
    book = openpyxl.Workbook()
    for title, cells in sheets.items():
        sheet = book.create_sheet(title)
        for row in cells:
            sheet.append(row)
    return written(book.save)


def parquet(table, **options):
    return written(lambda file: pq.write_table(pa.table(table), file, **options))


CELLS = [list(FRAME), *FRAME.to_numpy().tolist()]
LABVIEW = (
    "LabVIEW Measurement\t\nWriter_Version\t2\nSeparator\tTab\n***End_of_Header***\t\n\t\n"
    "Channels\t1\t\nSamples\t260\t\nY_Unit_Label\tVolts\t\nDelta_X\t0.25\t\n"
    "***End_of_Header***\t\t\nX_Value\tlevel\tComment\n"
)
# Each has the levels in a column named "level", of this number.
EXPORTS = {
    "savetxt": (savetxt(header="time level"), 2),
    "savetxt with commas": (savetxt(header="rig 4\ntime,level", delimiter=",", footer="end"), 2),
    "gnuplot": (
        "\n# Curve 0 of 1, 260 points\n# x level type\n" + rows(" {t}  {v}  i") + "\n\n",
        2,
    ),
    "many comments": ("% a, b\n" * 300 + "% level\tt\n" + rows("{v}\t{t}"), 1),
    "labelled comment": ("#fields\tts\tlevel\n#types\ttime\tcount\n" + rows("{t}\t{v}"), 2),
    "comments between": ("t,level\n" + rows("{n},{v}").replace("\n9,", '\n#9,1\n// a, "b\n9,'), 2),
    "semicolons": ("; rig 4\nt;level\n" + rows("{n};{v}").replace("\n9;", "\n; note\n9;"), 2),
    "units": ("time,level\ns,V\n" + rows("{t},{v}"), 2),
    "two rows of units": (
        '"TOA5","x"\nat,level,e\nTS,mV,\n,Smp,Smp\n' + rows("10:00:{s:02},{v},{e}"),
        2,
    ),
    "units in names": ("time (s)  level  kind [-]\n" + rows("{t} {v} {e}"), 2),
    "LabVIEW": (LABVIEW + rows("{t}\t{v}"), 2),
    "LabVIEW with no times": (LABVIEW + rows("\t{v}"), 2),
    "oscilloscope": (
        "Model,X9\nChannel,level\nRecord Length,260\n\nTIME,level\n" + rows("{t:e},{v}"),
        2,
    ),
    "settings beside": ("X,level,Start,Step,\nSequence,Volt,-1e-3,2e-6\n" + rows("{n},{v},"), 2),
    "logger": ("Interval,1\nSamples,260\nat,level\n" + rows("2024-01-31 10:00:{s:02},{v}"), 2),
    "R": ('"level" "event"\n' + rows('"{n}" {v} "{e}"'), 2),
    "R with commas": ('"level","event"\n' + rows('"{n}",{v},"{e}"'), 2),
    "pandas": (FRAME.to_csv(), 3),
    "pandas printed": (FRAME.to_string() + "\n\n[260 rows x 3 columns]\n", 3),
    "a date and a time": ("at level\n" + rows("2024-01-31 10:00:{s:02} {v}"), 3),
    "aligned": ("Run 4\n\nLAST EVENT    level   N\n" + rows("file {e:<9}{v:<8}{n}"), 2),
    "ruled": ("time   level\n-----  -----\n" + rows("{n:5}  {v:5}") + "260 rows selected.\n", 2),
    "tabs and spaces": ("t level\n" + rows("{t} \t{v}"), 2),
    "decimal commas": ("t level\n" + rows("{n},5 {v},0"), 2),
    "Markdown": ("| t | level |\n|--:|:------|\n" + rows("| {n} | {v} |"), 2),
    "boxed": ("+---+---+\n| level | e |\n+---+---+\n" + rows("| {v} | {e} |") + "+---+---+\n", 1),
    "psql": (" e | level\n---+------\n" + rows(" {e} | {v}") + "(260 rows)\n\n", 2),
    "heavy bars": ("┃ t ┆ level ┃\n┣━━━╋━━━┫\n" + rows("┃ {n} ┆ {v} ┃"), 2),
    "R's vector": ('"level"\n' + rows('"{n}" {v}'), 2),
    "SQL Server": ("t           level\n----------- -----------\n" + rows("{n:11} {v:11}"), 2),
    "PowerShell": ("   t level event\n   - ----- -----\n" + rows("{n:4} {v:5} {e}"), 2),
    "vmstat": (
        ("procs --cpu--\n r level in\n" + rows(" 1 {v} {n}")).replace(
            " 9\n", " 9\nprocs --cpu--\n r level in\n"
        ),
        2,
    ),
    "summaries": ("t,level\n" + rows("{t},{v}") + "\nMean,62.5\nMax:,119\n", 2),
    "a unit in the name": ("Time [s],Level (V)\n" + rows("{t},{v}"), 2),
    "a unit of 1": ("t,level,u\ns,1,mV\n" + rows("{t},{v},{n}"), 2),
    "settings as wide": ("Samples,260\nRate,4\n\nevent,level\n" + rows("{e},{v}"), 2),
    "many settings": (
        "".join(f"Key{n}: on\n" for n in range(300)) + "t\tlevel\n" + rows("{t}\t{v}"),
        2,
    ),
    "tabs to line up": ("t\t\tlevel\n" + rows("{t}\t{v}"), 2),
    "narrow columns": (
        " a                   at  level\n" + rows("up 2024-01-31T10:00:{s:02} {v:6}"),
        3,
    ),
    "tuples": ("t,level\n" + rows("({n}, {v})"), 2),
    "a column named #": ("#  level  t\n" + rows("{n} {v} {t}"), 2),
    "an aligned comment": ("Rig 4\n\n# event      level\n" + rows("  file {e:5} {v}"), 2),
    "Excel": (workbook(Data=[["Export"], [], *CELLS[:1], ["s", "V"], *CELLS[1:]]), 2),
    "Parquet": (parquet(FRAME, row_group_size=100), 2),
    "Parquet in an archive": (gzip.compress(parquet(FRAME)), 2),
}


@pytest.mark.parametrize("form", EXPORTS)
def test_a_column_by_name_and_by_number(read, form):
    data, number = EXPORTS[form]
    assert read(data, column="level").values == LEVELS
    assert read(data, column=str(number), piece=61).values == LEVELS


@pytest.mark.parametrize("form", EXPORTS)
def test_several_columns_are_a_question(read, form):
    with pytest.raises(InputError, match="--column"):
        read(EXPORTS[form][0])


@pytest.mark.parametrize("form", ["{e},x{e}", "{e} {t}", "{e}\t{v}", "{e}", "{e} to{v}"])
def test_no_row_is_lost_for_want_of_a_header(read, form):
    assert read(rows(form), column="1").values == EVENTS


@pytest.mark.parametrize(
    ("text", "column", "values"),
    [
        (rows("{s} 1{s:02}"), "1", [n % 60 for n in range(260)]),
        (rows("{n:4}   {v:3} {e:5}   x"), "2", LEVELS),
        ("260 3\n" + rows("{t} {v} {n}"), "2", LEVELS),
        (rows("{t} {v} {e}").replace("open", "file was opened"), "2", LEVELS),
        (FRAME[["event"]].to_csv(), "2", EVENTS),
        ("at,event\nhh:mm:ss,text\n" + rows("10:00:{s:02},{e}"), "event", EVENTS),
        (" event\n-------\n" + rows(" {e}") + "(260 rows)\n", "event", EVENTS),
        ("2021,2022\n" + rows("{s},{v}"), "2022", LEVELS),
    ],
    ids=range(8),
)
def test_what_is_a_row_of_data(read, text, column, values):
    assert read(text, column=column).values == values


def test_half_of_a_name_picks_no_other_column(read):
    with pytest.raises(InputError, match=r"no column 'last'.* 'last event'"):
        read(FRAME.rename(columns={"event": "last event"}).to_string(), column="last")


def test_times_with_no_header_lose_no_step_and_pass_midnight(read):
    assert read("23:59:57\n23:59:59\n00:00:02\n00:00:03\n", diff=True).values == [2, 3, 1]
    times = np.array([0, 2, 5], "datetime64[s]")
    assert read(written(lambda file: np.save(file, times)), diff=True).values == [2, 3]


def test_one_ragged_row_does_not_make_columns_a_list(read):
    with pytest.raises(InputError, match="each line has 2 numbers"):
        read(rows("{n} {v}") + "7\n" + rows("{n} {v}"))


@pytest.mark.parametrize("name", ["v", "x1", "state"])
def test_a_column_of_bits_may_have_any_header(read, name):
    assert read(f"{name}\n" + "0\n1\n1\n" * 20).values == [0, 1, 1] * 20


@pytest.mark.parametrize("first", ["about 0,", "0\0,"])
def test_a_fault_in_another_column_loses_no_row(read, first):
    text = "t,level,event\n" + rows("{n},{v},{e}").replace("0,", first, 1)
    assert read(text, column="3").values == read(text, column="event").values == EVENTS


def test_a_header_can_be_declared_or_denied(read):
    numbered = "0,1\n" + rows("{v},{v}0")
    with pytest.raises(InputError, match="give --no-header, or --header"):
        read(numbered, column="1")
    assert read(numbered, column="0").values == LEVELS
    assert read(numbered, column="1", header=True).values == [10 * level for level in LEVELS]
    assert read(numbered, column="1", header=False).values == [0, *LEVELS]
    assert read("a,b\nc,d\n", column="2", header=False).values == ["b", "d"]


def test_cells_that_start_as_comments_do_are_data(read):
    assert read("colour,n\n#f00,1\nred,2\n# of,3\n", column="n").values == [1, 2, 3]
    assert read("t;n\n1;1\n;2\n#N/A;3\n4;4\n5;5\n", column="n").values == [1, 2, 3, 4, 5]


def test_an_empty_cell_in_aligned_columns_shifts_no_other(read):
    text = "     t   level   n\n" + rows("{n:6}{v:8}{s:4}")
    early, late = (text.replace(f"{n:6}{LEVELS[n]:8}", f"{n:6}{'':8}") for n in (5, 250))
    assert read(early, column="level").values == [*LEVELS[:5], None, *LEVELS[6:]]
    with pytest.raises(InputError, match="line 252 has 2 cells"):
        read(late, column="level")


RECORDS = FRAME.to_dict("records")


@pytest.mark.parametrize("piece", [3, 4096])
@pytest.mark.parametrize("indent", [None, 2])
def test_json_arrays(read, indent, piece):
    def values(data, **options):
        return read(json.dumps(data, indent=indent), piece=piece, **options).values

    assert values(RECORDS, column="event") == values(EVENTS) == EVENTS
    assert values(CELLS[1:], column="2") == LEVELS
    assert values([12345, "a", None, -1.0e3, True]) == [12345, "a", None, -1000, 1]
    with pytest.raises(InputError, match="the columns are 'time', 'level', 'event'"):
        values(RECORDS)


DOCUMENTS = [
    *(FRAME.to_json(orient=orient) for orient in ("columns", "split", "table", "index")),
    json.dumps(FRAME.to_dict("list"), indent=1),
    json.dumps({"n": 260, "result": {"rows": RECORDS}}),
    json.dumps(CELLS),
]


@pytest.mark.parametrize("text", DOCUMENTS, ids=range(len(DOCUMENTS)))
def test_a_table_within_json(read, text):
    assert read(text, column="event", piece=999).values == EVENTS
    with pytest.raises(InputError, match="--column"):
        read(text)


def test_the_one_long_list_in_a_json_object(read):
    many = LEVELS * 1_500  # past the limit of a line
    assert read(json.dumps({"size": [1], "data": many, "ok": True}, indent=1)).values == many
    assert read(json.dumps({"a": RECORDS, "b": RECORDS[:9]}), column="b.level").values == LEVELS[:9]
    with pytest.raises(InputError, match="not a single value"):  # in the order 0, 1, 10
        read(json.dumps(json.loads(FRAME.to_json()), sort_keys=True), column="level")


def test_accents_are_composed_in_json_and_parquet(read):
    words = ["\xe9", "e\u0301"]
    assert read(json.dumps(words)).values == read(parquet({"a": words})).values == ["\xe9"] * 2


def test_json_objects_over_several_lines(read):
    text = "\n".join(json.dumps(record, indent=2) for record in RECORDS)
    assert read(text, column="event").values == EVENTS


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('["a", "b"', "cut off after item 2"),
        ('["a" "b"]', "item 2 is not JSON"),
        ('["a", "' + "b" * 2_000_000, "item 2 .* limit is 1,048,576"),
    ],
    ids=range(3),
)
def test_bad_json_arrays(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text, format="json")


def test_the_journal_gives_some_fields_as_bytes(read):
    text = "".join(json.dumps({"MESSAGE": m}) + "\n" for m in ["é", [195, 169], [27, 255]])
    assert read(text, column="message").values == ["é", "é", "\x1b\\xff"]


def test_the_sheet_is_the_one_with_the_column_or_else_a_question(read):
    book = workbook(Notes=[["By the night shift"]], A=CELLS, B=[["event"], ["x"], [None], ["y"]])
    assert read(book, column="level").values == LEVELS
    assert read(book, column="event", sheet="b").values == ["x", None, "y"]
    with pytest.raises(InputError, match="--sheet; the sheets are 'A', 'B'"):
        read(book, column="event")


def test_the_types_of_parquet_and_excel(read):
    times = [datetime(2024, 1, 31) + timedelta(seconds=s) for s in (0, 2, 5)]
    table = {
        "kind": pa.array(["a", None, "b"]).dictionary_encode(),
        "big": [2**62 + 1, None, 2**62],
        "real": [0.125, float("nan"), 2.5],
        "in": [{"a": 1, "b": "x"}, None, {"a": 2, "b": "y"}],
        "at": times,
        "list": [[1], [], [2]],
    }
    data = parquet(table)
    assert read(data, column="kind").values == ["a", None, "b"]
    assert read(data, column="big").values == [2**62 + 1, None, 2**62]
    assert read(data, column="real", bins=(1.0,)).values == [0, None, 1]
    assert read(data, column="in.b").values == ["x", None, "y"]
    assert read(data, column="at", diff=True).values == [2, 3]
    with pytest.raises(InputError, match="holds lists"):
        read(data, column="7")
    book = workbook(A=[["at", "real"], *zip(times, [0.125, "=1/0", 2.5], strict=True)])
    assert read(book, column="at", diff=True).values == [2, 3]
    assert read(book, column="real", bins=(1.0,)).values == [0, None, 1]


def rewritten(book, part, old, new):
    out = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(book)) as source, zipfile.ZipFile(out, "w", 8) as target:
        for name in source.namelist():
            target.writestr(name, source.read(name).replace(old, new, part in name))
        target.writestr("padding", RANDOM.randbytes(100_000))
    return out.getvalue()


@pytest.mark.parametrize(
    ("part", "old", "new", "message"),
    [
        ("sheet2", b"<row", b"<row/>" * 3_000_000 + b"<row", "over 100 times its size"),
        ("sheet2", b"<v>", b"<v>" + b"1" * 5_000_000, "over 4 MiB"),
        ("styles", b"<fonts", b"<!--row>-->" * 500_000 + b"<fonts", "over 4 MiB"),
        ("sheet2", b'<row r="3"', b'<row r="2000000000"', "over 1,000 rows"),
    ],
    ids=range(4),
)
def test_a_workbook_that_unpacks_past_a_limit_is_refused(
    read, monkeypatch, part, old, new, message
):
    monkeypatch.setattr("streamentropy._readers.formats.tables.excel._MOST_ROWS", 1000)
    with pytest.raises(InputError, match=message):
        read(rewritten(workbook(A=CELLS[:3]), part, old, new), column="level")


def test_parquet_that_unpacks_past_a_limit_is_refused(read):
    data = parquet({"a": ["x" * 70_000_000]}, compression="zstd")
    declared = pq.read_metadata(io.BytesIO(data)).row_group(0).column(0).total_uncompressed_size
    size = bytes((2 * declared >> shift) & 127 | 128 * (shift < 21) for shift in (0, 7, 14, 21))
    data = data.replace(size, b"\x82\x80\x80\x00")
    assert pq.read_metadata(io.BytesIO(data)).row_group(0).column(0).total_uncompressed_size == 1
    with pytest.raises(InputError, match="over 100 times its size"):
        read(data)
    repeated = pa.DictionaryArray.from_arrays(np.zeros(100_000, np.int32), ["x" * 1_000_000])
    with pytest.raises(InputError, match="in row 1 is longer than"):
        read(parquet({"a": repeated}, store_schema=False, write_statistics=False))


@pytest.mark.parametrize("form", ["Excel", "Parquet"])
def test_a_file_that_is_read_whole_cannot_be_followed_or_cut(read, tmp_path, form):
    (path := tmp_path / "table").write_bytes(data := EXPORTS[form][0])
    with pytest.raises(SettingsError, match="leave out --follow"):
        open_input(path, ReadOptions(column="level"), follow=True)
    with pytest.raises(InputError, match="damaged"):
        read(data[:-30], column="level")


def test_the_libraries_are_loaded_only_for_their_files_and_the_extra_is_named(tmp_path):
    program = """
import io, sys
from streamentropy._cli.main import build_parser
from streamentropy._readers import ReadOptions, open_input
build_parser()
names = ["pyarrow", "openpyxl", "backports.zstd", "compression.zstd"]
print(set(names[:3]) & set(sys.modules))
sys.modules.update(dict.fromkeys(names))
for data, format in (b"", "parquet"), (b"", "xlsx"), (b"\\x28\\xb5\\x2f\\xfd", "bytes"):
    try:
        list(open_input(io.BytesIO(data), ReadOptions(format=format)))
    except ValueError as error:
        print(str(error).rpartition(": ")[2])
"""
    said = subprocess.check_output([sys.executable, "-c", program], text=True)
    assert said == "set()\n" + "pip install 'streamentropy[formats]'\n" * 3


@pytest.mark.parametrize("seed", range(24))
def test_aligned_columns_that_one_space_parts(read, seed):
    g, rows = np.random.default_rng(seed), 60
    columns = {
        "level": g.integers(-99, 99, rows),
        "mode": g.choice(["up", "idle", "overheated"], rows),
        "event": g.choice(["ok", "link down", "fan has failed"], rows),
        "when": pd.date_range("2024-01-01", periods=rows, freq="min").astype(str),
    }
    table = pd.DataFrame({name: columns[name] for name in g.permutation(list(columns))[:3]})
    text = table.to_string(index=seed % 3 == 1)
    if seed % 3 == 2:
        cells = [list(table), *table.astype(str).to_numpy()]
        widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
        text = "\n".join(" ".join(map(str.ljust, row, widths)).rstrip() for row in cells)
    for name in table:
        assert read(f"Rig 4, second run\n{text}\n".encode(), column=name).values == list(
            table[name]
        )


def test_short_rows_at_the_top_of_a_ragged_log_are_data(read):
    events = random.Random(1).choices(["open", "read", "close"], k=300)
    tails = ["", " a", *[" a b", " a b", ""] * 100]
    text = "".join(f"10:00:{n % 60:02} {event}{tails[n]}\n" for n, event in enumerate(events))
    assert read(text, column="2").values == events


def test_addresses_are_not_numbers_with_points_between_thousands(read):
    hosts = [f"10.200.100.{100 + n % 7}" for n in range(50)]
    found = read("\n".join(["host", *hosts]), "a.csv")
    assert (found.values, "decimal" in found.description) == (hosts, False)
    assert "decimal" not in read("from 10.200.100.123 ok\n" * 50, format="words").description
    amounts = read("sum\n10.200.100.123\n10.200.100.923\n", "a.csv").values
    assert amounts == [10_200_100_123, 10_200_100_923]


@pytest.mark.parametrize("start", [b"fLaC\0", b"OggS\0", b".snd\0", b"FORM\0"])
def test_sound_that_is_not_opened_is_said_to_be_so(read, start):
    assert "was not unpacked" in read(start + random.Random(0).randbytes(500)).description


@pytest.mark.parametrize("column", ["2", "state"])
def test_a_commented_header_that_is_not_aligned_joins_no_numbers(read, column):
    rows, text = [(n / 10, n % 4, 700 + n) for n in range(100)], io.StringIO()
    np.savetxt(text, rows, header="time (s)   state   adc (mV)")
    assert read(text.getvalue(), column=column).values == [state for _, state, _ in rows]
