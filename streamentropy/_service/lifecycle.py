"""The service's life: starting it, watching its cluster, and draining it."""

import asyncio
import gc
import logging
import os
import signal
import socket
import ssl
import time
from collections.abc import Awaitable, Callable
from contextlib import closing

from aiohttp import web
from aiohttp.http import HttpProcessingError
from yarl import URL

from .._cluster.cluster import Cluster, ClusterError
from .._core.errors import SettingsError, StreamEntropyError
from .config import Config
from .gateway import open_files
from .gateway.routes import application
from .registry import Registry
from .scheduler import Scheduler
from .store.database import Database

Beside = Callable[[str], Awaitable[object]]

_DRAIN_SECONDS = 18.0  # for counting the backlog
_GOODBYE_SECONDS = 1.5  # for requests and subscribers to finish, and again once they are told to
_WATCH_SECONDS = 2.0
_ANSWER_SECONDS = 10.0
_CLUSTER_PATIENCE = 30.0
_PENDING_CONNECTIONS = 4_096
_YOUNG_OBJECTS = 20_000  # between collections; each of thousands of requests under way has dozens


def serve(config: Config, beside: Beside, prepare: Callable[[], None] = lambda: None) -> None:
    """Run a service until SIGTERM or Ctrl-C, or until `beside(url)` ends. Needs the main thread.

    What can be refused at once is tried before `prepare` and Ray, which take seconds.
    """
    tls = _tls(config)
    open_files.raise_limit()
    with Database(config.data_dir) as database, _listen(config.host, config.port) as listener:
        prepare()
        with Cluster(config.ray_address) as cluster, closing(Scheduler(cluster)) as scheduler:
            gc.freeze()  # else each full collection would walk all of Ray and numba
            gc.set_threshold(_YOUNG_OBJECTS)
            asyncio.run(_run(config, database, scheduler, listener, tls, beside))


async def _run(
    config: Config,
    database: Database,
    scheduler: Scheduler,
    listener: socket.socket,
    tls: ssl.SSLContext | None,
    beside: Beside,
) -> None:
    stop = asyncio.Event()
    for number in signal.SIGTERM, signal.SIGINT:
        asyncio.get_running_loop().add_signal_handler(number, stop.set)
    registry = Registry(config, database, scheduler)
    runner = web.AppRunner(
        application(registry),
        access_log=None,
        logger=_http_log(),
        shutdown_timeout=_GOODBYE_SECONDS,
    )
    await runner.setup()
    await web.SockSite(runner, listener, ssl_context=tls, backlog=_PENDING_CONNECTIONS).start()
    host, port = listener.getsockname()[:2]
    url = str(URL.build(scheme="https" if tls else "http", host=config.host or host, port=port))
    watch = _watch(scheduler.cluster, registry)
    tasks = [*map(asyncio.ensure_future, (stop.wait(), beside(url), watch))]
    done, running = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
    for task in running:
        task.cancel()
    await asyncio.gather(*running, return_exceptions=True)
    await registry.drain(_DRAIN_SECONDS if registry.cluster_alive else 0)
    await runner.cleanup()
    for task in done:
        task.result()


async def _watch(cluster: Cluster, registry: Registry) -> None:
    """Ray cannot be started twice in a process, so a lost cluster is left to the supervisor."""
    seen = time.monotonic()
    while time.monotonic() - seen < _CLUSTER_PATIENCE:
        await asyncio.sleep(_WATCH_SECONDS)
        answer = asyncio.create_task(asyncio.to_thread(cluster.alive))
        in_time, _ = await asyncio.wait([answer], timeout=_ANSWER_SECONDS)
        if not in_time:  # with its head node gone, Ray keeps a caller waiting
            registry.cluster_alive = False
        registry.cluster_alive = await answer
        if registry.cluster_alive:
            seen = time.monotonic()
    raise ClusterError("the Ray cluster is gone; start the service again, and nothing is lost")


def _listen(host: str, port: int) -> socket.socket:
    try:
        found = socket.getaddrinfo(host or None, port, 0, socket.SOCK_STREAM, 0, socket.AI_PASSIVE)
        family, _, _, _, address = min(found, key=lambda each: each[0] != socket.AF_INET)
        return socket.create_server(address, family=family, backlog=_PENDING_CONNECTIONS)
    except (OSError, UnicodeError) as error:
        number = getattr(error, "errno", None) or 0
        reason = os.strerror(number) if number > 0 else "no such host"
        raise StreamEntropyError(f"cannot listen on {host!r}, port {port}: {reason}") from None


def _tls(config: Config) -> ssl.SSLContext | None:
    if config.tls_cert is None:
        return None
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    try:
        context.load_cert_chain(config.tls_cert, config.tls_key, password="")
    except OSError as error:
        unreadable = isinstance(error, ssl.SSLError)
        reason = "they are not a PEM certificate and its unencrypted key" if unreadable else None
        message = f"cannot use --tls-cert and --tls-key: {reason or error.strerror}"
        raise SettingsError(message) from None
    return context


def _http_log() -> logging.Logger:
    """aiohttp's log, less its reports of malformed requests: they quote headers, tokens and all."""
    log = logging.getLogger("streamentropy.http")
    quiet = HttpProcessingError, web.RequestPayloadError
    log.addFilter(lambda record: not (record.exc_info and isinstance(record.exc_info[1], quiet)))
    return log
