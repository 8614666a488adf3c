"""`streamentropy score`: the strangest records of a file."""

import argparse
import json
import sys
from typing import Any

from ..._core.errors import InputError, StreamEntropyError
from ..._core.settings import Settings
from ..._readers.records import Grouping, RecordFile
from ..backend import say_compiling
from ..input_flags import add_input_flags, read_options
from ..settings_flags import add_settings_flags, given_settings, positive


def add_parser(commands: Any) -> None:
    parser = commands.add_parser(
        "score",
        help="which lines, traces or reads are the odd ones",
        description=(
            "List the strangest records of a file, and what is strange in each. A record is a "
            "FASTA or FASTQ sequence, a line of several words, or what --per-line or --key says. "
            "Other input, such as a log with --templates, is scored symbol by symbol, "
            "each given those before it. Both files are read in the same way, and held in memory."
        ),
    )
    add = parser.add_argument
    add("file", nargs="?", metavar="FILE", help="a file, perhaps compressed; - is standard input")
    add("--baseline", metavar="FILE", help="healthy data to judge by (default: FILE itself)")
    add("--top", type=positive, metavar="N", help="how many to list (default: 10; all in --json)")
    add("--json", action="store_true", help="print one JSON object a record, in input order")
    add = parser.add_mutually_exclusive_group().add_argument
    add("--per-line", action="store_true", help="each line is a record, of words or as --format")
    add("--key", metavar="COLUMN", type=_key, help="rows that share this column's value are one")
    add_input_flags(parser)
    add_settings_flags(parser, ["alphabet", "unit"])
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    settings = Settings.parse(given_settings(args))
    try:
        source, baseline = _read(args)
        from ..._core.warm import noticing  # these load the compiler
        from ..output.scores import Scores

        with noticing(say_compiling):
            scores = Scores(source, baseline, settings)
    except MemoryError:
        raise StreamEntropyError("out of memory: score the file in parts") from None
    if args.json:
        for record in sorted(scores.strangest(args.top)):
            print(json.dumps(scores.to_dict(record)))
    else:
        print(scores.text(args.top or 10))
    return 0


def _read(args: argparse.Namespace) -> tuple[RecordFile, RecordFile | None]:
    if args.file is None and (sys.stdin is None or sys.stdin.isatty()):
        raise InputError("name a file to score, or pipe data in")
    path = "-" if args.file is None else args.file
    if path == args.baseline == "-":
        raise InputError("standard input can be read only once: name the file or the baseline")
    options, grouping, baseline = read_options(args), Grouping(args.per_line, args.key), None
    if args.baseline is not None:
        baseline = RecordFile(args.baseline, options, grouping, None)
        if baseline.records.symbols.max(initial=-1) < 0:
            raise InputError(
                f"{baseline.name}: the baseline has no symbols, read as {baseline.describe()}"
            )
    return RecordFile(path, options, grouping, baseline), baseline


def _key(text: str) -> str:
    if not text.strip():
        raise argparse.ArgumentTypeError("name a column, or give its number from 1")
    return text
