"""Kernels are documented, and their cache goes stale with any file of the core."""

import ast
import shutil
import subprocess
import sys
from pathlib import Path

from streamentropy import _core
from streamentropy._core.jit import compiling

CORE = Path(_core.__file__).parent
PROGRAM = """
from collections import namedtuple
from streamentropy._core.jit import compiling

compiling._source_stamp = lambda: {checksum}
{name} = namedtuple("{name}", "value")

@compiling.kernel
def first(row):
    return row.value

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
    assert compiling._CORE == CORE
    monkeypatch.setattr(compiling, "_CORE", copy)
    checksum = compiling._source_stamp.__wrapped__
    for path in filter(Path.is_file, copy.rglob("*")):
        before = checksum()
        path.write_bytes(path.read_bytes() + b"\n")
        assert checksum() != before, path


def test_a_cached_kernel_is_used_only_under_the_same_checksum(tmp_path):
    def cache_hits(name, checksum):
        (tmp_path / "program.py").write_text(PROGRAM.format(name=name, checksum=checksum))
        command = [sys.executable, "-B", "-c", "import program"]
        value, hits = map(int, subprocess.check_output(command, cwd=tmp_path).split())
        assert value == 7
        return hits

    assert [cache_hits("Row", checksum) for checksum in (1, 1, 2)] == [0, 1, 0]
    assert cache_hits("Renamed", 3) == 0  # the stale index names a class that is gone
