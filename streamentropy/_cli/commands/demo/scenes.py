"""The demo's streams, which take turns at having a fault.

A fault is shorter than a window, and comes seldom, or it would be taken as the new normal.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import count
from typing import Any

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

Draw = Callable[[Generator, int], NDArray[Any]]

TICKS = 4  # a second
CYCLE = 40  # seconds
_LOOP = 625  # bytes; it divides a tick's, so the loop runs on from one tick to the next
_GLITCH = 30  # readings
_REQUESTS = {  # the events of each kind of request, and its share of them
    "accept auth.ok cache.hit reply": 0.4,
    "accept auth.ok cache.miss db.connect db.query cache.fill reply": 0.35,
    "accept auth.ok db.connect db.write db.commit reply": 0.198,
    "accept auth.denied reply": 0.05,
    "accept auth.ok db.connect timeout retry db.connect db.write db.commit reply": 0.002,
}


@dataclass(frozen=True)
class Scene:
    name: str
    about: str
    settings: dict[str, Any]
    well: Draw
    faulty: Draw
    fault: str
    onset: int  # seconds into each cycle
    lasts: float = 12  # seconds
    pace: int = 5_000  # symbols a second

    def ticks(self) -> Iterator[tuple[bool, NDArray[Any]]]:
        """Whether the fault is on, and the next tick's symbols, for ever."""
        generator = np.random.default_rng(list(self.name.encode()))
        for tick in count():
            on = 0 <= tick / TICKS % CYCLE - self.onset < self.lasts
            yield on, (self.faulty if on else self.well)(generator, self.pace // TICKS)


def _uniform(alphabet: int) -> Draw:
    return lambda generator, size: generator.integers(0, alphabet, size)


def _sticky_bits(generator: Generator, size: int) -> NDArray[Any]:
    flips = np.where(generator.random(size) < 0.15, 1, 0)
    return np.asarray(np.cumsum(flips) % 2)


def _looping_bytes(_: Generator, size: int) -> NDArray[Any]:
    return np.resize(np.random.default_rng(0).permutation(_LOOP) % 256, size)


def _log(retries: int) -> Draw:
    """Whole requests, so a few events over `size`. Each connection takes `retries` more tries."""
    tries = "db.connect timeout retry " * retries + "db.connect"
    requests = [text.replace("db.connect", tries, 1) for text in _REQUESTS]

    def draw(generator: Generator, size: int) -> NDArray[Any]:
        kinds = iter(generator.choice(len(requests), size, p=list(_REQUESTS.values())))
        events: list[str] = []
        while len(events) < size:
            events += requests[next(kinds)].split()
        return np.array(events)

    return draw


def _readings(generator: Generator, size: int) -> NDArray[Any]:
    return np.asarray(60 + generator.binomial(6, 0.5, size))


def _glitching_readings(generator: Generator, size: int) -> NDArray[Any]:
    readings = _readings(generator, size)
    readings[:_GLITCH] += 30
    return readings


SCENES = (
    Scene(
        name="app-log",
        about="the events of a web service",
        settings={"alphabet": "tokens", "every": 2_500},
        well=_log(0),
        faulty=_log(5),
        fault="the database times out, and requests fall into a retry loop",
        onset=3,
    ),
    Scene(
        name="coin",
        about="fair bits",
        settings={"alphabet": 2, "every": 2_500},
        well=_uniform(2),
        faulty=_sticky_bits,
        fault="each bit tends to repeat the last, though half are still ones",
        onset=10,
    ),
    Scene(
        name="sensor",
        about="temperatures, in whole degrees",
        settings={"alphabet": 128, "alert_change": False, "alert_unusual": True},
        well=_readings,
        faulty=_glitching_readings,
        fault=f"{_GLITCH} readings are 30 degrees too high",
        onset=19,
        lasts=1 / TICKS,
        pace=20_000,
    ),
    Scene(
        name="generator",
        about="random bytes",
        settings={"alphabet": 256, "every": 2_500},
        well=_uniform(256),
        faulty=_looping_bytes,
        fault=f"the same {_LOOP:,} bytes go round",
        onset=25,
    ),
)
