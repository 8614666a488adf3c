"""Imports run one way, and the core has no I/O."""

import ast
import subprocess
import sys
from importlib.util import resolve_name
from pathlib import Path

import pytest

import streamentropy

PACKAGE = Path(streamentropy.__file__).parent
MAY_IMPORT = {
    "_core": set(),
    "_readers": {"_core"},
    "_local": {"_core"},
    "_client": {"_core"},
    "_cluster": {"_core", "_local"},
    "_service": {"_core", "_local", "_client", "_cluster"},
    "_cli": {"_core", "_readers", "_local", "_client", "_cluster", "_service"},
}
OUTSIDE_WORLD = {"aiohttp", "asyncio", "os", "psutil", "ray", "socket", "sqlite3", "subprocess"}


def imports_of(layer):
    for path in (PACKAGE / layer).rglob("*.py"):
        package = ".".join(path.relative_to(PACKAGE.parent).parts[:-1])
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                yield from (alias.name.split(".") for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                yield resolve_name("." * node.level + (node.module or ""), package).split(".")


@pytest.mark.parametrize("layer", MAY_IMPORT)
def test_a_layer_imports_only_those_below_it(layer):
    names = list(imports_of(layer))
    ours = {name[1] if len(name) > 1 else "" for name in names if name[0] == "streamentropy"}
    assert ours <= MAY_IMPORT[layer] | {layer}
    assert layer == "_cluster" or all(name[0] != "ray" for name in names)


def test_the_core_has_no_io():
    assert not {name[0] for name in imports_of("_core")} & OUTSIDE_WORLD


def test_estimating_in_process_loads_no_ray():
    program = (
        "import sys, streamentropy as se; se.estimate(bytes(999)); se.Estimator().estimate()\n"
        "print({'ray', 'aiohttp'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == "set()\n"
