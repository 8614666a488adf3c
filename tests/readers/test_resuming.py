"""Going on from a place in a file, through rotations, and reading as an earlier input was read."""

import gzip
import os
import shutil
from itertools import count

import numpy as np
import pytest

from streamentropy import SettingsError
from streamentropy._core.encoding.tokens import Numbered
from streamentropy._readers import ReadOptions, open_input, reading
from streamentropy._readers.resuming import Remembered, ResumableInput, Start, files_since

LINES = ReadOptions(format="lines")
SECONDS = count(10**9)


@pytest.fixture(autouse=True)
def short_waits(monkeypatch):
    monkeypatch.setattr(reading, "_SHORT_WAIT", 0.0)
    monkeypatch.setattr(reading, "_LONG_WAIT", 0.0)
    monkeypatch.setattr("streamentropy._readers.source._POLL", 0.001)


def append(path, text):
    with path.open("a") as file:
        file.write(text)
    os.utime(path, (now := next(SECONDS), now))


class Sender:
    """Each `run` is a process that starts, takes all there is, and dies."""

    def __init__(self, path):
        self.path, self.place, self.remembered = str(path), None, None

    def run(self, options=LINES, follow=True, from_end=False):
        start, values, silences = None, [], 0
        if follow and self.place:
            earlier = files_since(self.path, self.place.mark, options, sure=True)
            start = None if earlier is None else Start(self.place, earlier)
        kept = self.remembered and Remembered.unpacked(self.remembered.packed())
        with ResumableInput(
            self.path, options, kept, start, follow=follow, from_end=from_end
        ) as source:
            for data, _ in source.pieces():
                tokens = isinstance(data, Numbered)
                values += [data.tokens[n] for n in data.numbers] if tokens else data.tolist()
                if len(data) or self.place is None:
                    self.place, self.remembered = source.place, source.remembered
                if (silences := 0 if len(data) else silences + 1) > 30:
                    break
        return values


def rename(log, name):
    log.rename(log.with_name(name))


def copy_and_truncate(log, name):
    shutil.copy2(log, log.with_name(name))
    log.write_text("")


def compress(log, name):
    (packed := log.with_name(f"{name}.gz")).write_bytes(gzip.compress(log.read_bytes()))
    shutil.copystat(log, packed)
    log.rename(log.with_name("held"))  # or the next file might get its inode
    log.with_name("held").write_text("")


@pytest.mark.parametrize("rotate", [rename, copy_and_truncate, compress])
@pytest.mark.parametrize("names", [("app.log.2", "app.log.1"), ("app-0130.log", "app-0131.log")])
def test_it_goes_on_through_rotations_that_it_did_not_see(tmp_path, rotate, names):
    sender = Sender(log := tmp_path / "app.log")
    append(log, "a\nb\nhalf a")
    assert sender.run() == ["a", "b"]
    assert sender.run() == []
    append(log, " line\nc\n")
    for name, text in zip(names, ("d\n", "e\nf\n"), strict=True):
        rotate(log, name)
        append(log, text)
    for other in "app.log.bak", "app-error.log", "other.log.1":
        append(tmp_path / other, "not ours\n")
    assert sender.run() == ["half a line", "c", "d", "e", "f"]
    append(log, "g\n")
    assert sender.run() == ["g"]


@pytest.mark.parametrize("rotate", [rename, compress])
def test_a_new_file_that_begins_as_the_old_one_did_is_new(tmp_path, rotate):
    sender = Sender(log := tmp_path / "app.log")
    append(log, "a\nb\n")
    sender.run()
    rotate(log, "app.log.1")
    append(log, "a\nb\nc\n")
    assert sender.run() == ["a", "b", "c"]


def test_a_file_that_was_rewritten_is_new_and_a_copy_put_in_its_place_is_not(tmp_path):
    sender = Sender(log := tmp_path / "app.log")
    append(log, "a\nb\n")
    sender.run()
    log.write_text("c\nd\ne\n")
    assert sender.run() == ["c", "d", "e"]
    (copy := tmp_path / "saved").write_text("c\nd\ne\nf\n")
    copy.replace(log)
    assert sender.run() == ["f"]


@pytest.mark.parametrize(
    ("name", "options", "old", "new", "values"),
    [
        ("t.csv", ReadOptions(column="v"), "t,v\n1,a\n2,1.5\n", "3,c\n", ["c"]),
        ("t.jsonl", ReadOptions(column="v"), '{"v": "a"}\n{"v": ', '"b"}\n', ["b"]),
        ("t.bin", ReadOptions(), "abc", "de", [100, 101]),
    ],
)
def test_from_the_end_holds_across_a_restart(tmp_path, name, options, old, new, values):
    sender = Sender(file := tmp_path / name)
    append(file, old)
    with open_input(str(file), options, follow=True, from_end=True) as watched:
        assert sender.run(options, from_end=True) == []
        sender.remembered = None
        append(file, new)
        assert len(next(iter(watched)).symbols) == len(values)
    assert sender.run(options, from_end=True) == values
    assert sender.run(options, from_end=True) == []


def test_a_later_input_goes_on_with_the_templates_that_were_learnt(tmp_path):
    sender = Sender(log := tmp_path / "auth.log")
    append(log, "Dec 24 10:15:01 atlas sshd[71]: Accepted key for alice from 10.0.0.1\n")
    (first,) = sender.run(ReadOptions(templates=True))
    rename(log, "auth.log.1")
    append(log, "Dec 25 09:00:07 orion sshd[98]: Accepted key for bob from 10.0.0.2\n")
    assert sender.run(ReadOptions()) == [first] != Sender(log).run(ReadOptions(templates=True))


@pytest.mark.parametrize("bins", [8, "auto", (-1.0, 0.5)])
def test_a_later_input_is_binned_as_if_it_had_followed_the_first(tmp_path, bins):
    numbers = np.random.default_rng(0).normal(size=10_600) + np.arange(10_600) // 10_300
    first = 100 if bins == "auto" else 10_300
    sender = Sender(file := tmp_path / "t.csv")

    def send(part, options):
        file.write_text("t,v\n" + "".join(f"0,{number}\n" for number in part))
        return sender.run(options, follow=False)

    options = ReadOptions(column="v", bins=bins)
    whole = send(numbers, options)
    sender.remembered = None
    parts = send(numbers[:first], options) + send(numbers[first:-100], ReadOptions())
    assert parts + send(numbers[-100:], options) == whole


@pytest.mark.parametrize(
    ("first", "name", "options", "message"),
    [
        (ReadOptions(bins=4), "b.txt", ReadOptions(bins=8), "--bins 4, not with --bins 8"),
        (ReadOptions(bins=2), "b.txt", ReadOptions(bins=(9.5,)), "not at other edges"),
        (LINES, "b.txt", ReadOptions(format="words"), "as lines, not as words"),
        (LINES, "b.txt", ReadOptions(mask=True), "without --mask, not with --mask"),
        (ReadOptions(match="1"), "b.txt", ReadOptions(match="2"), "'1', not with --match '2'"),
        (ReadOptions(), "b.hex", ReadOptions(), r"\(--format words\), not as hex"),
    ],
)
def test_another_way_of_reading_is_refused(tmp_path, first, name, options, message):
    sender = Sender(file := tmp_path / "a.txt")
    append(file, "12\n3\n145\n6\n" * 30)
    sender.run(first, follow=False)
    sender.path = str(file.rename(tmp_path / name))
    with pytest.raises(SettingsError, match=message):
        sender.run(options, follow=False)


def test_differences_go_on_across_restarts_and_rotations(tmp_path):
    sender = Sender(log := tmp_path / "times.log")
    append(log, "10\n11\n13\n")
    assert sender.run(ReadOptions(format="lines", diff=True)) == [1, 2]
    append(log, "16\n")
    rename(log, "times.log.1")
    append(log, "20\n")
    assert sender.run() == [3, 4]
    append(log, "25\n")
    assert sender.run() == [5]


def test_the_type_of_samples_is_remembered(tmp_path):
    sender = Sender(capture := tmp_path / "noise.raw")
    data = np.array([300, 301, 299, 350], ">i2").tobytes()
    capture.write_bytes(data[:5])
    assert sender.run(ReadOptions(dtype=">i2", diff=True)) == [1]
    with capture.open("ab") as file:
        file.write(data[5:])
    assert sender.run(ReadOptions()) == [-2, 51]
    assert sender.run(ReadOptions(), follow=False) == [1, -2, 51]
    with pytest.raises(SettingsError, match="with --dtype '>i2', not with --dtype 'int16'"):
        sender.run(ReadOptions(dtype="<i2"))


def test_a_live_flat_start_is_sent_at_once_and_the_bins_are_cut_after_it(tmp_path):
    sender = Sender(log := tmp_path / "level.log")
    append(log, "0\n" * 500)
    assert sender.run(ReadOptions(bins=4)) == [1] * 500
    meaning = sender.remembered.packed()[0]
    append(log, "1\n2\n3\n4\n" * 100)
    assert sender.run(ReadOptions()) == [0, 1, 2, 3] * 100
    append(log, "9\n")
    assert sender.run(ReadOptions()) == [3]
    assert sender.remembered.packed()[0] == meaning
