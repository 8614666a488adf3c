"""The service ends when it is told to and when its cluster is lost, and leaves nothing behind."""

import asyncio
import os
import subprocess
import sys
import tempfile
import threading
from pathlib import Path

import psutil
import pytest

from streamentropy._cluster.failures import ClusterError
from streamentropy._service import lifecycle
from tests.serving import Server, frozen
from tests.support import CLI, wait_for

IMPATIENT = """import sys
from streamentropy._cli.main import main
from streamentropy._service import lifecycle as it
it._WATCH_SECONDS, it._ANSWER_SECONDS, it._CLUSTER_PATIENCE = 0.1, 0.3, 2
sys.exit(main(sys.argv[4:]))"""


@pytest.fixture
def scratch():
    """A temporary folder whose path is short enough for Ray to use it."""
    with tempfile.TemporaryDirectory(dir="/tmp", prefix="") as folder:
        yield Path(folder)


def users_of(folder):
    return [p for p in psutil.process_iter(["cmdline"]) if str(folder) in str(p.info["cmdline"])]


def has_loaded(process, library):
    return library in Path(f"/proc/{process.pid}/maps").read_text()


MOMENTS = {
    "imports": lambda process, _: has_loaded(process, "numpy"),
    "store": lambda _, store: store.exists(),
    "ray": lambda process, _: any(child.name() == "gcs_server" for child in process.children()),
}


@pytest.mark.ray
@pytest.mark.skipif(sys.platform != "linux", reason="it reads /proc")
@pytest.mark.parametrize("moment", MOMENTS)
def test_sigterm_during_start_up(moment, scratch, tmp_path):
    command = [*CLI, "serve", "--port", "0", "--data-dir", tmp_path]
    env = {**os.environ, "TMPDIR": str(scratch)}
    with psutil.Popen(command, env=env, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as serve:
        try:
            wait_for(lambda: MOMENTS[moment](serve, tmp_path / "store.db"))
        finally:
            serve.terminate()
        assert (serve.communicate(), serve.returncode) == ((b"", b""), 0)
    assert (users_of(scratch), list(scratch.iterdir())) == ([], [])


def test_sigterm_is_not_lost_in_a_finalizer():
    program = """import signal, time
from streamentropy._cli.sigterm import Sigterm
class Dropped:
    def __del__(self):
        signal.raise_signal(signal.SIGTERM)
Sigterm().unwind()
try:
    Dropped()
    time.sleep(60)
except KeyboardInterrupt:
    print("unwound")"""
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, check=False)
    assert (done.stdout, done.stderr) == (b"unwound\n", b"")


def test_the_watchdog_gives_up_on_a_call_that_hangs_and_makes_no_other(monkeypatch):
    def hang():
        calls.append(threading.current_thread())
        return released.wait()

    calls, told, released = [], [], threading.Event()
    for name, seconds in ("_WATCH_SECONDS", 0), ("_ANSWER_SECONDS", 0.01):
        monkeypatch.setattr(lifecycle, name, seconds)
    monkeypatch.setattr(lifecycle, "_CLUSTER_PATIENCE", 0.2)
    with pytest.raises(ClusterError, match="is gone"):
        asyncio.run(lifecycle.Watchdog(hang).watch(told.append))
    released.set()
    assert ([thread.daemon for thread in calls], set(told)) == ([True], {False})


@pytest.mark.ray
def test_a_frozen_head_ends_the_service_with_status_1(scratch, tmp_path):
    under, env = [sys.executable, "-c", IMPATIENT], {"TMPDIR": str(scratch)}
    with Server(tmp_path, under=under, env=env) as server:
        head = [child for child in server.children() if child.name() == "gcs_server"]
        with frozen(head):
            assert server.process.wait(45) == 1  # Ray itself would end it after 60 seconds
            wait_for(lambda: not users_of(scratch) and not any(scratch.iterdir()))
    assert server.log().endswith("is gone; start the service again, and nothing is lost\n")
