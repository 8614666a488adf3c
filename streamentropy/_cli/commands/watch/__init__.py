"""`streamentropy watch`: estimates and alerts as data arrives."""

import argparse
import select
import signal
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import Any

from ...._core.errors import SettingsError
from ...._core.results import MIN_POINTS, Event
from ...._core.settings import LIVE_WINDOW, Settings
from ...._readers import Input, open_input
from ...backend import Backend
from ...input_flags import add_input_flags, input_settings, read_options
from ...output.event_lines import event_line, json_line
from ...output.wording import safe, warning_sentences
from ...settings_flags import add_settings_flags
from .arrivals import turns

ALERTED = 3  # the exit status


def add_parser(commands: Any) -> None:
    parser = commands.add_parser(
        "watch",
        help="follow the rate of a file or pipe, with alerts",
        description="Show the entropy rate of the newest data as it arrives, and alerts. "
        f"The exit status is {ALERTED} if any alert fired.",
    )
    parser.add_argument("file", metavar="FILE", help='a file, or "-" for standard input')
    parser.add_argument(
        "--follow", action="store_true", help="wait for more, through rotation and truncation"
    )
    parser.add_argument("--json", action="store_true", help="print each event as a line of JSON")
    add_input_flags(parser)
    add_settings_flags(parser)
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    with open_input(args.file, read_options(args), follow=args.follow) as source:
        settings = Settings.parse({"window": LIVE_WINDOW, **input_settings(args, source)})
        if (settings.window or 0) < MIN_POINTS:
            raise SettingsError(f"a rate needs a --window of {MIN_POINTS} points or more")
        with Backend() as backend, backend.open(settings) as stream:
            outcome = _Outcome()
            _show(
                outcome.noting(turns(source, stream, settings, outcome.stop)),
                source,
                settings,
                args.json,
            )
    if outcome.alerted:
        return ALERTED
    if outcome.interrupted:
        raise KeyboardInterrupt
    return 0


class _Outcome:
    """Ctrl-C or SIGTERM ends the input, so that the last estimate is still given."""

    def __init__(self) -> None:
        self.stop = threading.Event()
        self.alerted = self.interrupted = False
        for number in signal.SIGINT, signal.SIGTERM:
            if signal.getsignal(number) != signal.SIG_IGN:
                signal.signal(number, self._signalled)

    def noting(self, all_turns: Iterable[list[Event]]) -> Iterator[list[Event]]:
        for events in all_turns:
            self.alerted |= any(event.state == "firing" for event in events)
            yield events

    def _signalled(self, number: int, _: object) -> None:
        if self.stop.is_set():  # asked twice: standard output may be blocked
            raise KeyboardInterrupt
        self.interrupted = number == signal.SIGINT
        self.stop.set()


def _show(
    all_turns: Iterable[list[Event]], source: Input, settings: Settings, as_json: bool
) -> None:
    if as_json:
        return _print(all_turns, source, settings, json_line)
    from ...output.screen import draw, terminal

    if console := terminal():
        return draw(console, all_turns, source, settings)
    return _print(all_turns, source, settings, partial(event_line, settings=settings))


def _print(
    all_turns: Iterable[list[Event]],
    source: Input,
    settings: Settings,
    line: Callable[[Event], str],
) -> None:
    """Events go to standard output. How the input was read goes to standard error."""
    said, last = None, None
    for events in all_turns:
        if events:
            said = said or _describe(source, None)
            print(*map(line, events), sep="\n", flush=True)
            last = events[-1]
        elif _reader_gone():
            raise BrokenPipeError
    _describe(source, said)
    for sentence in warning_sentences(last.estimate, settings) if last else []:
        print(sentence, file=sys.stderr)


def _describe(source: Input, said: str | None) -> str:
    text = safe(f"{source.name}: read as {source.describe()}")
    if text != said:
        print(text, file=sys.stderr)
    return text


def _reader_gone() -> bool:
    """Whether standard output is a pipe that no one reads. No write may come to reveal it."""
    if not hasattr(select, "poll"):
        return False
    poller = select.poll()
    poller.register(sys.stdout, 0)
    return any(flags & (select.POLLERR | select.POLLHUP) for _, flags in poller.poll(0))
