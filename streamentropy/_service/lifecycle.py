"""The service's life: starting it, watching its cluster, and draining it."""

import asyncio
import gc
import logging
import os
import signal
import socket
import ssl
import sys
import threading
import time
from collections.abc import Awaitable, Callable
from concurrent.futures import Future
from contextlib import closing, suppress
from functools import partial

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
_LEAVING_SECONDS = 10.0  # for Ray to shut down, once the gateway has
_GONE = "the Ray cluster is gone; start the service again, and nothing is lost"
_PENDING_CONNECTIONS = 4_096
_YOUNG_OBJECTS = 20_000  # between collections; each of thousands of requests under way has dozens


def serve(config: Config, beside: Beside, prepare: Callable[[], None] = lambda: None) -> None:
    """Run a service until SIGTERM or Ctrl-C, or until `beside(url)` ends. Needs the main thread.

    What can be refused at once is tried before `prepare` and Ray, which take seconds. The process
    must end afterwards, and is made to if Ray hangs.
    """
    tls = _tls(config)
    open_files.raise_limit()
    with Database(config.data_dir) as database, _listen(config.host, config.port) as listener:
        prepare()
        with Cluster(config.ray_address) as cluster, closing(Scheduler(cluster)) as scheduler:
            gc.freeze()  # else each full collection would walk all of Ray and numba
            gc.set_threshold(_YOUNG_OBJECTS)
            watchdog = Watchdog(cluster.alive)
            try:
                asyncio.run(_run(config, database, scheduler, listener, tls, beside, watchdog))
            finally:
                watchdog.limit_leaving()


class Watchdog:
    """Ray cannot be started twice in a process, so a lost cluster is left to the supervisor.

    With its head node gone or frozen, Ray may keep a caller waiting for ever. So it is asked on a
    thread that nothing waits for, and never asked again before it has answered.
    """

    def __init__(self, alive: Callable[[], bool]) -> None:
        self._alive, self._lost = alive, False
        self._answer: Future[bool] | None = None

    async def watch(self, tell: Callable[[bool], None]) -> None:
        """Tells whether the cluster answers, until it has not for too long."""
        seen = time.monotonic()
        while time.monotonic() - seen < _CLUSTER_PATIENCE:
            await asyncio.sleep(_WATCH_SECONDS)
            if self._answer is None or self._answer.done():
                self._answer = Future()
                threading.Thread(target=self._ask, args=[self._answer], daemon=True).start()
            answer = asyncio.wrap_future(self._answer)
            await asyncio.wait([answer], timeout=_ANSWER_SECONDS)
            tell(alive := answer.done() and answer.result())
            if alive:
                seen = time.monotonic()
        self._lost = True
        raise ClusterError(_GONE)

    def limit_leaving(self) -> None:
        """See that the process ends. Ray would abort it if shut down in the midst of a call."""
        failed = sys.exception() is not None
        if self._answer is not None:
            try:
                self._answer.result(_GOODBYE_SECONDS)
            except TimeoutError:
                self._leave(failed)
        timer = threading.Timer(_LEAVING_SECONDS, self._leave, [failed])
        timer.daemon = True
        timer.start()

    def _ask(self, answer: Future[bool]) -> None:
        answer.set_result(self._alive())

    def _leave(self, failed: bool) -> None:
        """All is in the store, and embedded Ray's clean-up process outlives this one."""
        with suppress(OSError, ValueError):
            why = _GONE if self._lost else "Ray does not answer, so it was not waited for"
            print(f"streamentropy: {why}", file=sys.stderr, flush=True)
        os._exit(int(failed))


async def _run(
    config: Config,
    database: Database,
    scheduler: Scheduler,
    listener: socket.socket,
    tls: ssl.SSLContext | None,
    beside: Beside,
    watchdog: Watchdog,
) -> None:
    stop, loop = asyncio.Event(), asyncio.get_running_loop()

    def signalled(*_: object) -> None:
        with suppress(RuntimeError):  # the loop is closed, so the service is leaving already
            loop.call_soon_threadsafe(stop.set)

    for number in signal.SIGTERM, signal.SIGINT:
        signal.signal(number, signalled)  # the loop's own handlers would end with it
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
    watch = watchdog.watch(partial(setattr, registry, "cluster_alive"))
    tasks = [*map(asyncio.ensure_future, (stop.wait(), beside(url), watch))]
    done, running = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
    for task in running:
        task.cancel()
    await asyncio.gather(*running, return_exceptions=True)
    await registry.drain(_DRAIN_SECONDS if registry.cluster_alive else 0)
    await runner.cleanup()
    for task in done:
        task.result()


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
