"""A few of the crashes of `python -m benchmarks.crashes`, which forks and so runs apart."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

pytestmark = pytest.mark.slow

NO_TRANSACTIONS = """from streamentropy._service.store.database import Database
Database._apply = lambda self, group: [self._outcome(write) for write in group]"""


def crashes(*arguments, planted=""):
    program = f"{planted}\nfrom benchmarks.crashes.__main__ import main\nmain()"
    command, root = [sys.executable, "-c", program, *arguments], Path(__file__).parents[2]
    return subprocess.run(command, cwd=root, capture_output=True, text=True, check=False)


def test_kills_during_and_after_each_migration_lose_nothing():
    done = crashes("format-1-alerts", "format-2", "--crashes=1")
    assert done.returncode == 0, done.stderr
    assert re.search(r"^  migrating +4$", done.stdout, re.MULTILINE)


def test_a_store_without_transactions_is_caught():
    done = crashes("format-1-alerts", planted=NO_TRANSACTIONS)
    assert (done.returncode, done.stdout) == (1, "")
    assert re.search(r"in disturbed|in outcome|assert_same\(trial", done.stderr), done.stderr
