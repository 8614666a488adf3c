"""`streamentropy demo`: the service and its page, fed by streams that develop faults."""

import argparse
import math
import signal
import socket
import sys
import tempfile
from functools import partial
from pathlib import Path
from typing import Any

from ...._core.errors import SettingsError
from ...backend import announce_compiling

_HOST = "127.0.0.1"


def add_parser(commands: Any) -> None:
    parser = commands.add_parser(
        "demo",
        help="see streams go wrong and alerts fire, here and on a web page",
        description="Run the service on generated streams that develop faults and are repaired, "
        "in turn. It listens on loopback only, and deletes its data when it ends.",
    )
    parser.add_argument(
        "--port", type=int, metavar="N", help="of the page (default: 8765, or any if that is taken)"
    )
    parser.add_argument(
        "--seconds", type=float, metavar="S", help="stop after this long (default: at Ctrl-C)"
    )
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    from ...._protocol import DEFAULT_PORT
    from ...._service import Config, serve
    from .show import show

    seconds = math.inf if args.seconds is None else args.seconds
    if not seconds > 0:
        raise SettingsError(f"--seconds must be above 0, not {seconds:g}")
    port = _free_or_any(DEFAULT_PORT) if args.port is None else args.port
    _stop_on_hangup()
    with tempfile.TemporaryDirectory(prefix="streamentropy-demo-") as folder:
        config = Config(Path(folder), _HOST, port)
        print("Starting the service.", file=sys.stderr, flush=True)
        serve(
            config,
            partial(show, seconds=seconds),
            partial(announce_compiling, "prefix", alerts=True),
        )
    return 0


def _stop_on_hangup() -> None:
    """So that the store is deleted when the terminal closes."""
    if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:
        signal.signal(signal.SIGHUP, lambda *_: signal.raise_signal(signal.SIGTERM))


def _free_or_any(port: int) -> int:
    try:
        socket.create_server((_HOST, port)).close()
    except OSError:
        return 0
    return port
