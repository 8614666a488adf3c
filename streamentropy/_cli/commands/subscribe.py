"""`streamentropy subscribe`: a stream's events, as they come."""

import argparse
from typing import Any

from ..connection import add_client_parser, open_client, settings_of
from ..output.event_lines import event_line, json_line
from ..settings_flags import whole


def add_parser(commands: Any) -> None:
    parser = add_client_parser(commands, "subscribe", "print a stream's estimates and alerts")
    parser.add_argument("name", metavar="NAME", help="the stream")
    text = "start after this event; 0 for all that are stored (default: only new ones)"
    parser.add_argument("--after", type=whole, metavar="SEQ", help=text)
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    with open_client(args, endless=True) as client:
        events = client.subscribe(args.name, args.after)
        settings = None if args.json else settings_of(client, args.name)
        for event in events:
            line = f"{event.seq:>6} {event_line(event, settings)}" if settings else json_line(event)
            print(line, flush=True)
    return 0
