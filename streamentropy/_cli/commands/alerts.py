"""`streamentropy alerts`: a stream's past alerts."""

import argparse
import sys
from typing import Any

from ..connection import add_client_parser, open_client
from ..output.event_lines import json_line, numbered_line


def add_parser(commands: Any) -> None:
    parser = add_client_parser(commands, "alerts", "list a stream's alert events, oldest first")
    parser.add_argument("name", metavar="NAME", help="the stream")
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    with open_client(args) as client:
        events = client._existing(args.name).alerts()
    for event in events:
        print(json_line(event) if args.json else numbered_line(event))
    if not events:
        print(f"{args.name} has had no alerts.", file=sys.stderr)
    return 0
