"""The files' own commands, moved to loopback: probes, a real Prometheus, backup and restore."""

import json
import os
import re
import shlex
import shutil
import sqlite3
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from threading import Event
from urllib.parse import urlencode
from urllib.request import ProxyHandler, build_opener

import numpy as np
import psutil
import pytest
import yaml

import streamentropy as se
from tests.cluster.nodes import Nodes
from tests.deploy import files
from tests.service.receiver import Receiver
from tests.serving import Server
from tests.support import assert_same, wait_for

TOKEN = "a-token-for-these-tests"
SETTINGS = {"alphabet": 4, "window": 20_000, "every": 5_000}
DATA = np.random.default_rng(0).integers(0, 4, 2_000_000, np.uint8)


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    """The service as the image and the unit run it, with a stream whose alert is firing."""
    flags = files.portable_flags(files.IMAGE_SERVE)
    assert flags == files.portable_flags(files.UNIT_SERVE)
    folder = tmp_path_factory.mktemp("embedded")
    with Receiver() as hook, Server(folder, *flags, "--webhook", hook.url, token=TOKEN) as server:
        with se.connect(server.url, TOKEN) as client:
            stream = client.stream("low", alert_below=3, alert_silent=3_600, **SETTINGS)
            stream.send(DATA[:50_000])
            stream.flush()
        yield server


@pytest.fixture(scope="module")
def prometheus(server, tmp_path_factory):
    """Asks Prometheus's API. Only the target, the token's file and the intervals are changed."""
    folder = tmp_path_factory.mktemp("prometheus")
    shutil.copytree(files.DEPLOY / "prometheus", folder, dirs_exist_ok=True)
    (folder / "token").write_text(TOKEN)
    path = folder / "prometheus.yml"
    config = yaml.safe_load(path.read_text())
    (job,) = config["scrape_configs"]
    (secret,) = files.COMPOSE["services"]["prometheus"]["secrets"]
    assert job["authorization"]["credentials_file"] == f"/run/secrets/{secret}"
    job["authorization"]["credentials_file"] = str(folder / "token")
    job["static_configs"] = [{"targets": [f"127.0.0.1:{server.port}"]}]
    config["global"] = dict.fromkeys(config["global"], "1s")
    path.write_text(yaml.safe_dump(config))
    subprocess.run([files.program("promtool"), "check", "config", path], check=True)
    flags = f"--config.file={path}", f"--storage.tsdb.path={folder / 'data'}"
    with psutil.Popen(
        [files.program("prometheus"), *flags, "--web.listen-address=127.0.0.1:0"],
        stderr=subprocess.PIPE,
        text=True,
    ) as process:
        try:
            assert any("ready to receive web requests" in line for line in process.stderr)
            listening = wait_for(lambda: [c for c in process.net_connections() if not c.raddr])

            def ask(route, **query):
                url = f"http://127.0.0.1:{listening[0].laddr.port}/api/v1/{route}"
                with build_opener(ProxyHandler({})).open(f"{url}?{urlencode(query)}") as answer:
                    return json.load(answer)["data"]

            yield ask
        finally:
            process.kill()


def test_probes_need_no_token(server):
    probes = [value for name, value in files.CONTAINER.items() if name.endswith("Probe")]
    assert len(probes) == 3
    for probe in probes:
        assert (
            server.request("GET", probe["httpGet"]["path"], None, {"Authorization": ""})[0] == 200
        )
    _, _, flag, script = files.COMPOSE["services"]["service"]["healthcheck"]["test"]
    script = script.replace("127.0.0.1:8765", f"127.0.0.1:{server.port}")
    assert server.url in script
    subprocess.run([sys.executable, flag, script], check=True, env={"no_proxy": "*"})


def test_rules_and_dashboard_use_only_metrics_that_exist(server):
    served = set(re.findall(r"^streamentropy_\w+", server.request("GET", "/metrics")[1], re.M))
    used = set(re.findall(r"streamentropy_\w+", json.dumps([files.RULES, files.DASHBOARD])))
    assert used
    assert used <= served


def test_prometheus_scrapes_the_rate_and_fires_the_alert(server, prometheus):
    def firing():
        return [
            each["labels"] for each in prometheus("alerts")["alerts"] if each["state"] == "firing"
        ]

    (alert,) = wait_for(firing)
    assert (alert["alertname"], alert["stream"]) == ("StreamEntropyLow", "low")
    (sample,) = prometheus("query", query='streamentropy_entropy_bits{stream="low"}')["result"]
    assert float(sample["value"][1]) == server.describe("low")["estimate"]["entropy"]


@pytest.mark.parametrize("query", files.QUERIES)
def test_each_dashboard_query_returns_data(prometheus, query):
    query = query.replace("$stream", "low").replace("$__rate_interval", "1m")
    assert wait_for(lambda: prometheus("query", query=query)["result"])


def back_up(store, target):
    """Run the statement that the operations page gives."""
    page = (files.ROOT / "docs/how-to/operate.md").read_text()
    _, path, statement = shlex.split(re.search(r"^sqlite3 .*", page, re.M)[0])
    assert path == f"{files.flags_of(files.UNIT_SERVE)['--data-dir']}/{store.name}"
    target.parent.mkdir()
    usual = os.umask(int(re.search(r"^umask (.*)", page, re.M)[1], 8))
    try:
        with closing(sqlite3.connect(store)) as database:
            database.execute(re.sub("'.*'", "?", statement), [str(target)])
    finally:
        os.umask(usual)
    assert target.stat().st_mode & 0o077 == 0


def keep_sending(stream, stop):
    for piece in np.split(DATA, 2_000):
        stream.send(piece)
        stream.flush()
        if stop.is_set():
            return


def test_a_backup_taken_under_load_is_restored_on_the_composed_cluster(server, tmp_path):
    with se.connect(server.url, TOKEN) as client, ThreadPoolExecutor() as threads:
        stop = Event()
        sending = threads.submit(keep_sending, client.stream("busy", shards=2, **SETTINGS), stop)
        try:
            wait_for(lambda: server.describe("busy")["symbols"] > 30_000)
            before = server.describe("busy")
            back_up(server.data_dir / "store.db", tmp_path / "data/store.db")
        finally:
            stop.set()
        sending.result()

    with Nodes(workers=1) as nodes:
        flags = *files.portable_flags(files.COMPOSE_SERVE), "--ray-address", nodes.address
        with Server(tmp_path, *flags, token=TOKEN, env=nodes.env) as restored:
            kept = restored.describe("busy")["symbols"]
            assert kept >= before["symbols"]
            with se.connect(restored.url, TOKEN) as client:
                stream = client.stream("busy")
                stream.send(DATA[kept : kept + 7_000])
                expected = se.Estimator(**SETTINGS)
                expected.update(DATA[: kept + 7_000])
                assert_same(stream.estimate(), expected.estimate())
                assert_same(client.stream("low").estimate(), server.describe("low")["estimate"])
            assert restored.describe("low")["alerts"] == ["below"]
            events = restored.request("GET", "/v1/streams/busy/history?limit=1000")[1]["events"]
            assert [event["seq"] for event in events] == list(range(1, len(events) + 1))
            assert len(events) > before["last_seq"]
            assert nodes.workers[0].actors("ShardActor")
            assert restored.stop() == 0
