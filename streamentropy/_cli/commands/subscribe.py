"""`streamentropy subscribe`: a stream's events, as they come."""

import argparse
import sys
from itertools import chain, islice
from typing import Any

from ..._core.phrases import safe
from ..._core.results import event_from
from ..._protocol import ServiceError, checked_name
from ..connection import add_client_parser, open_client
from ..output.event_lines import alert_text, json_line, numbered_line
from ..settings_flags import whole


def add_parser(commands: Any) -> None:
    parser = add_client_parser(commands, "subscribe", "print a stream's estimates and alerts")
    parser.add_argument("name", metavar="NAME", help="the stream")
    text = "start after this event; 0 for all that are stored (default: only new ones)"
    parser.add_argument("--after", type=whole, metavar="SEQ", help=text)
    text = "if the stream does not exist yet, wait for it"
    parser.add_argument("--wait", action="store_true", help=text)
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    with open_client(args, endless=True) as client:
        stream = next((each for each in client.streams() if each["name"] == args.name), None)
        if stream is None:
            absent = f"there is no stream named {checked_name(args.name)}"
            if not args.wait:
                raise ServiceError("not_found", f"{absent}; --wait waits for it")
            print(f"streamentropy: {absent} yet; waiting for it", file=sys.stderr, flush=True)
        newest = stream["last_seq"] if stream else 0
        after = newest if args.after is None else args.after
        events = client.subscribe(args.name, after, wait=args.wait)
        first = list(islice(events, int(after < newest)))  # the oldest may no longer be stored
        if stream:
            _say_firing(stream, before=first[0].seq if first else after + 1)
        for event in chain(first, events):
            print(json_line(event) if args.json else numbered_line(event), flush=True)
    return 0


def _say_firing(stream: dict[str, Any], before: int) -> None:
    """The alerts that are firing, and fired before the event with this number."""
    fired = {each["kind"]: event_from(each) for each in stream.get("firing", [])}
    for kind in stream["alerts"]:
        if (event := fired.get(kind)) is None:  # an older release kept no event for it
            print(safe(f"Already firing: ALERT {kind}"), file=sys.stderr)
        elif event.seq < before:
            place = f"symbol {event.estimate.symbols:,}"
            print(f"Already firing, from {place}: {alert_text(event)}", file=sys.stderr)
