"""How well log lines are grouped, and how fast: `python -m benchmarks.templates [--seeds 5]`.

Each generated log has 2,000 lines and a fresh learner. Drain3, if it is installed, runs with its
defaults on the raw line, on the message as this package finds it, and on that message masked.
`--costs` gives times and memory instead. Times are CPU times.
"""

import argparse
import json
import random
import string
import time
import tracemalloc
from collections.abc import Callable, Iterator
from functools import partial
from importlib.util import find_spec
from statistics import mean, median

from streamentropy._readers.values.masks import masked
from streamentropy._readers.values.templates import Templates
from streamentropy._readers.values.templates.learner import plain
from streamentropy._readers.values.templates.loose_headers import loose_message_of
from streamentropy._readers.values.templates.shapes import roughly_masked, shape_of
from tests.readers.logs import HELD_OUT, TUNING, grouping_accuracy

Grouper = Callable[[str], object]


def drain(prepare: Callable[[str], str]) -> Grouper:
    from drain3.drain import Drain

    miner = Drain()
    return lambda line: miner.add_log_message(prepare(line))[0].cluster_id


def message(line: str) -> str:
    return loose_message_of(plain(line))


METHODS: dict[str, Callable[[], Grouper]] = {
    "`--templates`": lambda: Templates().symbol,
    "`--mask`": lambda: masked,
}
if find_spec("drain3"):
    METHODS |= {
        "Drain3, raw": partial(drain, str),
        "Drain3, message": partial(drain, message),
        "Drain3, masked": partial(drain, lambda line: shape_of(roughly_masked(message(line)))),
    }


def row(name: str, cells: list[float]) -> None:
    print(f"| {name} | " + " | ".join(f"{cell:.2f}" for cell in cells) + " |")


def accuracy(seeds: int) -> None:
    moved = dict.fromkeys(METHODS, 0)
    for title, styles in (("Held out", HELD_OUT), ("Tuned on", TUNING)):
        print(f"\n| {title} | " + " | ".join(METHODS) + " |\n" + "|---" * (len(METHODS) + 1) + "|")
        table = []
        for name, style in styles.items():
            scores: dict[str, list[float]] = {method: [] for method in METHODS}
            for lines, truth in map(style.log, range(seeds)):
                for method, fresh in METHODS.items():
                    group = fresh()
                    groups = list(map(group, lines))
                    scores[method].append(grouping_accuracy(groups, truth))
                    moved[method] += groups != list(map(group, lines))
            table.append(list(map(mean, scores.values())))
            row(name, table[-1])
        row("**Mean**", list(map(mean, zip(*table, strict=True))))
    logs = seeds * (len(HELD_OUT) + len(TUNING))
    print(f"\nOf {logs} logs, those in which a line changed its group when read again: {moved}")


def ever_new(words: int, letters: int) -> Iterator[str]:
    rng = random.Random(0)
    while True:
        yield " ".join(
            "".join(rng.choices(string.ascii_lowercase, k=letters)) for _ in range(words)
        )


def costs() -> None:
    rates, sizes = [], []
    for style in (HELD_OUT | TUNING).values():
        lines, _ = style.log(0, 10_000)
        templates = Templates()
        start = time.process_time()
        for line in lines:
            templates.symbol(line)
        rates.append(len(lines) / (time.process_time() - start))
        sizes.append(len(json.dumps(templates.state())))
    print(f"Lines a second: median {median(rates):,.0f}, {min(rates):,.0f} to {max(rates):,.0f}")
    print(f"State: at most {max(sizes):,} bytes")

    slowest = 0.0
    for piece in ("[", "[a", '"', " '", "a.", "a$", "a-", "0:", "a=", "(a,", "# ", "a ", "0", "\\"):
        for head in ("", "10:00:00 INFO ", '{"msg":"'):
            line = head + piece * 1_000_000
            start = time.process_time()
            Templates().symbol(line)
            slowest = max(slowest, time.process_time() - start)
    print(f"Slowest of some awkward lines of over 1 MB: {slowest * 1000:.1f} ms")

    for words, letters in ((8, 6), (48, 2)):
        tracemalloc.start()
        templates = Templates()
        for _, line in zip(range(15_000), ever_new(words, letters), strict=False):
            templates.symbol(line)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        size = len(json.dumps(templates.state()))
        print(f"Ever new lines of {words} words: peak {peak / 1e6:.0f} MB, state {size:,} bytes")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--costs", action="store_true")
    arguments = parser.parse_args()
    costs() if arguments.costs else accuracy(arguments.seeds)
