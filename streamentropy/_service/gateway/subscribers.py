"""Subscriptions. Each reads the stored events at its own pace, so none can hold a stream back."""

import asyncio
import json
import time
from collections.abc import AsyncIterator
from contextlib import suppress

import msgpack
from aiohttp import WSCloseCode, web

from ..._protocol import KEEPALIVE
from ..live_stream import LiveStream

_PAGE = 64  # events read at a time
_CHECK_SECONDS = 1.0  # how soon an idle subscriber that has gone gives up its place


async def subscription(request: web.Request, stream: LiveStream, after: int) -> web.StreamResponse:
    stream.subscribers += 1
    try:
        wants_socket = request.headers.get("Upgrade", "").lower() == "websocket"
        send = _websocket if wants_socket else _server_sent
        return await send(request, _pages(request, stream, after))
    finally:
        stream.subscribers -= 1


async def _pages(
    request: web.Request, stream: LiveStream, after: int
) -> AsyncIterator[list[bytes]]:
    """Lists of events, in order. An empty one asks for a sign of life."""
    spoke = time.monotonic()
    while request.transport is not None:
        rows = stream.store.events(after, _PAGE) if after < stream.last_seq else []
        if rows or time.monotonic() - spoke >= KEEPALIVE:
            bodies = [body for _, body in rows]
            if rows and (missed := rows[0][0] - after - 1):
                bodies[0] = msgpack.packb({**msgpack.unpackb(bodies[0]), "missed": missed})
            after, spoke = rows[-1][0] if rows else after, time.monotonic()
            yield bodies
            await asyncio.sleep(0)  # writing need not yield, and there may be thousands more
        elif stream.closed is not None:
            return
        else:
            await stream.published.wait(_CHECK_SECONDS)


async def _websocket(request: web.Request, pages: AsyncIterator[list[bytes]]) -> web.StreamResponse:
    socket = web.WebSocketResponse(timeout=1.0, compress=False, max_msg_size=1024)
    await socket.prepare(request)

    async def listen() -> None:
        """Subscribers have nothing to say, but their pings and goodbyes need answers."""
        with suppress(ConnectionError):
            async for _ in socket:
                pass

    listener = asyncio.create_task(listen())
    try:
        with suppress(ConnectionError):
            async for bodies in pages:
                for body in bodies:
                    await socket.send_bytes(body)
                if not bodies:
                    await socket.ping()
            await socket.close(code=WSCloseCode.GOING_AWAY)
    finally:
        listener.cancel()
    return socket


async def _server_sent(
    request: web.Request, pages: AsyncIterator[list[bytes]]
) -> web.StreamResponse:
    headers = {"Content-Type": "text/event-stream", "X-Accel-Buffering": "no"}
    response = web.StreamResponse(headers=headers)
    with suppress(ConnectionError):
        await response.prepare(request)
        async for bodies in pages:
            events = map(msgpack.unpackb, bodies)
            text = "".join(f"id: {each['seq']}\ndata: {json.dumps(each)}\n\n" for each in events)
            await response.write((text or ":\n\n").encode())
    return response
