"""The flags that say how to read an input, shared by every command that reads one."""

import argparse
from dataclasses import fields
from typing import Any, Literal

from .._core.errors import quoted
from .._readers import FORMATS, Input, ReadOptions
from .settings_flags import given_settings


def add_input_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("reading the input").add_argument
    add(
        "--format",
        type=str.lower,
        choices=FORMATS,
        default="auto",
        metavar="FORMAT",
        help=f"what one symbol is: {', '.join(FORMATS)} (default: auto, by name and content)",
    )
    add("--column", metavar="NAME", help="of a table, JSON or WAV: a name, or a number from 1")
    add(
        "--header",
        action=argparse.BooleanOptionalAction,
        help="whether a table's first row is its header (default: detected)",
    )
    add("--sheet", metavar="NAME", help="of a workbook that has several: a name, or a number")
    add("--dtype", metavar="TYPE", help="read binary samples of a NumPy type, such as int16 or >i4")
    add("--diff", action="store_true", help="take each number's difference from the one before")
    add(
        "--bins",
        type=_bins,
        metavar="N|EDGES|auto",
        help="group real numbers into N equally full bins, at edges such as --bins=-1,0,2.5, "
        "or with auto by value as they come, leaving room for outliers",
    )
    add("--encoding", metavar="NAME", help="of text, such as cp1251 (default: detected)")
    add("--decimal", choices=("point", "comma"), help="the decimal mark (default: detected)")
    add(
        "--match",
        metavar="REGEX",
        help="reduce each line or cell to what this, or its group, finds",
    )
    add("--mask", action="store_true", help="reduce each line or cell by hiding numbers and ids")
    add(
        "--templates",
        action="store_true",
        help="reduce each log line to its message's template, which is learnt as lines arrive",
    )
    add(
        "--no-decompress",
        dest="decompress",
        action="store_false",
        help="read a gzip, bzip2, xz or Zstandard file as it is, without unpacking it",
    )


def add_follow_flags(parser: argparse.ArgumentParser, text: str) -> None:
    parser.add_argument("--follow", action="store_true", help=text)
    parser.add_argument(
        "--from-end", action="store_true", help="with --follow, skip what the file already holds"
    )


def read_options(args: argparse.Namespace) -> ReadOptions:
    names = [field.name for field in fields(ReadOptions)]
    return ReadOptions(**{name: getattr(args, name) for name in names if hasattr(args, name)})


def input_settings(args: argparse.Namespace, source: Input) -> dict[str, Any]:
    """The settings given as flags, with the alphabet in which `source` yields its symbols."""
    return {**given_settings(args), "alphabet": source.alphabet}


def _bins(text: str) -> int | tuple[float, ...] | Literal["auto"]:
    """A count, edges or auto. One edge that is a whole number takes a comma after it."""
    if text.strip().lower() == "auto":
        return "auto"
    try:
        if text.strip().isdecimal():
            return int(text)
        return tuple(map(float, text.strip().removesuffix(",").split(",")))
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"{quoted(text)} is neither a count nor a list of edges such as 0.5,1,2, nor auto"
        ) from None
