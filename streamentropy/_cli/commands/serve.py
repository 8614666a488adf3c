"""`streamentropy serve`."""

import argparse
import os
import re
from pathlib import Path
from typing import Any

from ..._core.errors import quoted
from ..backend import announce_compiling
from ..settings_flags import positive, whole

_WEBHOOKS = "STREAMENTROPY_WEBHOOK"
_SIZE = re.compile(r"([0-9]{1,18}(?:\.[0-9]{1,9})?) ?(?:([KMGT])I?)?B?", re.IGNORECASE)


def _size(text: str) -> int:
    match = _SIZE.fullmatch(text)
    size = int(float(match[1]) * 1024 ** " KMGT".index((match[2] or " ").upper())) if match else 0
    if size < 1 << 20:
        raise argparse.ArgumentTypeError(f"{quoted(text)} is not a size such as 512M or 8G")
    return size


_FLAGS: dict[str, tuple[Any, str, str]] = {
    "host": (str, "HOST", "address to listen on (default: 127.0.0.1); any other needs a token"),
    "port": (whole, "N", "0 picks a free port (default: 8765)"),
    "data_dir": (Path, "FOLDER", "where the store is kept (default: ~/.local/share/streamentropy)"),
    "ray_address": (str, "HOST:PORT", "the Ray cluster to join (default: start a private one)"),
    "tls_cert": (Path, "FILE", "serve HTTPS with this PEM certificate"),
    "tls_key": (Path, "FILE", "its key, unless the certificate's file holds that too"),
    "max_streams": (positive, "N", "streams in all (default: 10,000)"),
    "max_shards": (positive, "N", "shards of one stream (default: 16)"),
    "max_subscribers": (positive, "N", "open subscriptions in all (default: 10,000)"),
    "max_memory": (_size, "SIZE", "of all streams together, such as 8G (default: half of Ray's)"),
    "keep_events": (positive, "N", "newest events stored for each stream (default: 10,000)"),
}


def add_parser(commands: Any) -> None:
    parser = commands.add_parser(
        "serve",
        help="run the service: durable named streams, subscriptions and alerts",
        description="Keep named streams: producers send symbols, subscribers get estimates and "
        "alerts, and nothing acknowledged is lost.",
        epilog="If STREAMENTROPY_TOKEN is set, clients must show the same token.",
    )
    for name, (kind, metavar, text) in _FLAGS.items():
        parser.add_argument("--" + name.replace("_", "-"), type=kind, metavar=metavar, help=text)
    parser.add_argument(
        "--webhook",
        action="append",
        metavar="URL",
        help=f"post each alert here as JSON; may be repeated (default: those in {_WEBHOOKS})",
    )
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    import asyncio
    import logging

    from ..._protocol import checked_token
    from ..._service import Config, serve

    async def announce(url: str) -> None:
        print(f"Serving on {url}", flush=True)
        await asyncio.Event().wait()

    given = {name: value for name in _FLAGS if (value := getattr(args, name)) is not None}
    given["data_dir"] = (args.data_dir or _default_folder()).expanduser()
    listed = os.environ.pop(_WEBHOOKS, "").split()  # Ray's processes are not to inherit them
    config = Config(**given, token=checked_token(None), webhooks=tuple(args.webhook or listed))
    logging.basicConfig(format="%(asctime)s %(levelname)s %(message)s")
    logging.getLogger("streamentropy").setLevel(logging.INFO)
    serve(config, announce, lambda: announce_compiling("prefix", alerts=True))
    return 0


def _default_folder() -> Path:
    return Path(os.environ.get("XDG_DATA_HOME") or "~/.local/share") / "streamentropy"
