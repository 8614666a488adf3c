"""`streamentropy series`: a stream's past estimates, as CSV."""

import argparse
import csv
import json
import re
import sys
import time
from datetime import datetime
from typing import Any

from ..._core.errors import InputError, quoted
from ..connection import add_client_parser, open_client

_COLUMNS = "time", "symbols", "entropy", "low", "high", "symbol_entropy"
_UNITS = {"s": 1, "m": 60, "h": 3_600, "d": 86_400, "w": 7 * 86_400}
_NUMBER = re.compile(r"([0-9]{1,12}(?:\.[0-9]+)?)([smhdw]?)")


def moment(text: str) -> float:
    """A Unix time, from one, from an age, or from an ISO time, which is local unless it says."""
    if match := _NUMBER.fullmatch(text):
        return time.time() - float(match[1]) * _UNITS[match[2]] if match[2] else float(match[1])
    try:
        return datetime.fromisoformat(text).timestamp()
    except (ValueError, OverflowError, OSError):
        kinds = "a Unix time, an ISO time such as 2030-01-31T14:00, or an age such as 90m or 7d"
        raise argparse.ArgumentTypeError(f"{quoted(text)} is not {kinds}") from None


def add_parser(commands: Any) -> None:
    parser = add_client_parser(commands, "series", "print a stream's past estimates as a table")
    parser.add_argument("name", metavar="NAME", help="the stream")
    text = "a Unix time, an ISO time, or an age in s, m, h, d or w, such as 7d (default: all)"
    parser.add_argument("--since", type=moment, metavar="TIME", help=text)
    parser.add_argument("--until", type=moment, metavar="TIME", help="likewise (default: now)")
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    if None not in (args.since, args.until) and args.since > args.until:
        raise InputError("--since is later than --until")
    with open_client(args) as client:
        rows = client._existing(args.name).series(args.since, args.until)
    if args.json:
        for row in rows:
            print(json.dumps(row))
    else:
        table = csv.DictWriter(sys.stdout, _COLUMNS, extrasaction="ignore", lineterminator="\n")
        table.writeheader()
        table.writerows(rows)
    return 0
