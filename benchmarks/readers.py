"""How the readers scale, and how fast they are: `python -m benchmarks.readers [--megabytes 4]`.

For each format, `estimate --window 100000` runs on a file and on one ten times as long, each in a
fresh process with the kernels already loaded. The reader alone is also timed against a plain parse
of the whole file with the standard library, which checks and detects nothing. Times are CPU times.
Sizes are unpacked; for Parquet and Excel, they are those of the same table as CSV.
Linux only, for its account of peak memory.
"""

import argparse
import base64
import csv
import gzip
import io
import json
import multiprocessing
import random
import re
import tempfile
import time
import wave
from collections.abc import Callable
from contextlib import redirect_stdout
from itertools import count
from pathlib import Path
from typing import NamedTuple

import numpy as np
import openpyxl
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet

from streamentropy._cli.backend import announce_compiling
from streamentropy._cli.input_flags import read_options
from streamentropy._cli.main import build_parser, main
from streamentropy._readers import open_input

from .proc_status import status_bytes

RANDOM = random.Random(0)
WORDS = [f"event{chr(97 + n)}" for n in range(26)]
RECORDS = count()
BLOCK = 1 << 20  # bytes generated; a file repeats them


class Case(NamedTuple):
    flags: str
    line: Callable[[], str]
    parse: Callable[[bytes], object] | None = None
    header: str = ""
    pack: Callable[[bytes], bytes] = bytes
    share: float = 1  # of the size asked for, if the format is slow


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


def written(write):
    write(file := io.BytesIO())
    return file.getvalue()


def as_wav(data):
    with wave.open(file := io.BytesIO(), "wb") as sound:
        sound.setparams((1, 3, 8000, 0, "NONE", ""))
        sound.writeframes(data[: len(data) // 3 * 3])
    return file.getvalue()


def as_parquet(data):
    table = pyarrow.csv.read_csv(io.BytesIO(data))
    return written(lambda file: pyarrow.parquet.write_table(table, file, row_group_size=1 << 16))


def as_workbook(data):
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet()
    for line in data.decode().splitlines():
        sheet.append(line.split(","))
    return written(book.save)


def as_dump(data):
    rows = range(0, len(data) // 3, 16)
    return "".join(f"{at:08x}: {data[at : at + 16].hex(' ', 2)}\n" for at in rows).encode()


def intel_record():
    record = bytes([16, 0, 16 * (next(RECORDS) % 16), 0]) + RANDOM.randbytes(16)
    return f":{record.hex()}{-sum(record) % 256:02x}"


def item():
    return json.dumps({"t": RANDOM.randrange(10**9), "event": word()})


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
        item,
        lambda d: numbered(json.loads(line)["event"] for line in d.decode().splitlines()),
    ),
    "json": Case("--column event", lambda: item() + ",", json.loads, "[", lambda d: d[:-2] + b"]"),
    "json object": Case(
        "--column event", lambda: item() + ",", json.loads, '{"rows":[', lambda d: d[:-2] + b"]}"
    ),
    "zstd": Case("--format bytes", letters("abcd"), pack=lambda d: pa.compress(d, "zstd", True)),
    "digits": Case("", letters("0123456789")),
    "base64": Case("", lambda: base64.b64encode(RANDOM.randbytes(57)).decode(), base64.b64decode),
    "base32": Case("", lambda: base64.b32encode(RANDOM.randbytes(45)).decode()),
    "literals": Case("", lambda: repr(RANDOM.randbytes(32))),
    "unpadded hex": Case("", lambda: " ".join(f"{b:x}" for b in RANDOM.randbytes(16))),
    "dump": Case("", letters("abcd"), pack=as_dump),
    "firmware": Case("", intel_record),
    "dieharder": Case(
        "--format dieharder",
        lambda: str(RANDOM.getrandbits(32)),
        header="type: d\ncount: 0\nnumbit: 32\n",
    ),
    "wav": Case("--bins 8", letters("abcd"), pack=as_wav),
    "raw": Case("--dtype int16", letters("abcd"), pack=lambda d: d[: len(d) // 2 * 2]),
    "diff": Case("--diff", lambda: str(RANDOM.randrange(10**6, 10**6 + 99))),
    "aligned": Case(
        "--column event",
        lambda: f"{RANDOM.randrange(10**9):9}  file {word()}",
        header="        t  event\n",
    ),
    "parquet": Case("--column event", row, header="t,event,v\n", pack=as_parquet),
    "xlsx": Case("--column event", row, header="t,event,v\n", pack=as_workbook, share=1 / 16),
}


def write(case, path, megabytes):
    block = bytearray()
    while len(block) < BLOCK * case.share:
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
    plain = case.parse and min(timed(lambda: case.parse(path.read_bytes()))[0] for _ in range(3))
    runs = []
    for size in (megabytes, 10 * megabytes):
        write(case, path, size)
        with multiprocessing.get_context("spawn").Pool(1) as pool:
            runs.append(pool.apply(run_command, [argv]))
    (short, small), (long, large) = runs
    ratios = (
        f"{long / short:.1f} | {large / small:.2f} | {f'{plain / reader:.2f}' if plain else ''}"
    )
    return f"{ratios} | {megabytes * case.share / reader:.3g}"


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
