"""The demo's streams. All but one take turns at being well and having a fault."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import count
from typing import Any

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from ...._core.encoding.batch import Batch

Draw = Callable[[Generator, int], NDArray[Any]]

SECOND = 20_000  # symbols
_FAULT_SECONDS, _CYCLE_SECONDS = 16, 50
_LOOP = 4_000  # bytes; it divides SECOND, so the loop runs on from one second to the next


@dataclass(frozen=True)
class Scene:
    name: str
    about: str
    settings: dict[str, Any]
    well: Draw
    faulty: Draw | None = None
    fault: str = ""
    onset: int = 0  # seconds into each cycle

    def pieces(self, size: int) -> Iterator[tuple[bool, NDArray[Any]]]:
        """Whether the fault is on, and the next `size` symbols, for ever."""
        generator = np.random.default_rng(list(self.name.encode()))
        for second in count():
            on = 0 <= second % _CYCLE_SECONDS - self.onset < _FAULT_SECONDS
            draw = self.faulty if on and self.faulty else self.well
            for piece in Batch(draw(generator, SECOND).astype(np.uint8)).pieces(size):
                yield draw is not self.well, piece.symbols


def _uniform(alphabet: int) -> Draw:
    return lambda generator, size: generator.integers(0, alphabet, size)


def _sticky_bits(generator: Generator, size: int) -> NDArray[Any]:
    flips = np.where(generator.random(size) < 0.15, 1, 0)
    return np.asarray(np.cumsum(flips) % 2)


def _looping_bytes(_: Generator, size: int) -> NDArray[Any]:
    return np.resize(np.random.default_rng(0).permutation(_LOOP) % 256, size)


def _workflow(disorder: float) -> Draw:
    """Eight steps in a ring, each followed by the next but for a share that go anywhere."""

    def draw(generator: Generator, size: int) -> NDArray[Any]:
        jumps = np.where(generator.random(size) < disorder, generator.integers(0, 8, size), 1)
        return np.asarray(np.cumsum(jumps) % 8)

    return draw


SCENES = (
    Scene(
        name="coin",
        about="fair bits",
        settings={"alphabet": 2, "alert_below": 0.9},
        well=_uniform(2),
        faulty=_sticky_bits,
        fault="each bit tends to repeat the last, though half are still ones",
        onset=6,
    ),
    Scene(
        name="generator",
        about="random bytes",
        settings={"alphabet": 256, "alert_below": 7},
        well=_uniform(256),
        faulty=_looping_bytes,
        fault=f"the same {_LOOP:,} bytes go round, all values as common as ever",
        onset=12,
    ),
    Scene(
        name="pipeline",
        about="log events of eight steps, mostly in order",
        settings={"alphabet": 8, "alert_above": 1.2},
        well=_workflow(0.1),
        faulty=_workflow(0.4),
        fault="steps run out of order, each as often as before",
        onset=18,
    ),
    Scene(
        name="steady",
        about="a fair die that never goes wrong",
        settings={"alphabet": 6},
        well=_uniform(6),
    ),
)
