"""`streamentropy configure`: changing a live stream's reports, shards and alerts."""

import argparse
import json
from typing import Any

from ..._core.errors import SettingsError
from ..._core.phrases import safe
from ..._core.settings import CHANGEABLE
from ..connection import add_client_parser, open_client
from ..settings_flags import add_settings_flags, given_settings


def add_parser(commands: Any) -> None:
    text = "change a live stream's alerts, reports or shards, and show them"
    parser = add_client_parser(commands, "configure", text)
    parser.add_argument("name", metavar="NAME", help="the stream")
    parser.add_argument(
        "--clear",
        action="append",
        default=[],
        type=lambda name: name.replace("-", "_"),
        choices=[name for name in CHANGEABLE if name != "shards"],
        metavar="SETTING",
        help="put a setting back to its default, as --clear alert-below removes that threshold",
    )
    add_settings_flags(parser, CHANGEABLE)
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    given = given_settings(args)
    if both := sorted(given.keys() & args.clear):
        raise SettingsError(f"{both[0]} is both set and cleared")
    with open_client(args) as client:
        stream = client._existing(args.name)
        stream.configure(**given, **dict.fromkeys(args.clear))
    if args.json:
        print(json.dumps({"name": args.name, "settings": stream.settings}))
    else:
        for name in CHANGEABLE:
            value = stream.settings.get(name)
            print(safe(f"{name:<14} {'none' if value is None else json.dumps(value)}"))
    return 0
