"""Pipes, and files that grow, are rotated or are truncated."""

import gzip
import io
import os
from concurrent.futures import ThreadPoolExecutor

import pytest

from streamentropy import InputError, SettingsError
from streamentropy._readers import FORMATS, ReadOptions, open_input, reading
from tests.readers.reading import collect, read_path


@pytest.fixture(autouse=True)
def short_waits(monkeypatch):
    monkeypatch.setattr(reading, "_SHORT_WAIT", 0.05)
    monkeypatch.setattr(reading, "_LONG_WAIT", 0.05)


def next_tokens(opened, batches):
    return [opened.vocabulary.tokens[symbol] for symbol in next(batches).symbols]


def append(path, text):
    with path.open("a") as file:
        file.write(text)


def test_a_pipe_yields_before_it_closes(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    with ThreadPoolExecutor() as pool:
        opening = pool.submit(open_input, str(tmp_path / "pipe"), ReadOptions(format="words"))
        with open(tmp_path / "pipe", "wb", buffering=0) as pipe:
            pipe.write(b"open clo")
            opened = opening.result()
            batches = iter(opened)
            assert next_tokens(opened, batches) == ["open"]
            pipe.write(b"se\n")
            assert next_tokens(opened, batches) == ["close"]
    with opened:
        assert list(batches) == []


def test_following_a_table_through_growth_rotation_and_truncation(tmp_path):
    log = tmp_path / "log.csv"
    log.write_text("t,event\n1,a\n")
    with open_input(str(log), ReadOptions(column="event"), follow=True) as opened:
        batches = iter(opened)
        assert next_tokens(opened, batches) == ["a"]
        append(log, "2,b\n")
        log.rename(tmp_path / "log.1")
        log.write_text("t,event\n3,c\n")
        assert next_tokens(opened, batches) == ["b"]
        assert next_tokens(opened, batches) == ["c"]
        log.write_text("t,event\n4,longer than before\n")
        assert next_tokens(opened, batches) == ["longer than before"]


def test_a_missing_file_and_a_folder(tmp_path):
    with pytest.raises(InputError, match="absent: no such file"):
        read_path(tmp_path / "absent")
    with pytest.raises(InputError, match="is a folder"):
        read_path(tmp_path)


@pytest.mark.parametrize("format", FORMATS)
def test_an_empty_file_has_no_symbols(read, format):
    assert read(b"", format=format).values == []


def test_a_path_object_and_open_files_read_as_the_path_does(tmp_path):
    text = "name\né\nb\né\n"
    (path := tmp_path / "t.csv").write_text(text, "cp1252")
    (packed := tmp_path / "t.csv.gz").write_bytes(gzip.compress(text.encode()))
    with path.open("rb") as raw, path.open(encoding="cp1252") as decoded, gzip.open(packed) as gz:
        for origin in path, raw, decoded, gz, io.StringIO(text), io.BytesIO(packed.read_bytes()):
            with open_input(origin, ReadOptions(column="name")) as opened:
                assert collect(opened).values == ["é", "b", "é"]
            assert not getattr(origin, "closed", False)


def test_open_files_that_cannot_be_read():
    with pytest.raises(InputError, match="open it as 'rb'"):
        open_input(io.TextIOWrapper(io.BytesIO(b"\xff"), "utf-8"), ReadOptions())
    with pytest.raises(SettingsError, match="cannot be followed"):
        open_input(io.BytesIO(), ReadOptions(), follow=True)
