"""`streamentropy estimate`: one estimate for each file."""

import argparse
import json
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from ..._core.errors import InputError
from ..._core.phrases import safe
from ..._core.settings import NAMES, Settings
from ..._readers import Input, ReadOptions, open_input
from ..backend import Backend
from ..input_flags import add_input_flags, input_settings, read_options
from ..output import plot
from ..output.summary import Summary
from ..settings_flags import add_settings_flags, given_settings

_SETTINGS = [name for name in NAMES if name != "every" and not name.startswith("alert_")]


def add_parser(commands: Any) -> None:
    parser = commands.add_parser(
        "estimate",
        help="the entropy rate of files or a pipe",
        description="Estimate the entropy rate of each file, with an interval.",
    )
    add = parser.add_argument
    add("files", nargs="*", metavar="FILE", help="a file, perhaps compressed; - is standard input")
    add("--json", action="store_true", help="print one JSON object a file")
    add("--neighbours", action="store_true", help="also print r and η at every rank")
    add("--plot", metavar="OUT.png", help="also draw the results, as PNG, SVG or PDF")
    add("--ray-address", metavar="HOST:PORT", help="run on this Ray cluster")
    add_input_flags(parser)
    add_settings_flags(parser, _SETTINGS)
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    """A file that is refused does not stop the others, but the exit status is then 2."""
    paths, options = _paths(args.files), read_options(args)
    Settings.parse(given_settings(args), distinct=2)  # refuse bad ones before waiting on a pipe
    if args.plot is not None:
        plot.check(args.plot, paths)
    summaries: list[Summary] = []
    with Backend(args.ray_address) as backend:
        for path in paths:
            try:
                summary = _estimate(path, options, args, backend)
            except InputError as error:
                print(f"streamentropy: {safe(str(error))}", file=sys.stderr)
                continue
            gap = "\n" if summaries else ""
            text = (
                json.dumps(summary.to_dict()) if args.json else gap + summary.text(args.neighbours)
            )
            print(text, flush=True)
            summaries.append(summary)
    if args.plot is not None and summaries:
        plot.save(summaries, args.plot)
    return 0 if len(summaries) == len(paths) else 2


def _paths(files: list[str]) -> list[str]:
    if not files and (sys.stdin is None or sys.stdin.isatty()):
        raise InputError("name a file to estimate, or pipe data in")
    if files.count("-") > 1:
        raise InputError("standard input can be read only once: give - once")
    return files or ["-"]


def _estimate(
    path: str, options: ReadOptions, args: argparse.Namespace, backend: Backend
) -> Summary:
    with open_input(path, options, patient=True) as source:
        settings = Settings.parse(input_settings(args, source))
        source.begin(settings)
        with backend.open(settings) as stream, _progress(source, path) as advance:
            for batch in source:
                stream.feed(batch)
                advance()
            return Summary(path, source, settings, stream.estimate(), stream.resume_at)


@contextmanager
def _progress(source: Input, path: str) -> Iterator[Callable[[], None]]:
    """A bar that shows only on a terminal, and not while someone types the input there."""
    if not (sys.stderr and sys.stderr.isatty()) or (path == "-" and sys.stdin.isatty()):
        yield lambda: None
        return
    from rich import console, progress

    with progress.Progress(
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.DownloadColumn(),
        progress.TimeRemainingColumn() if source.size else progress.TimeElapsedColumn(),
        console=console.Console(stderr=True),
        transient=True,
        redirect_stdout=False,
    ) as bar:
        task = bar.add_task(safe(source.name)[-40:], total=source.size or None)
        yield lambda: bar.update(task, completed=source.bytes_read)
