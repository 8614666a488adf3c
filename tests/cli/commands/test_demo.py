import re
import signal
import socket
import tempfile
from itertools import islice
from pathlib import Path

import numpy as np
import psutil
import pytest
from tests.core.alerts.shifts import live_settings, reports_of

import streamentropy as se
from streamentropy._cli.commands.demo.scenes import SCENES, SECOND
from streamentropy._core.alerts.firing import Alerts
from tests.cli.processes import running
from tests.support import run_cli, wait_for


@pytest.mark.parametrize("scene", SCENES, ids=lambda scene: scene.name)
def test_each_fault_fires_alerts_while_the_counts_stay_perfect(scene):
    faults, pieces = zip(*islice(scene.pieces(SECOND), 50), strict=True)
    settings = live_settings(**scene.settings)
    alerts, fired = Alerts(settings), []
    for report in reports_of(np.concatenate(pieces), settings):
        assert report.estimate.symbol_entropy > 0.99 * np.log2(settings.alphabet)
        moves = alerts.observe(report)
        fired += [(kind, report.estimate.symbols) for kind, state in moves if state == "firing"]
    assert alerts.firing == []
    if scene.faulty is None:
        assert fired == []
    else:
        assert 0 < fired[0][1] - faults.index(True) * SECOND <= SECOND
        assert len({kind for kind, _ in fired}) == 2


@pytest.mark.parametrize(
    ("terminal", "ending"), [(True, signal.SIGINT), (True, signal.SIGHUP), (False, None)]
)
def test_shows_an_alert_and_leaves_nothing_behind(terminal, ending):
    flags = [] if ending else ["--seconds", 8]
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
            demo.expect("ALERT change")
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
