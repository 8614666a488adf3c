"""Folders stay small, imports run one way, and the core has no I/O."""

import ast
import subprocess
import sys
from collections import Counter
from graphlib import TopologicalSorter
from importlib.util import resolve_name
from pathlib import Path

import pytest

import streamentropy

PACKAGE = Path(streamentropy.__file__).parent
MOST_MODULES = 14  # directly in one folder
MAY_IMPORT = {
    "_core": set(),
    "_protocol": {"_core"},
    "_readers": {"_core"},
    "_local": {"_core", "_readers"},
    "_client": {"_core", "_protocol"},
    "_cluster": {"_core", "_local"},
    "_service": {"_core", "_protocol", "_local", "_cluster"},
    "_cli": {"_core", "_protocol", "_readers", "_local", "_client", "_cluster", "_service"},
}
# From the bottom: a part of the core may import only those before it.
CORE_ORDER = [
    "errors",
    "settings",
    "keywords",
    "phrases",
    "drawing",
    "results",
    "jit",
    "encoding",
    "prediction",
    "window",
    "trie",
    "metrics",
    "shards",
    "stats",
    "alerts",
    "stream",
    "monitor",
    "warm",
]
OUTSIDE_WORLD = {
    *("aiohttp", "asyncio", "http", "io", "logging", "multiprocessing", "os", "pathlib", "psutil"),
    *("ray", "shutil", "socket", "sqlite3", "subprocess", "tempfile", "urllib"),
}


def dotted(path):
    return ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts)


PATHS = {dotted(path).removesuffix(".__init__"): path for path in PACKAGE.rglob("*.py")}
TREES = {module: ast.parse(path.read_text(encoding="utf-8")) for module, path in PATHS.items()}


def imports_of(module):
    """The modules that it imports anywhere: at the top, inside a function or only for types."""
    for node in ast.walk(TREES[module]):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            relative = "." * node.level + (node.module or "")
            source = resolve_name(relative, dotted(PATHS[module].parent))
            for alias in node.names:
                yield name if (name := f"{source}.{alias.name}") in PATHS else source


IMPORTS = {module: set(imports_of(module)) for module in PATHS}


def within(package, modules):
    return {name for name in modules if f"{name}.".startswith(f"{package}.")}


def parts_of(package, modules):
    """The package's own modules and folders that these lie in; "" stands for its `__init__`."""
    return {f"{name}.".split(".")[package.count(".") + 1] for name in within(package, modules)}


def imported_by(package):
    return {name for module in within(package, PATHS) for name in IMPORTS[module]}


def importers_of(package):
    return {module for module, names in IMPORTS.items() if within(package, names)}


def test_no_folder_is_crowded():
    sizes = Counter(path.parent for path in PATHS.values())
    assert {folder: size for folder, size in sizes.items() if size > MOST_MODULES} == {}


def test_every_part_has_its_place_in_the_order():
    assert parts_of("streamentropy", PATHS) == {"", "__main__", *MAY_IMPORT}
    assert parts_of("streamentropy._core", PATHS) == {"", *CORE_ORDER}


@pytest.mark.parametrize("layer", MAY_IMPORT)
def test_a_layer_imports_only_those_below_it(layer):
    imported = parts_of("streamentropy", imported_by(f"streamentropy.{layer}"))
    assert imported <= MAY_IMPORT[layer] | {layer}


@pytest.mark.parametrize("part", CORE_ORDER)
def test_a_part_of_the_core_imports_only_those_below_it(part):
    imported = parts_of("streamentropy._core", imported_by(f"streamentropy._core.{part}"))
    assert imported <= set(CORE_ORDER[: CORE_ORDER.index(part) + 1])


def test_no_import_runs_in_a_circle():
    order = list(TopologicalSorter(IMPORTS).static_order())  # a CycleError names the circle
    assert set(PATHS) <= set(order)


def test_the_service_and_the_client_share_the_protocol():
    sharers = parts_of("streamentropy", importers_of("streamentropy._protocol"))
    assert {"_service", "_client"} <= sharers


def test_only_the_cluster_imports_ray():
    assert parts_of("streamentropy", importers_of("ray")) == {"_cluster"}


def test_the_core_has_no_io():
    """But for the kernels' cache, whose checksum reads the core's own source."""
    found = set()
    for module in within("streamentropy._core", PATHS):
        names = {name.split(".")[0] for name in IMPORTS[module]} & OUTSIDE_WORLD
        calls = (node.func for node in ast.walk(TREES[module]) if isinstance(node, ast.Call))
        names |= set(map(ast.unparse, calls)) & {"input", "open", "print"}
        found |= {(module, name) for name in names}
    assert found == {("streamentropy._core.jit.cache", "pathlib")}


def test_estimating_in_process_loads_no_ray():
    program = (
        "import sys, streamentropy as se; se.estimate(bytes(999)); se.Estimator().estimate()\n"
        "print({'ray', 'aiohttp'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == "set()\n"
