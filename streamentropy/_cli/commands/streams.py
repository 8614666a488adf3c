"""`streamentropy streams`: listing the service's streams, or deleting one."""

import argparse
import json
import sys
import time
from typing import Any

from ..._core.phrases import rate_text, safe
from ..._core.results import estimate_from
from ..connection import add_client_parser, open_client


def add_parser(commands: Any) -> None:
    parser = add_client_parser(commands, "streams", "list the service's streams")
    parser.add_argument("--delete", metavar="NAME", help="remove this stream and its data instead")
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    with open_client(args) as client:
        if args.delete is not None:
            client.delete(args.delete)
            return 0
        streams = client.streams()
    if args.json:
        for stream in streams:
            print(json.dumps(stream))
    elif not streams:
        print("No streams yet; `streamentropy send NAME FILE` makes one.", file=sys.stderr)
    else:
        rows = [("NAME", "SYMBOLS", "ENTROPY RATE", "LAST DATA", "STATE"), *map(_row, streams)]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        for row in rows:
            print(safe("  ".join(map(str.ljust, row, widths)).rstrip()))
    return 0


def _row(stream: dict[str, Any]) -> tuple[str, ...]:
    rate = rate_text(estimate_from(stream["estimate"])) if stream["estimate"] else "-"
    alerts = stream["alerts"] and f"ALERT {', '.join(stream['alerts'])}"
    state = f"failing: {stream['error']}" if stream["error"] else alerts or "ok"
    return stream["name"], f"{stream['symbols']:,}", rate, _ago(stream["last_data"]), state


def _ago(moment: float | None) -> str:
    if moment is None:
        return "never"
    seconds = max(time.time() - moment, 0)
    for unit, length in ("d", 86_400), ("h", 3_600), ("min", 60):
        if seconds >= 2 * length:
            return f"{seconds // length:.0f} {unit} ago"
    return f"{seconds:.0f} s ago"
