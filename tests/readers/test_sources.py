"""Pipes, and files that grow, are rotated or are truncated."""

import os
from concurrent.futures import ThreadPoolExecutor

import pytest

from streamentropy import InputError
from streamentropy._readers import FORMATS, ReadOptions, open_input, reading
from tests.readers.reading import read_path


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
