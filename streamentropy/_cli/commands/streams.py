"""`streamentropy streams`: listing the service's streams, or deleting one."""

import argparse
import json
import sys
import time
from typing import TYPE_CHECKING, Any

from ..._core.phrases import counted, rate_text, safe
from ..._core.results import estimate_from
from ..connection import add_client_parser, open_client

if TYPE_CHECKING:
    from ..._client.sync import Client

_LOOKS = 0.1, 0.4, 1.0, 1.5  # seconds between looks at a backlog, after all of which it is behind


def add_parser(commands: Any) -> None:
    parser = add_client_parser(commands, "streams", "list the service's streams")
    parser.add_argument("--delete", metavar="NAME", help="remove this stream and its data instead")
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    with open_client(args) as client:
        if args.delete is not None:
            client.delete(args.delete)
            return 0
        streams, behind = (client.streams(), set()) if args.json else _with_behind(client)
    if args.json:
        for stream in streams:
            print(json.dumps(stream))
    elif not streams:
        print("No streams yet; `streamentropy send NAME FILE` makes one.", file=sys.stderr)
    else:
        rows: list[tuple[str, ...]] = [("NAME", "SYMBOLS", "ENTROPY RATE", "LAST DATA", "STATE")]
        rows += [_row(stream, stream["name"] in behind) for stream in streams]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        for row in rows:
            print(safe("  ".join(map(str.ljust, row, widths)).rstrip()))
    return 0


def _with_behind(client: "Client") -> tuple[list[dict[str, Any]], set[str]]:
    """The streams, and those whose backlog lasts. A busy one always has some, but soon another."""
    streams = client.streams()
    due = {each["name"]: each["symbols"] for each in streams}
    for pause in (*_LOOKS, None):
        due = {
            name: due[name]
            for each in streams
            if each["backlog"] and not each["error"]
            if each["symbols"] - each["backlog"] < due.get(name := each["name"], 0)
        }
        if not due or pause is None:
            break
        time.sleep(pause)
        streams = client.streams()
    return streams, set(due)


def _row(stream: dict[str, Any], behind: bool) -> tuple[str, ...]:
    rate = rate_text(estimate_from(stream["estimate"])) if stream["estimate"] else "-"
    notes = [f"ALERT {', '.join(stream['alerts'])}"] if stream["alerts"] else []
    if behind:
        share = 100 * stream["backlog"] // stream["symbols"]
        notes.append(f"behind by {counted(stream['backlog'], 'symbol')} ({share or '<1'}%)")
    state = f"failing: {stream['error']}" if stream["error"] else "; ".join(notes) or "ok"
    return stream["name"], f"{stream['symbols']:,}", rate, _ago(stream["last_data"]), state


def _ago(moment: float | None) -> str:
    if moment is None:
        return "never"
    seconds = max(time.time() - moment, 0)
    for unit, length in ("d", 86_400), ("h", 3_600), ("min", 60):
        if seconds >= 2 * length:
            return f"{seconds // length:.0f} {unit} ago"
    return f"{seconds:.0f} s ago"
