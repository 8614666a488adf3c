"""Requests to the service, and the one rule for what is tried again."""

import asyncio
import errno
import json
import logging
import math
import os
import random
import ssl
import time
from collections.abc import Awaitable, Callable
from io import BytesIO
from numbers import Real
from typing import Any, TypeVar

import aiohttp
from yarl import URL

from .. import _protocol as protocol
from .._core.errors import SettingsError, StreamEntropyError, quoted
from .._protocol import ServiceError

T = TypeVar("T")
log = logging.getLogger("streamentropy")

CONNECTION_ERRORS = (aiohttp.ClientError, OSError)  # timeouts are OSErrors
_TRY_AGAIN = (408, 502, 503, 504)  # from the service, or from a proxy that has lost it
_FIRST_PAUSE, _LONGEST_PAUSE = 0.02, 2.0
_CONNECT_SECONDS = 10.0
_SMALL_BODY = 1 << 16  # bytes; a larger one is written in pieces
_ONCE_SECONDS = 5.0
_SILENT_SECONDS = 30.0  # without an answer, after which the service's health is checked


class Transport:
    """Every request that passes here is safe to repeat."""

    def __init__(self, url: str | None, token: str | None, timeout: float | None) -> None:
        self._base = _checked_url(url)
        self._streams = str(self._base / "v1/streams")
        token = protocol.checked_token(token)
        self._headers = {"Authorization": f"Bearer {token}"} if token else {}
        if timeout is not None and not (isinstance(timeout, Real) and timeout > 0):
            raise SettingsError(f"timeout must be over 0 seconds, or None, not {quoted(timeout)}")
        self._token, self.timeout, self._timeout = token or "", timeout, timeout or math.inf
        # A full disk is worth waiting out only for a caller that would wait for ever.
        self._passing = {"unavailable", "timeout"} | ({"storage"} if timeout is None else set())
        self._silence = min(self._timeout, _SILENT_SECONDS)
        self._session: aiohttp.ClientSession | None = None
        self._reached = False
        self.closed = False
        self.pid = os.getpid()

    def twin(self) -> "Transport":
        """One to the same service, with connections of its own."""
        return Transport(str(self._base), self._token, self.timeout)

    async def request(
        self, method: str, path: str, body: bytes = b"", headers: dict[str, str] | None = None
    ) -> Any:
        """The JSON answer to a request under /v1/streams."""
        repeat = False

        async def attempt() -> Any:
            nonlocal repeat
            repeated, repeat = repeat, True
            async with self._open().request(
                method,
                self._address(path),
                data=BytesIO(body) if len(body) > _SMALL_BODY else body or None,
                headers=headers,
                allow_redirects=False,
            ) as response:
                deleted_before = response.status == 404 and repeated and method == "DELETE"
                if response.status == 204 or deleted_before:
                    return None
                return self._answer(response.status, await response.read())

        return await self._persist(attempt)

    async def try_once(self, path: str, body: bytes) -> Any:
        """The JSON answer to a POST of msgpack, or None if there is none soon."""
        headers = {"Content-Type": protocol.MSGPACK}
        try:
            async with (
                asyncio.timeout(min(self._silence / 2, _ONCE_SECONDS)),
                self._open().post(
                    self._base / path, data=body, headers=headers, allow_redirects=False
                ) as response,
            ):
                return self._answer(response.status, await response.read())
        except (StreamEntropyError, *CONNECTION_ERRORS):
            return None

    async def websocket(self, path: str) -> "aiohttp.ClientWebSocketResponse[Any]":
        async def attempt() -> "aiohttp.ClientWebSocketResponse[Any]":
            limits = aiohttp.ClientWSTimeout(ws_receive=3 * protocol.KEEPALIVE, ws_close=1.0)
            try:
                return await self._open().ws_connect(self._address(path), timeout=limits)
            except aiohttp.WSServerHandshakeError as error:
                # A refused handshake comes without its body, so ask in a way that gives the reason.
                async with self._open().get(self._address(path)) as response:
                    if not response.ok:
                        self._answer(response.status, await response.read())
                raise ServiceError("unavailable", f"{self._base} refused a WebSocket") from error

        return await self._persist(attempt)

    async def close(self) -> None:
        self.closed = True
        if self._session is not None:
            await self._session.close()

    def check_open(self) -> None:
        if self.closed:
            raise StreamEntropyError("the client is closed")
        if self.pid != os.getpid():
            raise StreamEntropyError("the client belongs to the parent process: connect again")

    async def _persist(self, attempt: Callable[[], Awaitable[T]]) -> T:
        """Try until the service has been failing for `timeout` seconds.

        A service that has never answered is given one try, so that a wrong address shows at once.
        """
        pause, deadline, silence = _FIRST_PAUSE, None, self._silence
        while True:
            try:
                async with asyncio.timeout(silence) as limit:
                    result = await attempt()
                self._reached = True
                return result
            except ServiceError as error:
                if error.code not in self._passing:
                    raise
                failure = error
            except CONNECTION_ERRORS as error:
                if limit.expired() and await self._healthy():
                    # The service is holding this request back, or the link is slow.
                    silence, deadline = 2 * silence, None
                    continue
                failure = ServiceError("unavailable", f"cannot reach {self._base}: {_why(error)}")
            self.check_open()
            if not self._reached or (deadline is not None and time.monotonic() >= deadline):
                raise failure
            if deadline is None:
                deadline = time.monotonic() + self._timeout
                log.info("%s; trying again", failure)
            await asyncio.sleep(pause * random.uniform(0.5, 1))
            pause = min(2 * pause, _LONGEST_PAUSE, self._timeout / 4)

    async def _healthy(self) -> bool:
        try:
            limit = aiohttp.ClientTimeout(total=self._silence)
            async with self._open().get(self._base / "healthz", timeout=limit) as response:
                return response.ok
        except CONNECTION_ERRORS:
            return False

    def _open(self) -> aiohttp.ClientSession:
        self.check_open()
        if self._session is None:
            trust = ssl.create_default_context() if self._base.scheme == "https" else True
            self._session = aiohttp.ClientSession(
                connector=aiohttp.TCPConnector(limit=0, ssl=trust),
                headers=self._headers,
                timeout=aiohttp.ClientTimeout(sock_connect=_CONNECT_SECONDS),
            )
        return self._session

    def _address(self, path: str) -> str:
        return self._streams + path

    def _answer(self, status: int, body: bytes) -> Any:
        try:
            answer = json.loads(body)
            if status < 300:
                return answer
            refusal = protocol.error_from(answer["error"], answer["message"])
        except (ValueError, KeyError, TypeError):
            code = "unavailable" if status in _TRY_AGAIN else "internal"
            message = f"{self._base} did not answer as a streamentropy service (HTTP {status})"
            refusal = ServiceError(code, message)
        raise refusal


def _checked_url(given: str | None) -> URL:
    text = (
        given
        or os.environ.get(protocol.URL_VARIABLE)
        or f"{protocol.DEFAULT_HOST}:{protocol.DEFAULT_PORT}"
    )
    try:
        url = URL(text if "://" in text else f"http://{text}")
        if url.scheme in ("http", "https") and url.host and not (url.user or url.password):
            return url.with_query(None).with_fragment(None)
    except (TypeError, ValueError):
        pass
    raise SettingsError("the service's URL must look like http://HOST:PORT or https://HOST:PORT")


def _why(error: Exception) -> str:
    if isinstance(error, aiohttp.ClientConnectorCertificateError):
        reason = getattr(error.certificate_error, "verify_message", "not trusted")
        return f"its certificate failed ({reason}); SSL_CERT_FILE can name an authority to trust"
    if isinstance(error, aiohttp.ClientSSLError):
        return "it does not speak TLS; try http://"
    if isinstance(error, aiohttp.ClientConnectorError):
        if error.os_error.errno == errno.EMFILE:
            return "this process has too many open files, one for each subscription; see ulimit -n"
        refused = isinstance(error.os_error, ConnectionRefusedError)
        return "nothing is listening; is `streamentropy serve` running?" if refused else str(error)
    return "it does not answer" if isinstance(error, TimeoutError) else "the connection was lost"
