"""What all commands share."""

import pytest

from tests.support import run_cli

NASTY = "\x1b]0;title\x07\n"


@pytest.mark.parametrize("args", [["streams", NASTY], ["estimate", "-", f"--{NASTY}"], [NASTY]])
def test_usage_errors_escape_control_characters(args):
    done = run_cli(*args)
    assert done.returncode == 2
    assert r"\x1b]0;title\x07\n" in done.stderr.splitlines()[-1]
    assert done.stderr.replace("\n", "").isprintable()
