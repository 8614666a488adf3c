"""What the commands that talk to a service share: their flags, and the client."""

import argparse
from typing import TYPE_CHECKING, Any

from .._core.settings import NAMES, Settings

if TYPE_CHECKING:
    from .._client.sync import Client


def add_client_parser(commands: Any, name: str, text: str) -> argparse.ArgumentParser:
    parser: argparse.ArgumentParser = commands.add_parser(
        name,
        help=text,
        description=f"{text.capitalize()}.",
        epilog="The service's token, if it has one, is taken from STREAMENTROPY_TOKEN.",
    )
    where = "of the service (default: STREAMENTROPY_URL, or http://127.0.0.1:8765)"
    parser.add_argument("--url", help=where)
    parser.add_argument("--json", action="store_true", help="print one JSON object a line")
    return parser


def open_client(args: argparse.Namespace, endless: bool = False) -> "Client":
    """A command that is left running waits out any outage."""
    import logging

    from .._client import connect

    logging.basicConfig(format="streamentropy: %(message)s")
    logging.getLogger("streamentropy").setLevel(logging.INFO)
    return connect(args.url, timeout=None) if endless else connect(args.url)


def settings_of(client: "Client", name: str) -> Settings | None:
    """Those of a stream, if it exists. Settings from a newer release are passed over."""
    for stream in client.streams():
        if stream["name"] == name:
            return Settings.parse({key: stream["settings"].get(key) for key in NAMES})
    return None
