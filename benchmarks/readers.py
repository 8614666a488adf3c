"""How the readers scale, and how fast they are: `python -m benchmarks.readers [--megabytes 4]`.

For each format, `estimate --window 100000` runs on a file and on one ten times as long, each in a
fresh process with the kernels already loaded. The reader alone is also timed against a plain parse
of the whole file with the standard library, which checks and detects nothing. Times are CPU times.
Linux only, for its account of peak memory.
"""

import argparse
import csv
import gzip
import io
import json
import multiprocessing
import random
import re
import tempfile
import time
from collections.abc import Callable
from contextlib import redirect_stdout
from pathlib import Path
from typing import NamedTuple

import numpy as np

from streamentropy._cli.backend import announce_compiling
from streamentropy._cli.input_flags import read_options
from streamentropy._cli.main import build_parser, main
from streamentropy._readers import open_input

from .proc_status import status_bytes

RANDOM = random.Random(0)
WORDS = [f"event{chr(97 + n)}" for n in range(26)]
BLOCK = 1 << 20  # bytes generated; a file repeats them


class Case(NamedTuple):
    flags: str
    line: Callable[[], str]
    parse: Callable[[bytes], object]
    header: str = ""
    pack: Callable[[bytes], bytes] = bytes


def word():
    return RANDOM.choice(WORDS)


def letters(alphabet):
    return lambda: "".join(RANDOM.choices(alphabet, k=60))


def numbered(tokens):
    numbers = {}
    return [numbers.setdefault(token, len(numbers)) for token in tokens]


def column(data, at):
    rows = csv.reader(io.StringIO(data.decode()))
    return [row[at] for row in rows][1:]


def row():
    return f"{RANDOM.randrange(10**9)},{word()},{RANDOM.gauss(0, 1):.6f}"


CASES = {
    "gzip": Case(
        "--format bytes", letters("abcd"), gzip.decompress, pack=lambda d: gzip.compress(d, 1)
    ),
    "bits": Case("", letters("01"), lambda d: np.frombuffer(b"".join(d.split()), np.uint8) - 48),
    "hex": Case("", letters("0123456789abcdef"), lambda d: bytes.fromhex(d.decode())),
    "chars": Case("", letters("abcdé "), lambda d: numbered(d.decode())),
    "words": Case("--format words", word, lambda d: numbered(d.decode().split())),
    "integers": Case(
        "", lambda: str(RANDOM.randrange(999)), lambda d: numbered(map(int, d.split()))
    ),
    "masked log": Case(
        "--mask",
        lambda: f"10:{RANDOM.randrange(60):02}:01 INFO {word()} for user {RANDOM.randrange(10**6)}",
        lambda d: numbered(re.sub(r"\d+", "#", line) for line in d.decode().splitlines()),
    ),
    "fasta": Case(
        "",
        letters("ACGTacgt"),
        lambda d: "".join(s.upper() for s in d.decode().splitlines() if not s.startswith(">")),
        ">one\n",
    ),
    "csv words": Case("--column event", row, lambda d: numbered(column(d, 1)), "t,event,v\n"),
    "csv bins": Case(
        "--column v --bins 8", row, lambda d: list(map(float, column(d, 2))), "t,event,v\n"
    ),
    "jsonl": Case(
        "--column event",
        lambda: json.dumps({"t": RANDOM.randrange(10**9), "event": word()}),
        lambda d: numbered(json.loads(line)["event"] for line in d.decode().splitlines()),
    ),
}


def write(case, path, megabytes):
    block = bytearray()
    while len(block) < BLOCK:
        block += f"{case.line()}\n".encode()
    path.write_bytes(case.pack(case.header.encode() + block * megabytes))


def timed(work):
    start = time.process_time()
    result = work()
    return time.process_time() - start, result


def run_command(argv):
    """The command's seconds and peak megabytes."""
    announce_compiling("prefix")
    with redirect_stdout(io.StringIO()):
        seconds, status = timed(lambda: main(argv))
    assert status == 0
    return seconds, status_bytes("VmHWM") / 2**20


def read_alone(argv):
    args = build_parser().parse_args(argv)
    with open_input(args.files[0], read_options(args), patient=True) as source:
        return sum(len(batch.symbols) for batch in source)


def measure(case, path, megabytes):
    argv = ["estimate", str(path), "--window", "100000", *case.flags.split()]
    write(case, path, megabytes)
    reader = min(timed(lambda: read_alone(argv))[0] for _ in range(3))
    plain = min(timed(lambda: case.parse(path.read_bytes()))[0] for _ in range(3))
    runs = []
    for size in (megabytes, 10 * megabytes):
        write(case, path, size)
        with multiprocessing.get_context("spawn").Pool(1) as pool:
            runs.append(pool.apply(run_command, [argv]))
    (short, small), (long, large) = runs
    ratios = f"{long / short:.1f} | {large / small:.2f} | {plain / reader:.2f}"
    return f"{ratios} | {megabytes / reader:.0f}"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--megabytes", type=int, default=4, help="of the shorter file")
    parser.add_argument("--only", choices=CASES, action="append")
    options = parser.parse_args()
    print("| Input | Time, 10× / 1× | Peak memory, 10× / 1× | Speed / plain parse | MB/s |")
    print("|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        for name in options.only or CASES:
            figures = measure(CASES[name], Path(folder, "input"), options.megabytes)
            print(f"| {name} | {figures} |", flush=True)
