"""One stream as a terminal shows it: its rate, a sparkline and the alerts now firing."""

import math
import time
from bisect import bisect_left, bisect_right
from collections import deque
from itertools import groupby
from typing import NamedTuple

from rich.console import Console, ConsoleOptions, RenderResult
from rich.table import Table
from rich.text import Text

from ..._core.phrases import expected_text, number_text, pattern_text, rate_text, safe
from ..._core.results import Estimate, Event

_BLOCKS, _ASCII_BLOCKS = " ▁▂▃▄▅▆▇█", " ..--==##"
_STEPS = len(_BLOCKS) - 1
_KEPT = 400  # columns of the widest chart
_LABEL = 7  # columns of the scale

# What a column of the chart lies in. Where alerts overlap, the later of these shows.
_WELL, _FIRING, _BEGUN, _FIRED = range(4)
_MARKS, _ASCII_MARKS = " ━┄▲", " =.^"
_COLOURS = "cyan", "red", "yellow", "red"


class Detail(NamedTuple):
    """How much a gauge shows."""

    chart_rows: int
    patterns: int  # of each firing alert's evidence
    wrapped: bool = True  # or else a message is cut to one line


class _Column(NamedTuple):
    symbols: int  # it covers those since the column before
    rate: float


class _Episode(NamedTuple):
    start: int
    fired: int
    resolved: float = math.inf


class Gauge:
    """A rich renderable. The chart has a column for each event, over a line that marks alerts."""

    def __init__(self, name: str, about: str = "") -> None:
        self.detail = Detail(1, 0)
        self.estimate: Estimate | None = None
        self._name, self._about = name, about
        self._firing: dict[str, Event] = {}
        self._over: deque[_Episode] = deque(maxlen=_KEPT)
        self._columns: deque[_Column] = deque(maxlen=_KEPT)

    @property
    def alerting(self) -> bool:
        return bool(self._firing)

    def add(self, event: Event) -> None:
        self.estimate = estimate = event.estimate
        if event.kind is not None and event.state == "firing":
            self._firing[event.kind] = event
        elif event.kind is not None and (fired := self._firing.pop(event.kind, None)):
            self._over.append(_episode(fired)._replace(resolved=estimate.symbols))
        if estimate.entropy is not None:
            if self._columns and self._columns[-1].symbols == estimate.symbols:
                self._columns.pop()
            self._columns.append(_Column(estimate.symbols, estimate.entropy))

    def __rich_console__(self, _: Console, options: ConsoleOptions) -> RenderResult:
        yield self._heading()
        yield self._figures()
        shown = list(self._columns)[-max(options.max_width - _LABEL, 1) :]
        if shown and self.detail.chart_rows:
            plain = options.ascii_only
            phases = _phases(shown, [*self._over, *map(_episode, self._firing.values())])
            yield from _chart(shown, phases, self.detail.chart_rows, plain)
            if any(phases):
                yield _ruler(phases, plain)
        for event in self._firing.values():
            yield from _pinned(event, self.detail, options)

    def _heading(self) -> Table:
        if self._firing:
            badge = Text(f" ALERT: {', '.join(self._firing)} ", "bold white on red")
        else:
            badge = Text("no alerts", "green") if self._columns else Text("waiting", "dim")
        heading = Table.grid(expand=True, padding=(0, 1))
        heading.add_column(ratio=1, no_wrap=True, overflow="crop")
        heading.add_column(no_wrap=True, overflow="crop")
        title = Text.assemble((safe(self._name), "bold"), "  ", (safe(self._about), "dim"))
        heading.add_row(title, badge)
        return heading

    def _figures(self) -> Text:
        estimate = self.estimate
        figures = Text(rate_text(estimate) if estimate else "no estimate yet")
        if estimate and estimate.entropy is not None:
            figures.highlight_regex(r"^\S+ \S+", "bold")
            figures.append(f"  counts say {number_text(estimate.symbol_entropy or 0.0)}")
        return figures


def cut_to_fit(line: Text, options: ConsoleOptions) -> None:
    line.truncate(options.max_width, overflow="crop" if options.ascii_only else "ellipsis")


def _episode(firing: Event) -> _Episode:
    fired = firing.estimate.symbols
    return _Episode(fired if firing.start is None else firing.start, fired)


def _phases(columns: list[_Column], episodes: list[_Episode]) -> list[int]:
    """The stretch before an alert fired gets a column however short it is."""
    ends = [column.symbols for column in columns]
    phases = [_WELL] * len(ends)
    for start, fired, resolved in episodes:
        at = bisect_left(ends, fired) if fired >= ends[0] else -1
        for index in range(max(min(bisect_right(ends, start), at - 1), 0), len(ends)):
            if ends[index] > resolved and index > at:
                break
            phase = _BEGUN if index < at else _FIRED if index == at else _FIRING
            phases[index] = max(phases[index], phase)
    return phases


def _chart(columns: list[_Column], phases: list[int], rows: int, plain: bool) -> list[Text]:
    """The scale fits the rates, but is never so fine that noise would look like news."""
    blocks = _ASCII_BLOCKS if plain else _BLOCKS
    top = max(0.1, *(column.rate for column in columns))
    bottom = min(0.8 * top, *(column.rate for column in columns))
    heights = [1 + round((c.rate - bottom) / (top - bottom) * (rows * _STEPS - 1)) for c in columns]
    labels = {0: f"{bottom:.2f}", rows - 1: f"{top:.2f}"}
    lines = []
    for row in reversed(range(rows)):
        cells = [blocks[min(max(height - row * _STEPS, 0), _STEPS)] for height in heights]
        lines.append(_row(labels.get(row, ""), cells, phases))
    return lines


def _ruler(phases: list[int], plain: bool) -> Text:
    marks = _ASCII_MARKS if plain else _MARKS
    return _row("alert", [marks[phase] for phase in phases], phases)


def _row(label: str, cells: list[str], phases: list[int]) -> Text:
    line, rest = Text(no_wrap=True, overflow="crop"), iter(cells)
    line.append(f"{label:>{_LABEL - 2}}  ", "dim")
    for phase, run in groupby(phases):
        line.append("".join(next(rest) for _ in run), _COLOURS[phase])
    return line


def _pinned(event: Event, detail: Detail, options: ConsoleOptions) -> list[Text]:
    """A firing alert. Its first line is also the key to the marks under the chart."""
    marks, episode = _ASCII_MARKS if options.ascii_only else _MARKS, _episode(event)
    lines = [
        Text.assemble(
            (f"{event.kind}  ", "bold red"),
            (marks[_BEGUN], _COLOURS[_BEGUN]),
            f" began near {episode.start:,}  ",
            (marks[_FIRED], _COLOURS[_FIRED]),
            f" fired at {episode.fired:,}, {_clock(event.time or 0.0)}",
        ),
        Text(safe(event.message), "bold"),
    ]
    if evidence := (event.evidence or [])[: detail.patterns]:
        lines.append(Text(f"{'seen':>9} {'expected':>9}  pattern", "dim"))
    for each in evidence:
        counts = f"{each['seen']:>9,} {expected_text(each['expected']):>9}"
        lines.append(Text(f"{counts}  {pattern_text(each['symbols'])}"))
    for line in lines:
        if not (detail.wrapped and line is lines[1]):
            cut_to_fit(line, options)
    return lines


def _clock(moment: float) -> str:
    then = time.localtime(moment)
    return time.strftime("%H:%M:%S" if then[:3] == time.localtime()[:3] else "%b %d %H:%M:%S", then)
