"""`streamentropy watch`: estimates and alerts as data arrives."""

import argparse
import select
import signal
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from ...._core.alerts.origin import MOST_BASELINE, Origin, check_baseline
from ...._core.alerts.timeline import Timeline
from ...._core.encoding.batch import Batch, joined
from ...._core.errors import InputError, SettingsError
from ...._core.phrases import safe
from ...._core.results import MIN_POINTS, Event
from ...._core.settings import LIVE_WINDOW, Settings
from ...._readers import Input, ReadOptions, open_input
from ...backend import Backend
from ...input_flags import add_follow_flags, add_input_flags, input_settings, read_options
from ...output.event_lines import event_line, json_line
from ...output.warnings import warning_sentences
from ...settings_flags import add_settings_flags
from .arrivals import turns
from .first_data import WaitForFirstData

ALERTED = 3  # the exit status


def add_parser(commands: Any) -> None:
    parser = commands.add_parser(
        "watch",
        help="follow the rate of a file or pipe, with alerts",
        description="Show the entropy rate of the newest data as it arrives, and alerts. "
        f"The exit status is {ALERTED} if any alert fired.",
    )
    parser.add_argument("file", metavar="FILE", help='a file, or "-" for standard input')
    add_follow_flags(parser, "wait for more, through rotation and truncation")
    parser.add_argument("--json", action="store_true", help="print each event as a line of JSON")
    parser.add_argument(
        "--baseline",
        metavar="FILE",
        help="healthy data, read the same way, to judge against in place of the stream's own past",
    )
    add_input_flags(parser)
    add_settings_flags(parser)
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    options = read_options(args)
    baseline, healthy = _read_baseline(args, options)
    waiting = WaitForFirstData(args)
    if baseline is not None:
        options = replace(options, format=baseline.format)
    with open_input(args.file, options, follow=args.follow, from_end=args.from_end) as source:
        waiting.end()
        if baseline is not None and healthy is not None:
            source.follow_on_from(baseline, len(healthy.symbols))
        settings = Settings.parse({"window": LIVE_WINDOW, **input_settings(args, source)})
        if (settings.window or 0) < MIN_POINTS:
            raise SettingsError(f"a rate needs a --window of {MIN_POINTS} points or more")
        source.begin(settings)
        by_line = source.format == "lines" and not (options.match or args.json or args.from_end)
        timeline = Timeline(settings, source.token, "line" if by_line else "symbol")
        origin = Origin(baseline=healthy)
        with Backend() as backend, backend.open_monitored(settings, origin) as stream:
            outcome = _Outcome()
            if waiting.alerted:  # the stream catches up with what has been printed
                outcome.alerted = bool(timeline.add(stream.fall_silent()))
            all_turns = outcome.noting(turns(source, stream, timeline, outcome.stop))
            _show(all_turns, source, settings, args.json)
    if outcome.alerted:
        return ALERTED
    if outcome.interrupted:
        raise KeyboardInterrupt
    return 0


def _read_baseline(
    args: argparse.Namespace, options: ReadOptions
) -> tuple[Input, Batch] | tuple[None, None]:
    if args.baseline is None:
        return None, None
    if args.baseline == args.file == "-":
        raise InputError("standard input can be read only once: give the baseline as a file")
    batches, length = [Batch(np.empty(0, np.uint8))], 0
    with open_input(args.baseline, options, patient=True) as baseline:
        for batch in baseline:
            batches.append(batch)
            if (length := length + len(batch.symbols)) > MOST_BASELINE:
                break
    check_baseline(length, f"{baseline.name}: ")
    _describe(baseline, None)
    return baseline, joined(batches)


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
    return _print(all_turns, source, settings, event_line)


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
