"""Compiled kernels check no bounds. Run as plain Python, an index out of range raises."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

EXACTNESS = (
    "tests/core/test_exact.py",
    "tests/core/alerts/change/test_scan.py",
    "tests/core/stats/test_captures.py::test_the_period_and_its_frames_equal_the_reference",
    "tests/core/stats/test_captures.py::test_exact_matches_find_frames_on_a_large_alphabet",
)
TWINS = "tests.core.jit.plain_intrinsics"


def python_without_jit(*args):
    return subprocess.run(
        [sys.executable, *args],
        cwd=Path(__file__).parents[3],
        env={**os.environ, "NUMBA_DISABLE_JIT": "1"},
        capture_output=True,
        text=True,
        check=False,
    )


def test_the_exactness_tests_stay_in_bounds():
    options = "-q", "-x", "-p", TWINS, "-p", "no:cacheprovider"
    done = python_without_jit("-m", "pytest", *options, *EXACTNESS)
    assert done.returncode == 0, done.stdout + done.stderr


@pytest.mark.parametrize(
    ("fault", "raised_in"),
    [
        ("from streamentropy._core.window import text; text.PADDING = 0", "compare_bytes"),
        ("from streamentropy._core.metrics import surprises as s; s.BLOCKS = 1", "_sweep"),
    ],
    ids=["a vector past the text", "an index past the sums"],
)
def test_a_planted_fault_raises(fault, raised_in):
    estimate = "import streamentropy as se; se.estimate(bytes(range(7)) * 50, depth=4)"
    done = python_without_jit("-c", f"import {TWINS}; {fault}; {estimate}")
    assert done.stderr.splitlines()[-1].startswith("IndexError"), done.stderr
    assert f"in {raised_in}" in done.stderr
