"""Kernels are documented, and their cache is compiled again if it is stale or damaged."""

import ast
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from streamentropy import _core
from streamentropy._core.jit import cache

CORE = Path(_core.__file__).parent
PROGRAM = """
from collections import namedtuple
from streamentropy._core.jit import cache, compiling

cache._source_stamp = lambda: {checksum}
SCALE = {checksum}  # as if from another file: numba does not notice a change in it
{name} = namedtuple("{name}", "value")

@compiling.kernel
def first(row):
    return row.value * SCALE

print(first({name}(7)), sum(first.stats.cache_hits.values()))
"""


def test_every_kernel_has_a_docstring():
    docstrings = {
        f"{path.relative_to(CORE)}: {node.name}": ast.get_docstring(node)
        for path in CORE.rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(node, ast.FunctionDef)
        and {"kernel", "inline"} & set(map(ast.unparse, node.decorator_list))
    }
    assert len(docstrings) > 50
    assert [name for name, docstring in docstrings.items() if not docstring] == []


def test_the_checksum_covers_every_file_of_the_core(tmp_path, monkeypatch):
    copy = shutil.copytree(CORE, tmp_path / "_core", ignore=shutil.ignore_patterns("__pycache__"))
    assert cache._CORE == CORE
    monkeypatch.setattr(cache, "_CORE", copy)
    checksum = cache._source_stamp.__wrapped__
    for path in filter(Path.is_file, copy.rglob("*")):
        before = checksum()
        path.write_bytes(path.read_bytes() + b"\n")
        assert checksum() != before, path


def cache_hits(folder, name="Row", checksum=1, first=""):
    (folder / "program.py").write_text(PROGRAM.format(name=name, checksum=checksum))
    command = [sys.executable, "-B", "-c", f"{first}\nimport program"]
    value, hits = map(int, subprocess.check_output(command, cwd=folder).split())
    assert value == 7 * checksum
    return hits


def test_a_cached_kernel_is_used_only_under_the_same_checksum(tmp_path):
    assert [cache_hits(tmp_path, checksum=checksum) for checksum in (1, 1, 2)] == [0, 1, 0]
    assert cache_hits(tmp_path, "Renamed", 3) == 0  # the stale file names a class that is gone


@pytest.mark.slow
def test_a_damaged_file_is_compiled_again_and_replaced(tmp_path):
    cache_hits(tmp_path)
    files = {path: path.read_bytes() for path in tmp_path.glob("__pycache__/*")}
    for damage in (
        lambda data: b"",
        lambda data: data[:-99],
        lambda data: data.replace(b"first", b"frist"),
    ):
        for path, data in files.items():
            path.write_bytes(damage(data))
        assert cache_hits(tmp_path) == 0
    assert cache_hits(tmp_path) == 1


@pytest.mark.slow
def test_a_full_disk_leaves_no_stale_kernel_in_use(tmp_path):
    full = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (4096, 4096))"
    cache_hits(tmp_path, checksum=1)
    assert cache_hits(tmp_path, checksum=2, first=full) == 0
    assert len(list(tmp_path.glob("__pycache__/*"))) == 1
    assert [cache_hits(tmp_path, checksum=2) for _ in range(2)] == [0, 1]
