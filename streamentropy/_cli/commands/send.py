"""`streamentropy send`: a file or pipe into one of the service's streams."""

import argparse
import json
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from ..._core.encoding.symbols import Numbered
from ..._core.errors import InputError
from ..._core.phrases import counted, rate_text, safe
from ..._readers import Input, open_input
from ..connection import add_client_parser, open_client, settings_of
from ..input_flags import add_input_flags, input_settings, read_options
from ..settings_flags import add_settings_flags

if TYPE_CHECKING:
    from ..._client.sync import Stream


def add_parser(commands: Any) -> None:
    parser = add_client_parser(
        commands, "send", "add a file or pipe to one of the service's streams"
    )
    parser.add_argument("name", metavar="NAME", help="the stream, which is created if need be")
    parser.add_argument("file", metavar="FILE", help="- is standard input")
    parser.add_argument("--follow", action="store_true", help="keep reading as the file grows")
    add_input_flags(parser)
    add_settings_flags(parser)
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    options = read_options(args)
    with open_client(args, endless=args.follow or args.file == "-") as client:
        existing = settings_of(client, args.name)
        # Anything can be read as tokens, so taking that alphabet would hide a forgotten --format.
        if options.alphabet is None and existing and existing.alphabet != "tokens":
            options = replace(options, alphabet=existing.alphabet)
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
                data = Numbered(data, source.vocabulary.tokens)
            stream._put(data, batch.ends)
            sent += len(batch.symbols)
    except InputError as error:
        if not sent:
            raise
        raise InputError(f"{error}; sending stopped after {counted(sent, 'symbol')}") from None
    return sent
