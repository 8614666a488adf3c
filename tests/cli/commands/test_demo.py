import re
import signal
import socket
import tempfile
from itertools import islice
from pathlib import Path

import numpy as np
import psutil
import pytest

import streamentropy as se
from streamentropy._cli.commands.demo.scenes import CYCLE, SCENES, TICKS
from tests.cli.processes import running
from tests.support import run_cli, wait_for

CYCLES = 7  # more than it takes for a fault that comes too often to become normal


@pytest.mark.parametrize("scene", SCENES, ids=lambda scene: scene.name)
def test_each_fault_gives_one_alert_which_its_repair_resolves(scene):
    faults, pieces = zip(*islice(scene.ticks(), CYCLES * CYCLE * TICKS), strict=True)
    turns = np.cumsum(list(map(len, pieces)))[np.flatnonzero(np.diff(faults))]
    monitor = se.Monitor(**{**scene.settings, "every": 50_000})
    events = monitor.update(np.concatenate(pieces))
    alerts = [event for event in events if event.type == "alert"]
    assert [each.reason or each.state for each in alerts] == ["firing", "recovered"] * CYCLES
    delays = np.array([alert.estimate.symbols for alert in alerts]) - turns
    if scene.name == "sensor":  # its glitch is over before its tick is
        assert {alert.kind for alert in alerts} == {"unusual"}
        delays = delays[::2]
    assert 0 < delays.min() <= delays.max() <= scene.pace / TICKS
    if scene.name in ("coin", "generator"):
        counts = [event.estimate.symbol_entropy for event in events]
        assert min(counts) > 0.99 * np.log2(scene.settings["alphabet"])
    if scene.name == "app-log":
        for alert in alerts[::2]:
            named = {token for each in alert.evidence for token in each["symbols"]}
            assert {"timeout", "retry"} <= named


@pytest.mark.parametrize(
    ("terminal", "ending"), [(True, signal.SIGINT), (True, signal.SIGHUP), (False, None)]
)
def test_shows_an_alert_and_leaves_nothing_behind(terminal, ending):
    flags = [] if ending else ["--seconds", 5]
    with (
        tempfile.TemporaryDirectory() as home,  # shorter than tmp_path, for Ray's sockets
        running("demo", "--port", 0, *flags, terminal=terminal, TMPDIR=home, HOME=home) as demo,
    ):
        demo.expect("for charts")
        children = psutil.Process(demo.process.pid).children(recursive=True)
        if ending:
            with se.connect(re.search(r"http://127\.0\.0\.1:\d+", demo.text)[0]) as client:
                assert {each["name"] for each in client.streams()} == {s.name for s in SCENES}
            demo.expect("per symbol")
            demo.process.send_signal(ending)
        else:
            demo.expect("app-log    ALERT change: Since about symbol 15,")
            demo.expect("Seen (expected): `")
        assert demo.finish() == 0
        assert "Traceback" not in demo.text
        assert list(Path(home).iterdir()) == []
    assert children
    wait_for(lambda: not any(map(is_alive, children)))


def is_alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def test_a_port_in_use_is_named():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        done = run_cli("demo", "--port", port)
    assert done.returncode == 1
    assert f"port {port}" in done.stderr
