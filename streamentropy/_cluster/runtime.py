"""Starting, joining and stopping Ray. Nothing else in the project may call `ray.init`.

Left to its defaults, Ray listens on every interface, asks cloud metadata addresses where it is
running and reports usage. Embedded Ray does none of that. Some of the switches are read when Ray is
imported, so this module imports it late.
"""

import ipaddress
import os
import secrets
import shutil
import signal
import socket
import sys
import tempfile
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

from .._core.errors import SettingsError, quoted
from .cleanup import cleanup_process
from .cpus import usable_cpus
from .failures import ClusterError

LOOPBACK = "127.0.0.1"
# Naming these keeps Ray from probing for accelerators, which it does through metadata addresses.
NO_ACCELERATORS: dict[str, Any] = {"num_gpus": 0, "resources": {"TPU": 0}}
OBJECT_STORE_BYTES = 200 * 2**20

_QUIET: dict[str, Any] = {"log_to_driver": False, "logging_level": "CRITICAL"}
_LOG_BYTES = 8 * 2**20  # of each log file; Ray would let them reach 512 MB
_LONGEST_FOLDER = 40  # Ray's socket paths, which start with it, must fit in 107 bytes
_TOKEN = secrets.token_hex(32)  # Ray reads its token once in a process


@contextmanager
def running(address: str | None = None) -> Iterator[bool]:
    """Run with Ray: the caller's if it is up, else a cluster's, else a private one.

    Yields whether it is the private one.
    """
    if "ray" in sys.modules and sys.modules["ray"].is_initialized():
        yield False
    else:
        with _embedded() if address is None else _joined(address):
            yield address is None


def make_private() -> None:
    """Keep every Ray node that this process starts on loopback, behind a token, and silent."""
    os.environ.update(RAY_AUTH_MODE="token", RAY_AUTH_TOKEN=_TOKEN)
    # At Ray's own niceness of 15, any busy program starves the actors.
    os.environ.setdefault("RAY_worker_niceness", "0")
    os.environ.setdefault("RAY_ROTATION_MAX_BYTES", str(_LOG_BYTES))
    _configure(loopback=True)
    from ray._private.node import Node

    if not hasattr(Node, "start_api_server"):
        raise ClusterError(
            "this version of Ray cannot be kept off the network: install the version that "
            "streamentropy requires, or start Ray yourself and pass --ray-address"
        )
    # The dashboard process queries cloud metadata even when it is turned off, and has no flag.
    Node.start_api_server = lambda *_, **__: None  # type: ignore[method-assign]


def reachable(host: str, port: int, seconds: float) -> bool:
    try:
        socket.create_connection((host, port), seconds).close()
    except OSError:
        return False
    return True


@contextmanager
def private_folder() -> Iterator[str]:
    """A temporary folder with a path short enough for Ray."""
    short = len(tempfile.gettempdir()) + len("/se-12345678") < _LONGEST_FOLDER or os.name == "nt"
    folder = tempfile.mkdtemp(prefix="se-", dir=None if short else "/tmp")
    try:
        with _in_use(folder):
            yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)


@contextmanager
def _in_use(folder: str) -> Iterator[None]:
    """Lock a folder, so that systemd's clean-up of old files passes over Ray's sockets in it."""
    with ExitStack() as stack:
        if sys.platform == "linux":
            import fcntl

            descriptor = os.open(folder, os.O_RDONLY)
            stack.callback(os.close, descriptor)
            with suppress(OSError):  # some file systems have no locks
                fcntl.flock(descriptor, fcntl.LOCK_SH)
        yield


def _job_config() -> Any:
    """Ray lets actors import from the current folder before all others, so any `numpy.py` lying
    there would be run. It makes one exception, for its client's jobs, and we claim that unless this
    package itself lies there.
    """
    from ray.job_config import JobConfig

    return JobConfig(_client_job=Path(__file__).resolve().parents[2] != Path.cwd())


def _configure(loopback: bool) -> None:
    os.environ.update(
        RAY_USAGE_STATS_ENABLED="0", RAY_ENABLE_UV_RUN_RUNTIME_ENV="0", RAY_ENABLE_AUTO_CONNECT="0"
    )
    if loopback:  # else Ray rewrites 127.0.0.1 to the machine's outside address
        os.environ["RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER"] = "0"
    from ray._private import ray_constants, utils, worker

    # Ray would print news of dead nodes on standard output, among our results.
    worker.print_to_stdstream = lambda *_, **__: None
    # Ray would take SIGTERM over, and answer it with a stack trace and status 15.
    utils.set_sigterm_handler = lambda *_, **__: None
    ray_constants.RAY_DISABLE_FAILURE_SIGNAL_HANDLER = True
    # For a program that imported Ray before it called us.
    ray_constants.RAY_ENABLE_UV_RUN_RUNTIME_ENV = False
    if loopback:
        ray_constants.ENABLE_RAY_CLUSTER = False


@contextmanager
def _embedded() -> Iterator[None]:
    make_private()
    import ray

    with ExitStack() as stack:
        with _sigterm_held():  # until all that is started is sure to be cleared up
            folder = stack.enter_context(private_folder())
            note_processes = stack.enter_context(cleanup_process(folder))
            stack.callback(ray.shutdown)
            stack.callback(note_processes)
            ray.init(
                address="local",
                _node_ip_address=LOOPBACK,
                _temp_dir=folder,
                include_dashboard=False,
                # Only the number of workers started ahead: our actors reserve none.
                num_cpus=min(usable_cpus(), 2),
                object_store_memory=OBJECT_STORE_BYTES,
                **NO_ACCELERATORS,
                job_config=_job_config(),
                **_QUIET,
            )
            note_processes()
        yield


@contextmanager
def _sigterm_held() -> Iterator[None]:
    before, came = signal.getsignal(signal.SIGTERM), []
    if before is None or threading.current_thread() is not threading.main_thread():
        yield
        return
    signal.signal(signal.SIGTERM, lambda *_: came.append(True))
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, before)
        if came:
            signal.raise_signal(signal.SIGTERM)


@contextmanager
def _joined(address: str) -> Iterator[None]:
    loopback = address != "auto" and _probe(address)
    _configure(loopback)
    import ray

    here: dict[str, Any] = {"_node_ip_address": LOOPBACK} if loopback else {}
    try:
        try:
            ray.init(address=address, job_config=_job_config(), **here, **_QUIET)
        except Exception as error:
            raise ClusterError(f"cannot join Ray at {quoted(address)}: {_cause(error)}") from error
        yield
    finally:
        ray.shutdown()


def _probe(address: str) -> bool:
    """Whether an address is on loopback. Ray would retry one that is dead for minutes."""
    host, _, port = address.rpartition(":")
    host = host.strip("[]")
    if not host or "/" in host or not port.isdecimal() or not 0 < int(port) < 65_536:
        raise SettingsError(f'the Ray address must be HOST:PORT or "auto", not {quoted(address)}')
    if not reachable(host, int(port), 5):
        raise ClusterError(f"nothing answers at the Ray address {quoted(address)}")
    with suppress(ValueError):
        return ipaddress.ip_address(host).is_loopback
    return host == "localhost"


def _cause(error: Exception) -> str:
    text = " ".join(str(error).split())
    if "authentic" in f"{type(error).__name__} {text}".lower():
        return "it refused our token. Set RAY_AUTH_MODE=token and the cluster's RAY_AUTH_TOKEN"
    if "No node info found" in str(error.__cause__):
        return "this machine is not a node of it. Run `ray start --address=... --num-cpus=0` here"
    if "version mismatch" in text.lower():
        return f"both sides need the same versions of Ray and Python. {text}"
    return text
