"""`streamentropy symbols`: the symbols of a file, as they were read."""

import argparse
import sys
from collections.abc import Iterator
from typing import Any

from ..._core.phrases import counted, safe
from ..._core.results import Token
from ..._readers import Input, open_input
from ..input_flags import add_follow_flags, add_input_flags, read_options
from ..settings_flags import add_settings_flags

_AT_ONCE = 1 << 14  # symbols


def add_parser(commands: Any) -> None:
    parser = commands.add_parser(
        "symbols",
        help="print the symbols of a file, to see how it is read",
        description="Print one symbol a line, and an empty line where a segment ends.",
    )
    parser.add_argument("file", metavar="FILE", help="perhaps compressed; - is standard input")
    add_follow_flags(parser, "wait for more at the end of the file")
    add_input_flags(parser)
    add_settings_flags(parser, ["alphabet"])
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    options, follow = read_options(args), args.follow
    with open_input(
        args.file, options, follow=follow, patient=not follow, from_end=args.from_end
    ) as source:
        source.forget_tokens()
        count, ended, said = 0, False, ""
        for lines in _runs(source):
            if not lines:
                ended = count > 0
                continue
            if not said:  # now, for a reader such as `head` may leave before the end
                print(said := f"Read as {safe(source.describe())}.", file=sys.stderr)
            print("\n" * ended + "\n".join(lines), flush=True)
            count, ended = count + len(lines), False
        final = f"Read as {safe(source.describe())}."
    print(f"{counted(count, 'symbol')}. {final * (final != said)}".rstrip(), file=sys.stderr)
    return 0


def _runs(source: Input) -> Iterator[list[str]]:
    """The lines to print, and an empty list at each end of a segment."""
    count = 0
    for batch in source:
        symbols, start = batch.symbols.tolist(), 0
        for number, stop in enumerate([*batch.ends.tolist(), len(symbols)]):
            yield from [[]] * (number > 0)
            while start < stop:
                run = symbols[start : min(start + _AT_ONCE, stop)]
                start += len(run)
                texts = {each: _text(source.token(each, count + start)) for each in set(run)}
                yield [texts[each] for each in run]
        count += len(symbols)


def _text(token: Token) -> str:
    return safe(str(token)) or '""'
