"""`streamentropy symbols`."""

import subprocess
import sys

import pytest

COMMAND = [sys.executable, "-m", "streamentropy", "symbols"]


@pytest.mark.parametrize(
    ("data", "flags", "lines", "said"),
    [
        (b"\0\xff", "", ["0", "255"], "Read as bytes.\n2 symbols.\n"),
        (b">a\nAC\n>b\nG\n", "", ["A", "C", "", "G"], "2 records"),
        (
            b"t,v\n1,\n2,a\x1b[2J\n3,\n4,\n5,b\n6,\n",
            "--column v",
            ["a\\x1b[2J", "", "b"],
            "4 missing",
        ),
        (b"1\n3\n9\n", "--diff --bins 5,", ["under 5", "5 or more"], "each less the one before"),
    ],
)
def test_one_symbol_a_line_and_an_empty_line_between_segments(data, flags, lines, said):
    done = subprocess.run(
        [*COMMAND, "-", *flags.split()], input=data, capture_output=True, check=True
    )
    assert done.stdout.decode().splitlines() == lines
    assert said in done.stderr.decode()


def test_any_number_of_tokens_is_printed_until_the_reader_leaves(tmp_path):
    (path := tmp_path / "ids").write_text("".join(f"id{n}\n" for n in range(150_000)))
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([*COMMAND, path, "--format", "lines"], **pipes) as process:
        assert all(process.stdout.readline() == f"id{n}\n" for n in range(70_000))
        process.stdout.close()
        assert process.stderr.read() == "Read as lines, decoded as UTF-8.\n"
    assert process.returncode == 0
