"""`streamentropy send`, `subscribe` and `streams`."""

import argparse
import json
import sys
import time
from contextlib import closing
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from ..._core.errors import InputError
from ..._core.results import estimate_from
from ..._core.settings import NAMES, Settings
from ..._readers import Input, open_input
from ..input_flags import add_input_flags, input_settings, read_options
from ..output.event_lines import event_line, json_line
from ..output.wording import counted, rate_text, safe
from ..settings_flags import add_settings_flags, whole

if TYPE_CHECKING:
    from ..._client.sync import Client, Stream


def add_parser(commands: "argparse._SubParsersAction[argparse.ArgumentParser]") -> None:
    def command(name: str, run: Any, text: str) -> argparse.ArgumentParser:
        parser = commands.add_parser(
            name,
            help=text,
            description=f"{text.capitalize()}.",
            epilog="The service's token, if it has one, is taken from STREAMENTROPY_TOKEN.",
        )
        where = "of the service (default: STREAMENTROPY_URL, or http://127.0.0.1:8765)"
        parser.add_argument("--url", help=where)
        parser.add_argument("--json", action="store_true", help="print one JSON object a line")
        parser.set_defaults(run=run)
        return parser

    send = command("send", _send, "add a file or pipe to one of the service's streams")
    send.add_argument("name", metavar="NAME", help="the stream, which is created if need be")
    send.add_argument("file", metavar="FILE", help="- is standard input")
    send.add_argument("--follow", action="store_true", help="keep reading as the file grows")
    add_input_flags(send)
    add_settings_flags(send)

    subscribe = command("subscribe", _subscribe, "print a stream's estimates and alerts")
    subscribe.add_argument("name", metavar="NAME", help="the stream")
    text = "start after this event; 0 for all that are stored (default: only new ones)"
    subscribe.add_argument("--after", type=whole, metavar="SEQ", help=text)

    streams = command("streams", _streams, "list the service's streams")
    streams.add_argument("--delete", metavar="NAME", help="remove this stream and its data instead")


def _connect(args: argparse.Namespace, endless: bool = False) -> "Client":
    """A command that is left running waits out any outage."""
    import logging

    from ..._client import connect

    logging.basicConfig(format="streamentropy: %(message)s")
    logging.getLogger("streamentropy").setLevel(logging.INFO)
    return connect(args.url, timeout=None) if endless else connect(args.url)


def _settings_of(client: "Client", name: str) -> Settings | None:
    """Those of a stream, if it exists. Settings from a newer release are passed over."""
    for stream in client.streams():
        if stream["name"] == name:
            return Settings.parse({key: stream["settings"].get(key) for key in NAMES})
    return None


def _send(args: argparse.Namespace) -> int:
    options = read_options(args)
    # `closing`, so that what was read before Ctrl-C or a bad line is still delivered.
    with closing(_connect(args, endless=args.follow or args.file == "-")) as client:
        own = _settings_of(client, args.name)
        # Anything can be read as tokens, so taking that alphabet would hide a forgotten --format.
        if options.alphabet is None and own and own.alphabet != "tokens":
            options = replace(options, alphabet=own.alphabet)
        with open_input(args.file, options, follow=args.follow) as source:
            stream = client.stream(args.name, **input_settings(args, source))
            sent = _copy(source, stream)
        estimate = stream.estimate()
    if args.json:
        about = {"name": args.name, "sent": sent, "read_as": source.describe()}
        print(json.dumps({**about, **estimate.to_dict()}))
    else:
        print(f"Sent {counted(sent, 'symbol')} to {args.name}, read as {safe(source.describe())}.")
        print(f"Its newest {counted(estimate.points, 'point')}: {rate_text(estimate)}")
    return 0


def _copy(source: Input, stream: "Stream") -> int:
    sent = 0
    try:
        for batch in source:
            data: Any = batch.symbols
            if source.vocabulary is not None:
                data = list(map(source.vocabulary.tokens.__getitem__, data.tolist()))
            stream._put(data, batch.ends)
            sent += len(batch.symbols)
    except InputError as error:
        if not sent:
            raise
        raise InputError(f"{error}; sending stopped after {counted(sent, 'symbol')}") from None
    return sent


def _subscribe(args: argparse.Namespace) -> int:
    with _connect(args, endless=True) as client:
        events = client.subscribe(args.name, args.after)
        settings = None if args.json else _settings_of(client, args.name)
        for event in events:
            line = f"{event.seq:>6} {event_line(event, settings)}" if settings else json_line(event)
            print(line, flush=True)
    return 0


def _streams(args: argparse.Namespace) -> int:
    with _connect(args) as client:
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
