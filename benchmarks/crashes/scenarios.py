"""What the producers send: batches in a fixed order, so that every run has the same stream."""

import json
from collections import Counter
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from tests.service.store import test_format_1 as format_1
from tests.service.store.test_upgrade import FORMAT_1, FORMAT_2

BATCHES = 36  # of each stream


class Sending(NamedTuple):
    producer: str
    sequence: int
    body: bytes
    length: int  # of the stream after it


class Script(NamedTuple):
    settings: dict[str, Any]
    sendings: list[Sending]
    whole: tuple[list, list[int]] | None  # all symbols and ends, unless a fixture has the first
    acknowledged: int = 0  # sendings that the fixture holds


class Scenario(NamedTuple):
    scripts: dict[str, Script]
    fixture: str | None = None


def script(settings, symbols, ends=(), start=0, producers=3) -> Script:
    """Several producers send whole records; a lone one cuts them anywhere."""
    rng, ends = np.random.default_rng(len(symbols)), np.array(ends, int)
    symbols = symbols.tolist() if isinstance(symbols, np.ndarray) else symbols
    cuts = np.linspace(start, len(symbols), BATCHES + 1)
    cuts[1:-1] += rng.uniform(-0.5, 0.5, BATCHES - 1) * (cuts[1] - cuts[0])
    if len(ends) and producers > 1:
        cuts[1:-1] = ends[ends.searchsorted(cuts[1:-1])]
    sendings, sent = [], Counter()
    for first, last in pairwise(np.unique(cuts.astype(int)).tolist()):
        sent[producer := f"producer-{rng.integers(producers)}"] += 1
        own = ends[(first < ends) & (ends <= last)] - first
        body = {"symbols": symbols[first:last], "ends": own.tolist()}
        sendings.append(Sending(producer, sent[producer], packed(body), last))
    return Script(settings, sendings, None if start else (symbols, ends.tolist()))


def packed(body) -> bytes:
    """As JSON, since the fixtures have a token past 64 bits."""
    return json.dumps(body).encode()


def faulty(length: int, alphabet: int) -> np.ndarray:
    """Noise that sticks three times."""
    symbols = np.random.default_rng(alphabet).integers(0, alphabet, length)
    for share in 0.2, 0.55, 0.85:
        symbols[int(share * length) :][:6_000] = 1
    return symbols


def numbers() -> Scenario:
    """Long enough for checkpoints and trimming."""
    plain = {"alphabet": 4, "window": 5_000, "every": 8_000, "alert_below": 1.5}
    wide = {"alphabet": 1_000, "window": 2_000, "depth": 8, "every": 1_000, "alert_unusual": True}
    ends = np.random.default_rng(0).integers(1, 200, 1_000).cumsum()
    ends = ends[ends < 80_000]
    return Scenario(
        {
            "plain": script(plain, faulty(700_000, 4)),
            "wide": script(wide, faulty(ends[-1], 1_000), ends),
        }
    )


def tokens() -> Scenario:
    """Some 150,000 different ones, and enough in all for trimming."""
    settings = {"alphabet": "tokens", "window": 2_000, "depth": 8, "every": 8_000}
    kinds = enumerate(faulty(640_000, 4).tolist())
    words = [("get", "put", 7)[kind] if kind < 3 else f"id-{at}" for at, kind in kinds]
    return Scenario({"log": script(settings, words)})


def short_records() -> Scenario:
    """The window's points all lie in the first record, however much follows."""
    settings = {"alphabet": 4, "window": 2_000, "depth": 64, "every": 10_000}
    ends = range(3_000, 900_000, 60)
    return Scenario({"records": script(settings, faulty(900_000, 4), ends, producers=1)})


def from_format_1() -> Scenario:
    """Its producer goes on, and first repeats the batch that was stored but not counted."""
    scripts = {}
    for name, settings in format_1.SETTINGS.items():
        symbols = format_1.SYMBOLS[name]
        again = Sending("old", 8, packed(symbols[2_600:3_100]), 3_100)
        rest = script(settings, symbols, start=3_100)
        scripts[name] = rest._replace(sendings=[again, *rest.sendings], acknowledged=1)
    return Scenario(scripts, "format-1.db")


def firing(fixture: str, streams: dict) -> Scenario:
    scripts = {
        name: script(settings, symbols, start=stored)
        for name, (settings, symbols, stored, _) in streams.items()
    }
    return Scenario(scripts, fixture)


SCENARIOS = {
    "numbers": numbers,
    "tokens": tokens,
    "short-records": short_records,
    "format-1": from_format_1,
    "format-1-alerts": lambda: firing("format-1-alerts.db", FORMAT_1),
    "format-2": lambda: firing("format-2.db", FORMAT_2),
}
