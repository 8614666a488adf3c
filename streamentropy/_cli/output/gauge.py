"""One stream as a terminal shows it: its rate, a sparkline and its alerts."""

from collections import deque
from itertools import groupby
from typing import NamedTuple

from rich.console import Console, ConsoleOptions, RenderResult
from rich.table import Table
from rich.text import Text

from ..._core.phrases import number_text, rate_text, safe
from ..._core.results import Estimate, Event

_BLOCKS, _ASCII_BLOCKS = " ▁▂▃▄▅▆▇█", " ..--==##"
_STEPS = len(_BLOCKS) - 1
_KEPT = 400  # columns of the widest chart
_LABEL = 7  # columns of the scale


class _Column(NamedTuple):
    rate: float
    alerting: bool


class Gauge:
    """A rich renderable. The chart has one column for each estimate, red while an alert fires."""

    def __init__(self, name: str, rows: int, about: str = "") -> None:
        self.rows, self.about = rows, about
        self.estimate: Estimate | None = None
        self._name = name
        self._firing: list[str] = []
        self._columns: deque[_Column] = deque(maxlen=_KEPT)

    def add(self, event: Event) -> None:
        self.estimate = estimate = event.estimate
        if event.kind is not None:
            self._firing = [kind for kind in self._firing if kind != event.kind]
            self._firing += [event.kind] * (event.state == "firing")
        if estimate.entropy is not None:
            if event.kind is not None and self._columns:
                self._columns.pop()  # an alert follows the estimate that caused it
            self._columns.append(_Column(estimate.entropy, bool(self._firing)))

    def __rich_console__(self, _: Console, options: ConsoleOptions) -> RenderResult:
        yield self._heading()
        yield self._figures()
        shown = list(self._columns)[-max(options.max_width - _LABEL, 1) :]
        if shown:
            yield from _chart(shown, self.rows, _ASCII_BLOCKS if options.ascii_only else _BLOCKS)

    def _heading(self) -> Table:
        if self._firing:
            badge = Text(f" ALERT: {', '.join(self._firing)} ", "bold white on red")
        else:
            badge = Text("no alerts", "green") if self._columns else Text("waiting", "dim")
        heading = Table.grid(expand=True, padding=(0, 1))
        heading.add_column(ratio=1, no_wrap=True, overflow="crop")
        heading.add_column(no_wrap=True, overflow="crop")
        title = Text.assemble((safe(self._name), "bold"), "  ", (safe(self.about), "dim"))
        heading.add_row(title, badge)
        return heading

    def _figures(self) -> Text:
        estimate = self.estimate
        figures = Text(rate_text(estimate) if estimate else "no estimate yet")
        if estimate and estimate.entropy is not None:
            figures.highlight_regex(r"^\S+ \S+", "bold")
            figures.append(f"  counts say {number_text(estimate.symbol_entropy or 0.0)}")
        return figures


def _chart(columns: list[_Column], rows: int, blocks: str) -> list[Text]:
    """The scale fits the rates, but is never so fine that noise would look like news."""
    top = max(0.1, *(column.rate for column in columns))
    bottom = min(0.8 * top, *(column.rate for column in columns))
    heights = [1 + round((c.rate - bottom) / (top - bottom) * (rows * _STEPS - 1)) for c in columns]
    labels = {0: f"{bottom:.2f}", rows - 1: f"{top:.2f}"}
    lines = []
    for row in reversed(range(rows)):
        line = Text(no_wrap=True, overflow="crop")
        line.append(f"{labels.get(row, ''):>{_LABEL - 2}}  ", "dim")
        cells = (blocks[min(max(height - row * _STEPS, 0), _STEPS)] for height in heights)
        for alerting, run in groupby(column.alerting for column in columns):
            line.append("".join(next(cells) for _ in run), "red" if alerting else "cyan")
        lines.append(line)
    return lines
