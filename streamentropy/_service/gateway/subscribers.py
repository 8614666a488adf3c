"""Subscriptions. Each reads the stored events at its own pace, so none can hold a stream back.

One that has kept up is given the newest from memory, as the very bytes that were stored.
"""

import asyncio
import json
import time
from collections.abc import AsyncIterator, Callable
from contextlib import suppress
from functools import lru_cache

import msgpack
from aiohttp import WSCloseCode, web

from ..._protocol import KEEPALIVE
from ..live_stream import LiveStream

_PAGE = 64  # events read at a time
_CHECK_SECONDS = 1.0  # how soon an idle subscriber that has gone unheard gives up its place


async def subscription(request: web.Request, stream: LiveStream, after: int) -> web.StreamResponse:
    stream.subscribers += 1
    try:
        wants_socket = request.headers.get("Upgrade", "").lower() == "websocket"
        return await (_websocket if wants_socket else _server_sent)(request, stream, after)
    finally:
        stream.subscribers -= 1


async def _pages(
    stream: LiveStream, after: int, connected: Callable[[], bool], check_seconds: float
) -> AsyncIterator[list[bytes]]:
    """Lists of events, in order. An empty one asks for a sign of life."""
    spoke = time.monotonic()
    while connected():
        silence_left = spoke + KEEPALIVE - time.monotonic()
        rows = _rows(stream, after) if after < stream.last_seq else []
        if rows or silence_left <= 0:
            bodies = [body for _, body in rows]
            if rows and (missed := rows[0][0] - after - 1):
                bodies[0] = msgpack.packb({**msgpack.unpackb(bodies[0]), "missed": missed})
            after, spoke = rows[-1][0] if rows else after, time.monotonic()
            yield bodies
            if after < stream.last_seq:
                await asyncio.sleep(0)  # writing need not yield, and there may be thousands more
        elif stream.closed is not None:
            return
        else:
            await stream.published.wait(min(check_seconds, silence_left))


def _rows(stream: LiveStream, after: int) -> list[tuple[int, bytes]]:
    newest = stream.newest_events
    if newest and (first := after + 1 - newest[0].seq) >= 0:
        return [(event.seq, event.body) for event in newest[first : first + _PAGE]]
    return stream.store.events(after, _PAGE)


async def _websocket(request: web.Request, stream: LiveStream, after: int) -> web.StreamResponse:
    socket = web.WebSocketResponse(timeout=1.0, compress=False, max_msg_size=1024)
    await socket.prepare(request)

    async def listen() -> None:
        """Subscribers have nothing to say, but their pings and goodbyes need answers."""
        with suppress(ConnectionError):
            async for _ in socket:
                pass

    listener = asyncio.create_task(listen())
    listener.add_done_callback(lambda _: stream.published.notify())
    try:
        with suppress(ConnectionError):
            async for bodies in _pages(stream, after, lambda: not listener.done(), KEEPALIVE):
                for body in bodies:
                    await socket.send_bytes(body)
                if not bodies:
                    await socket.ping()
            await socket.close(code=WSCloseCode.GOING_AWAY)
    finally:
        listener.cancel()
    return socket


async def _server_sent(request: web.Request, stream: LiveStream, after: int) -> web.StreamResponse:
    headers = {"Content-Type": "text/event-stream", "X-Accel-Buffering": "no"}
    response = web.StreamResponse(headers=headers)
    pages = _pages(stream, after, lambda: request.transport is not None, _CHECK_SECONDS)
    with suppress(ConnectionError):
        await response.prepare(request)
        async for bodies in pages:
            await response.write(b"".join(map(_as_text, bodies)) or b":\n\n")
    return response


@lru_cache(4 * _PAGE)  # a stream's subscribers want the same events at the same time
def _as_text(body: bytes) -> bytes:
    event = msgpack.unpackb(body)
    return f"id: {event['seq']}\ndata: {json.dumps(event)}\n\n".encode()
