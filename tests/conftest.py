"""Seeds, compiled kernels, one service for all, and the markers that `--quick` leaves out."""

import os
from pathlib import Path

import numba
import pytest
from hypothesis import HealthCheck, settings

from streamentropy._cluster import runtime
from streamentropy._core.warm import warm, warm_alerts
from tests.streaming import client, name, server  # noqa: F401

MARKERS = {
    "ray": "needs Ray; set for tests/cluster and for users of a service's fixture",
    "browser": "needs Chromium; set for users of the `browser` fixture",
    "slow": "needs neither, but takes too long for the quick loop",
}
FIXTURE_MARKERS = {"server": "ray", "locked": "ray", "browser": "browser"}
PLACE_MARKERS = {
    "tests/cluster/": "ray",
    "tests/examples/": "slow",
    "tests/cli/commands/test_demo.py::test_shows_an_alert": "ray",
    "tests/cli/commands/test_demo.py::test_each_fault": "slow",
    "tests/test_docs.py::test_the_tutorial": "slow",
    "tests/core/jit/test_compiling.py::test_a_cached_kernel": "slow",
    "tests/core/jit/test_jit_off.py::test_the_exactness_tests": "slow",
}

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def pytest_configure(config):
    for marker, meaning in MARKERS.items():
        config.addinivalue_line("markers", f"{marker}: {meaning}")


@pytest.hookimpl(tryfirst=True)  # before -m selects
def pytest_collection_modifyitems(config, items):
    for item in items:
        for fixture in FIXTURE_MARKERS.keys() & item.fixturenames:
            item.add_marker(FIXTURE_MARKERS[fixture])
        for place in filter(item.nodeid.startswith, PLACE_MARKERS):
            item.add_marker(PLACE_MARKERS[place])
    if hasattr(config, "workerinput"):  # long files go first, so that the workers end together
        long = {item.path for item in items if any(map(item.get_closest_marker, MARKERS))}
        items.sort(key=lambda item: item.path not in long)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_protocol(item):
    """An unmarked test cannot start Ray, in a fixture or in another process either."""
    with pytest.MonkeyPatch.context() as patch:
        if not item.get_closest_marker("ray"):
            patch.setattr(runtime, "make_private", _refuse_ray)
            patch.setenv("PYTHONPATH", str(Path(__file__).with_name("no_ray")), prepend=os.pathsep)
        return (yield)


def _refuse_ray():
    pytest.fail("this test needs Ray: mark it with @pytest.mark.ray")


@pytest.fixture(scope="session", autouse=True)
def _compiled_kernels():
    """Compile once, so that no test meets the first run's notice or its wait by chance."""
    if os.environ.get("PYTEST_XDIST_WORKER") == "gw1" and not numba.config.DISABLE_JIT:
        warm_alerts()  # while the other worker compiles the trie's
    warm("prefix", alerts=not numba.config.DISABLE_JIT)
    warm("weak")
