"""`streamentropy send`: a file or pipe into one of the service's streams."""

import argparse
import json
from contextlib import closing
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from ...._core.errors import InputError, SettingsError
from ...._core.phrases import counted, rate_text, safe
from ...._readers import ReadOptions
from ...._readers.resuming import ResumableInput
from ...connection import add_client_parser, open_client, settings_of
from ...input_flags import add_follow_flags, add_input_flags, input_settings, read_options
from ...settings_flags import add_settings_flags
from .memory import StreamMemory
from .status import Status

if TYPE_CHECKING:
    from ...._client.sync import Client, Stream


def add_parser(commands: Any) -> None:
    parser = add_client_parser(
        commands, "send", "add a file or pipe to one of the service's streams"
    )
    parser.add_argument("name", metavar="NAME", help="the stream, which is created if need be")
    parser.add_argument("file", metavar="FILE", help="- is standard input")
    add_follow_flags(parser, "go on from where the stream has this file, and wait for more")
    add_input_flags(parser)
    add_settings_flags(parser)
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    options = read_options(args)
    with open_client(args, endless=args.follow or args.file == "-") as client:
        try:
            stream, sent, how = _send(client, args, options)
        except (
            _OvertakenError
        ):  # a killed sender's last request may land after its successor starts
            stream, sent, how = _send(client, args, options)
        estimate = stream.estimate()
    if args.json:
        print(json.dumps({"name": args.name, "sent": sent, "read_as": how, **estimate.to_dict()}))
    else:
        print(f"Sent {counted(sent, 'symbol')} to {args.name}, read as {safe(how)}.")
        print(f"Its newest {counted(estimate.points, 'point')}: {rate_text(estimate)}")
    return 0


class _OvertakenError(SettingsError):
    """The stream refused a follower's symbols, as another has sent to it meanwhile."""


def _send(
    client: "Client", args: argparse.Namespace, options: ReadOptions
) -> tuple["Stream", int, str]:
    """Returns the stream, how many symbols it was sent, and how they were read."""
    existing = settings_of(client, args.name)
    # Anything can be read as tokens, so taking that alphabet would hide a forgotten --format.
    if options.alphabet is None and existing and existing.alphabet != "tokens":
        options = replace(options, alphabet=existing.alphabet)
    memory = StreamMemory(client, args.name, args.file, args.follow)
    with closing(Status(args.name, shown=args.follow)) as status:
        start = memory.start(options, status.say)
        with ResumableInput(
            args.file, options, memory.remembered, start, follow=args.follow, from_end=args.from_end
        ) as source:
            stream = client.stream(args.name, **input_settings(args, source))
            memory.stream_exists()
            try:
                _copy(source, stream, memory, status)
            except InputError as error:
                if not status.sent:
                    raise
                sent = counted(status.sent, "symbol")
                raise InputError(f"{error}; sending stopped after {sent}") from None
        return stream, status.sent, source.describe()


def _copy(source: ResumableInput, stream: "Stream", memory: StreamMemory, status: Status) -> None:
    for data, ends in source.pieces():
        try:
            stream._put(data, ends, memory.provenance(source, len(data)))
        except SettingsError as error:
            raise (_OvertakenError(str(error)) if memory.follows else error) from None
        status.update(len(data), stream._unstored, source.describe)
