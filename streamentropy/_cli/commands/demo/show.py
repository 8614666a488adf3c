"""The demo as a client of its own service: it sends the streams and shows what comes back."""

import asyncio
import time
from collections.abc import Callable
from contextlib import AsyncExitStack
from functools import partial

from rich.console import Group
from rich.live import Live
from rich.text import Text

from ...._client.aio import AsyncStream, connect_async
from ...._client.subscription import AsyncSubscription
from ...._core.results import Event
from ...output.event_lines import alert_text, headline
from ...output.gauge import Detail, Gauge
from ...output.screen import alert_style, fitted, terminal
from .scenes import SCENES, TICKS, Scene

_DETAILS = (Detail(2, 3), Detail(1, 2), Detail(1, 0), Detail(0, 0))
_PITCH = "Each stream breaks in turn. Its alert says what happened, and when it is over."


async def show(url: str, seconds: float) -> None:
    async with AsyncExitStack() as stack:
        client = await stack.enter_async_context(connect_async(url))
        streams = [await client.stream(scene.name, **scene.settings) for scene in SCENES]
        for stream in streams:
            await stream.flush()  # its shards are ready, so the show starts on time
        stage = _Stage(url, stack)
        listeners = [_listen(client.subscribe(each.name, after=0), each, stage) for each in SCENES]
        tasks = list(map(asyncio.ensure_future, (_produce(streams, stage, seconds), *listeners)))
        try:
            done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
            done.pop().result()
        finally:
            for task in tasks:
                task.cancel()
            await asyncio.gather(*tasks, return_exceptions=True)


class _Stage:
    """Gauges under a running commentary on a terminal; elsewhere, the commentary alone."""

    def __init__(self, url: str, stack: AsyncExitStack) -> None:
        self.gauges = {scene.name: Gauge(scene.name, scene.about) for scene in SCENES}
        self.refresh: Callable[[], None] = lambda: None
        self._console = terminal()
        invitation = Text.assemble("Open ", (url, "bold underline"), " for charts. Ctrl-C stops.")
        if self._console is None:
            print(f"{invitation}\n{_PITCH}", flush=True)
            return
        gauges = list(self.gauges.values())
        frame = partial(
            fitted, self._console, Group("", *gauges, "", _PITCH, invitation), gauges, _DETAILS
        )
        live = Live(
            console=self._console,
            auto_refresh=False,
            get_renderable=frame,
            vertical_overflow="crop",
        )
        self.refresh = stack.enter_context(live).refresh

    def tell(self, scene: Scene, event: Event) -> None:
        """On a terminal, the evidence is left to the gauge."""
        self.gauges[scene.name].add(event)
        if event.state is not None:
            words = alert_text if self._console is None else headline
            self.say(scene, words(event), alert_style(event))

    def say(self, scene: Scene, text: str, style: str) -> None:
        line = f"{scene.name:<10} {text}"
        if self._console is None:
            print(line, flush=True)
        else:
            self._console.print(Text(line, style))


async def _produce(streams: list[AsyncStream], stage: _Stage, seconds: float) -> None:
    feeds = [scene.ticks() for scene in SCENES]
    faulty = [False] * len(SCENES)
    ticks = 0
    while ticks < seconds * TICKS:
        began, ticks = time.monotonic(), ticks + 1
        for index, (scene, stream) in enumerate(zip(SCENES, streams, strict=True)):
            on, symbols = next(feeds[index])
            if on != faulty[index]:
                faulty[index] = on
                stage.say(scene, f"Fault: {scene.fault}" if on else "Repaired", "yellow")
            await stream.send(symbols)
        stage.refresh()
        await asyncio.sleep(began + 1 / TICKS - time.monotonic())
    for stream in streams:
        sent, gauge = (await stream.estimate()).symbols, stage.gauges[stream.name]
        while gauge.estimate is None or gauge.estimate.symbols < sent:  # events still on their way
            await asyncio.sleep(1 / TICKS)


async def _listen(events: AsyncSubscription, scene: Scene, stage: _Stage) -> None:
    async for event in events:
        stage.tell(scene, event)
