"""A real `streamentropy serve` process on a free loopback port.

with Server(tmp_path, "--max-streams", "3", token="secret") as server:
    status, body = server.request("GET", "/v1/streams")
    server.kill()
    server.start()  # the same port and store
"""

import contextlib
import http.client
import json
import os
import select
import signal
import subprocess
import sys
from pathlib import Path
from urllib.parse import urlsplit

import psutil

READY = "Serving on "
PATIENCE = 240  # seconds; a first start compiles the kernels


def actors_among(processes, title):
    """Those of the processes that are Ray actors of this class."""
    found = []
    for process in processes:
        with contextlib.suppress(psutil.Error):
            if " ".join(process.cmdline()).startswith(f"ray::{title}"):
                found.append(process)
    return found


@contextlib.contextmanager
def frozen(processes):
    for process in processes:
        process.suspend()
    try:
        yield
    finally:
        for process in processes:
            with contextlib.suppress(psutil.NoSuchProcess):
                process.resume()


class Server:
    """Keeps its store in `folder`/data and its standard error in `folder`/serve.log.

    `tls` is the client's SSL context, for a service that was given a certificate. `under`
    is a command that runs the service within limits, such as `taskset`.
    """

    def __init__(self, folder, *flags, token=None, env=None, tls=None, under=()):
        self.data_dir = Path(folder) / "data"
        self.log_path = Path(folder) / "serve.log"
        self.flags = [str(flag) for flag in flags]
        self.token, self.tls, self.under = token, tls, under
        self.env = {"STREAMENTROPY_TOKEN": token or "", **(env or {})}
        self.port = 0
        self.url = self.process = None

    def __enter__(self):
        return self.start()

    def __exit__(self, *_):
        self.stop()

    def start(self):
        """Start the service, on the port that it last had, and wait until it is ready."""
        self.log_path.parent.mkdir(parents=True, exist_ok=True)
        command = [sys.executable, "-m", "streamentropy", "serve", "--port", str(self.port)]
        with self.log_path.open("a") as log:
            self.process = subprocess.Popen(
                [*self.under, *command, "--data-dir", str(self.data_dir), *self.flags],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=log,
                env={**os.environ, **self.env},
                text=True,
            )
        spoke, _, _ = select.select([self.process.stdout], [], [], PATIENCE)
        line = self.process.stdout.readline() if spoke else ""
        if not line.startswith(READY):
            self.kill()
            raise RuntimeError(f"the service did not start: {line}{self.log()}")
        self.url = line.removeprefix(READY).strip()
        self.port = urlsplit(self.url).port
        return self

    def stop(self):
        """Send SIGTERM, and return the exit status."""
        return self._end(signal.SIGTERM)

    def kill(self):
        """Send SIGKILL, as a crash would."""
        return self._end(signal.SIGKILL)

    def log(self):
        return self.log_path.read_text()

    def children(self):
        """Every process that the service has started."""
        with contextlib.suppress(psutil.NoSuchProcess):
            return psutil.Process(self.process.pid).children(recursive=True)
        return []

    def actors(self, title):
        """The service's own embedded actors: "Coordinator" or "ShardActor"."""
        return actors_among(self.children(), title)

    def request(self, method, path, body=None, headers=None):
        """(status, body), with JSON decoded. A list or dict is sent as JSON, bytes as they are."""
        sent = {"Authorization": f"Bearer {self.token}"} if self.token else {}
        if isinstance(body, list | dict):
            body, sent["Content-Type"] = json.dumps(body), "application/json"
        sent = {name: value for name, value in {**sent, **(headers or {})}.items() if value}
        with contextlib.closing(self.connection()) as connection:
            connection.request(method, path, body, sent)
            response = connection.getresponse()
            text = response.read().decode()
        is_json = response.getheader("Content-Type", "").startswith("application/json")
        return response.status, json.loads(text) if is_json else text

    def connection(self):
        place = {"host": "127.0.0.1", "port": self.port, "timeout": PATIENCE}
        if self.tls:
            return http.client.HTTPSConnection(**place, context=self.tls)
        return http.client.HTTPConnection(**place)

    def describe(self, name):
        status, description = self.request("GET", f"/v1/streams/{name}")
        assert status == 200, description
        return description

    def _end(self, number):
        children = self.children() if self.process.poll() is None else []
        self.process.send_signal(number)
        try:
            return self.process.wait(PATIENCE / 4)
        finally:
            self.process.kill()
            self.process.stdout.close()
            for child in children:
                with contextlib.suppress(psutil.NoSuchProcess):
                    child.kill()
