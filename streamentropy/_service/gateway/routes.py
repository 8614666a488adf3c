"""The HTTP routes."""

import asyncio
import json
import math
from contextlib import suppress

import msgpack
from aiohttp import StreamReader, web
from aiohttp.http import HttpProcessingError

from ... import _protocol as protocol
from ..._core.errors import InputError, StreamEntropyError, quoted
from ..._protocol import ServiceError
from .. import page
from ..live_stream import LiveStream
from ..registry import STOPPING, Registry
from ..store.intake import Receipt
from . import decode, middleware, open_files
from .prometheus import Metrics
from .subscribers import subscription

_SMALL_BODY = 1 << 16  # bytes; also the limit for settings
_UPLOADS = 16  # larger bodies in memory at once
_UPLOAD_PAUSE = 20.0  # seconds that a body may stall
_LISTED = 50  # streams or alerts written out before other requests get a turn
_HISTORY, _MOST_HISTORY = 100, 1_000


def application(registry: Registry) -> web.Application:
    app = web.Application(
        middlewares=[middleware.json_errors, middleware.access(registry.config.token or None)]
    )
    app.on_response_prepare.append(middleware.add_headers)
    routes, stream = _Routes(registry), "/v1/streams/{name:[^/]*}"
    app.add_routes(
        [
            web.post(f"{stream}/symbols", routes.append),  # first, as routes are tried in order
            web.post("/v1/batches", routes.append_many),
            web.get("/v1/streams", routes.list),
            web.put(stream, routes.open),
            web.get(stream, routes.describe),
            web.patch(stream, routes.configure),
            web.delete(stream, routes.delete),
            web.get(f"{stream}/estimate", routes.estimate),
            web.get(f"{stream}/running", routes.running),
            web.get(f"{stream}/events", routes.events, allow_head=False),
            web.get(f"{stream}/history", routes.history),
            web.get(f"{stream}/series", routes.series),
            web.get(f"{stream}/alerts", routes.alerts),
            web.get(f"{stream}/inputs", routes.inputs),
            web.get("/metrics", Metrics(registry).respond),
            web.get("/healthz", routes.health),
            web.get("/readyz", routes.readiness),
        ]
    )
    page.add_routes(app)
    return app


class _Routes:
    def __init__(self, registry: Registry) -> None:
        self._registry = registry
        self._most_subscribers = min(
            (registry.config.max_subscribers, "--max-subscribers"),
            (open_files.for_subscribers(), "its limit on open files, ulimit -n"),
        )
        self._uploads = asyncio.Semaphore(_UPLOADS)
        self._decoding = asyncio.Lock()  # a list of values takes many times its body's memory

    async def list(self, _: web.Request) -> web.Response:
        texts = []
        for stream in sorted(self._registry.streams.values(), key=lambda each: each.name):
            texts.append(json.dumps(stream.describe()))
            if len(texts) % _LISTED == 0:
                await asyncio.sleep(0)
        return web.json_response(text=f'{{"streams": [{", ".join(texts)}]}}')

    async def open(self, request: web.Request) -> web.Response:
        given = decode.settings_from(await _body(request, _SMALL_BODY), request.content_type)
        self._check_running()
        stream, new = await self._registry.open(request.match_info["name"], given)
        return web.json_response(stream.describe(), status=201 if new else 200)

    async def describe(self, request: web.Request) -> web.Response:
        return web.json_response(self._stream(request).describe())

    async def configure(self, request: web.Request) -> web.Response:
        given = decode.settings_from(await _body(request, _SMALL_BODY), request.content_type)
        self._check_running()
        stream = await self._registry.configure(request.match_info["name"], given)
        return web.json_response(stream.describe())

    async def delete(self, request: web.Request) -> web.Response:
        await self._registry.delete(request.match_info["name"])
        return web.Response(status=204)

    async def append(self, request: web.Request) -> web.Response:
        """A body is read only when there is room for it, so a waiting producer costs no memory."""
        stream, length = self._stream(request), request.content_length
        self._check_running()
        if request.headers.get(protocol.CREATED) not in (None, repr(stream.store.created)):
            raise ServiceError("not_found", f"the stream {stream.name} was deleted and made anew")
        decode.check_symbols_type(request.content_type)
        _check_size(length or 0, protocol.MAX_BODY)
        if (
            length is not None
            and length <= _SMALL_BODY
            and "Content-Encoding" not in request.headers
        ):
            await stream.wait_for_space()
            return await self._take(request, stream)
        async with stream.uploads:
            await stream.wait_for_space()
            async with self._uploads:
                return await self._take(request, stream)

    async def append_many(self, request: web.Request) -> web.Response:
        """A batch that cannot be stored at once is left for its stream's own route to deal with."""
        self._check_running()
        decode.check_batches_type(request.content_type)
        batches = decode.batches_from(await _body(request, protocol.MAX_SHARED_BODY))
        receipts = [self._offer(*batch) for batch in batches]
        await asyncio.gather(*filter(None, receipts), return_exceptions=True)
        stored = [receipt is not None and not receipt.exception() for receipt in receipts]
        return web.json_response({"stored": stored})

    async def running(self, request: web.Request) -> web.Response:
        return web.json_response((await self._stream(request).running()).to_dict())

    async def estimate(self, request: web.Request) -> web.Response:
        return web.json_response((await self._stream(request).estimate()).to_dict())

    async def events(self, request: web.Request) -> web.StreamResponse:
        stream = self._stream(request)
        self._check_running()
        given = request.headers.get("Last-Event-ID") or request.query.get("after")
        after = stream.last_seq if given is None else decode.count_from(given, "after")
        if after > stream.store.offsets()[1]:
            raise InputError(
                f"after is {after}, but the newest event of {stream.name} is {stream.last_seq}"
            )
        most, cause = self._most_subscribers
        if self._registry.subscribers >= most:
            message = f"the service has its limit of {most:,} subscribers ({cause})"
            raise ServiceError("limit_reached", message)
        self._registry.subscribers += 1
        try:
            return await subscription(request, stream, after)
        finally:
            self._registry.subscribers -= 1

    async def history(self, request: web.Request) -> web.Response:
        stream = self._stream(request)
        after = decode.count_from(request.query.get("after", "0"), "after")
        limit = decode.count_from(request.query.get("limit", str(_HISTORY)), "limit")
        if limit > _MOST_HISTORY:
            raise InputError(f"limit must be at most {_MOST_HISTORY:,}, not {limit:,}")
        rows = stream.store.events(max(after, stream.last_seq - limit), limit)
        return web.json_response({"events": [msgpack.unpackb(body) for _, body in rows]})

    async def series(self, request: web.Request) -> web.Response:
        archive = self._stream(request).store.archive
        since, until = _time(request, "since", -math.inf), _time(request, "until", math.inf)
        return web.json_response({"series": archive.series(since, until)})

    async def alerts(self, request: web.Request) -> web.Response:
        stream, texts = self._stream(request), []
        after, newest = decode.count_from(request.query.get("after", "0"), "after"), stream.last_seq
        while after < newest and (rows := stream.store.archive.alerts(after, _LISTED)):
            texts += [json.dumps(msgpack.unpackb(body)) for _, body in rows]
            after = rows[-1][0]
            await asyncio.sleep(0)
        return web.json_response(text=f'{{"events": [{", ".join(texts)}]}}')

    async def inputs(self, request: web.Request) -> web.Response:
        return web.json_response(self._stream(request).store.inputs())

    async def health(self, _: web.Request) -> web.Response:
        return web.json_response({"status": "ok"})

    async def readiness(self, request: web.Request) -> web.Response:
        self._check_running()
        if not self._registry.cluster_alive:
            raise ServiceError("unavailable", "the Ray cluster does not answer")
        return await self.health(request)

    async def _take(self, request: web.Request, stream: LiveStream) -> web.Response:
        body, alphabet = await _body(request, protocol.MAX_BODY), stream.store.settings.alphabet
        arguments = body, request.content_type, request.headers, alphabet
        if len(body) <= _SMALL_BODY:
            delivery = decode.delivery_from(*arguments)
        else:
            async with self._decoding:
                delivery = await asyncio.to_thread(decode.delivery_from, *arguments)
        receipt = await stream.append(delivery)
        return web.json_response({"symbols": receipt.stored, "duplicate": receipt.duplicate})

    def _offer(
        self, name: str, producer: str, sequence: int, body: bytes, created: float | None = None
    ) -> asyncio.Future[Receipt] | None:
        stream = self._registry.streams.get(name)
        if stream is not None and stream.has_space and created in (None, stream.store.created):
            headers = {protocol.PRODUCER: producer, protocol.SEQUENCE: str(sequence)}
            with suppress(StreamEntropyError):
                alphabet = stream.store.settings.alphabet
                return stream.append(
                    decode.delivery_from(body, protocol.MSGPACK, headers, alphabet)
                )
        return None

    def _stream(self, request: web.Request) -> LiveStream:
        return self._registry.find(request.match_info["name"])

    def _check_running(self) -> None:
        if self._registry.stopping:
            raise ServiceError(STOPPING.code, STOPPING.message)


def _time(request: web.Request, name: str, default: float) -> float:
    """A Unix time from the query. An empty one is as good as none."""
    if not (text := request.query.get(name)):
        return default
    with suppress(ValueError):
        if math.isfinite(moment := float(text)):
            return moment
    raise InputError(f"{name} must be a Unix time in seconds, not {quoted(text)}")


async def _body(request: web.Request, limit: int) -> bytes:
    _check_size(request.content_length or 0, limit)
    pieces, size = [], 0
    try:
        while piece := await _next_piece(request.content):
            pieces.append(piece)
            _check_size(size := size + len(piece), limit)
    except TimeoutError:
        raise ServiceError("timeout", f"the body stopped arriving after {size:,} bytes") from None
    except (ConnectionError, HttpProcessingError, web.RequestPayloadError):
        raise InputError("the body is cut short, or is not in its Content-Encoding") from None
    return b"".join(pieces)


async def _next_piece(content: StreamReader) -> bytes:
    if content.is_eof():  # all has arrived, as a small body has with its headers
        return content.read_nowait()
    async with asyncio.timeout(_UPLOAD_PAUSE):
        return await content.readany()


def _check_size(size: int, limit: int) -> None:
    if size > limit:
        stated = f"{limit >> 20} MiB" if limit >> 20 else f"{limit >> 10} KiB"
        raise ServiceError("too_large", f"the body is over the limit of {stated} for this request")
