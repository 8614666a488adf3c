"""Running the command, waiting on conditions and comparing estimates."""

import subprocess
import sys
import time

import pytest

CLI = [sys.executable, "-m", "streamentropy"]


def run_cli(*args, input=None, **options):
    """Run a command to its end. `input` may be bytes or text; the output is text."""
    data = input.encode() if isinstance(input, str) else input or b""
    done = subprocess.run(
        [*CLI, *map(str, args)],
        input=data,
        capture_output=True,
        timeout=240,
        check=False,
        **options,
    )
    done.stdout, done.stderr = done.stdout.decode(), done.stderr.decode()
    return done


def wait_for(condition, timeout=60):
    """Poll until `condition()` is true, and return its value."""
    deadline = time.monotonic() + timeout
    while not (value := condition()):
        assert time.monotonic() < deadline, f"still waiting after {timeout} s"
        time.sleep(0.02)
    return value


def assert_same(actual, expected, path="estimate"):
    """Two estimates, or any parts of their JSON forms, agree to 1e-9."""
    actual, expected = (x.to_dict() if hasattr(x, "to_dict") else x for x in (actual, expected))
    if isinstance(expected, dict):
        for name, value in expected.items():
            assert_same(actual[name], value, f"{path}.{name}")
    elif isinstance(expected, list):
        assert len(actual) == len(expected), path
        for index, value in enumerate(expected):
            assert_same(actual[index], value, f"{path}[{index}]")
    elif isinstance(expected, float):
        assert actual == pytest.approx(expected, rel=1e-9, abs=1e-9), f"{path}: {actual} {expected}"
    else:
        assert actual == expected, f"{path}: {actual} {expected}"
