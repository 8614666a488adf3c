"""The `streamentropy` command: choosing a subcommand, and turning failures into exit statuses."""

import argparse
import atexit
import gc
import io
import os
import sys
from collections.abc import Sequence
from importlib import import_module
from typing import NoReturn

from .._core.errors import InputError, StreamEntropyError
from .._core.phrases import safe
from .sigterm import Sigterm

FAILED, REFUSED, INTERRUPTED = 1, 2, 130
_COMMANDS = (
    *("estimate", "score", "symbols", "watch", "serve", "send", "subscribe"),
    *("streams", "alerts", "series", "configure", "demo"),
)


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        super().error(safe(message))


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: object, **__: object) -> None:
        from importlib.metadata import version

        print("streamentropy", version("streamentropy"))
        parser.exit()


def build_parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="streamentropy",
        description="How unpredictable is a stream of symbols? Its entropy rate, with error bars.",
    )
    parser.add_argument("--version", action=_Version, nargs=0, help="show the version and exit")
    commands = parser.add_subparsers(
        title="commands", dest="command", metavar="COMMAND", required=True
    )
    for name in _COMMANDS:  # loaded only now, when SIGTERM is seen to
        import_module(f".commands.{name}", __package__).add_parser(commands)
    for each in (parser, *commands.choices.values()):
        each.allow_abbrev = False  # a flag added later must not break a shortened one
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    sigterm = Sigterm()
    # Loading numba makes so many objects that collecting among them would take a third of a
    # short run: at every few hundred new ones, and again at exit.
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # for terminals without η
    try:
        args = build_parser().parse_args(argv)
    except SystemExit:
        sigterm.release()
        raise
    try:
        status = _run(args, sigterm)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # for the flush at exit
        return 0
    except KeyboardInterrupt:
        return INTERRUPTED
    except MemoryError:
        return _fail("out of memory: set a smaller --window or a larger --stride", FAILED)
    except (StreamEntropyError, OSError) as error:
        return _fail(str(error), REFUSED if isinstance(error, ValueError) else FAILED)
    return status


def _run(args: argparse.Namespace, sigterm: Sigterm) -> int:
    try:
        try:
            if _left_running(args):
                sigterm.unwind(ends_input=args.command == "send" and args.file == "-")
            else:
                sigterm.release()
            status: int = args.run(args)
            sys.stdout.flush()
            return status
        finally:
            sigterm.finish()
    except BaseException as error:
        # A library may turn `Terminated` into an error of its own, and input may end too soon.
        if not (sigterm.raised or (sigterm.came and isinstance(error, InputError))):
            raise
    leftovers = sys.modules.get("streamentropy._client.leftovers")
    return FAILED if getattr(leftovers, "any_lost", False) else 0


def _left_running(args: argparse.Namespace) -> bool:
    """Whether SIGTERM is the command's proper end."""
    if args.command == "send":
        return bool(args.follow or args.file == "-")
    return args.command in ("serve", "subscribe", "watch", "demo")


def _fail(message: str, status: int) -> int:
    print(f"streamentropy: {safe(message)}", file=sys.stderr)
    return status
