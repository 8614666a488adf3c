"""What `estimate` says about one input, as text or JSON."""

import shutil
import sys
import textwrap
import unicodedata
from dataclasses import dataclass
from typing import Any

from ..._core.errors import quoted
from ..._core.phrases import counted, number_text, rate_text, safe
from ..._core.results import Estimate
from ..._core.settings import Settings
from ..._readers import Input
from .warnings import warning_sentences

_LABEL = 16  # columns before each value
_WIDEST = 100


@dataclass(frozen=True)
class Summary:
    path: str
    source: Input  # read to its end
    settings: Settings
    estimate: Estimate
    start: int  # symbols before the window

    def to_dict(self) -> dict[str, Any]:
        return {
            "file": self.path,
            **self.estimate.to_dict(),
            "depth": self.settings.depth,
            "format": self.source.format,
            "read_as": self.source.describe(),
            "missing": self.source.missing,
            "bins": self.source.edges,
        }

    def text(self) -> str:
        lines = [safe(self.source.name), *(_labelled(*row) for row in self._rows())]
        return "\n".join(lines + self._statistics())

    def _rows(self) -> list[tuple[str, str]]:
        estimate, rows = self.estimate, [("Entropy rate", rate_text(self.estimate))]
        if estimate.symbol_entropy is not None:
            counts = f"{number_text(estimate.symbol_entropy)} {estimate.unit} per symbol"
            rows.append(("Counts alone", f"{counts} (from symbol frequencies, ignoring order)"))
        if estimate.period is not None:
            frames = (
                f"{estimate.period:,} symbols long (a symbol's odds depend on its place in them)"
            )
            rows.append(("Frames", frames))
        size = counted(estimate.symbols, "symbol")
        if self.source.vocabulary and self.source.vocabulary.swept:
            size += f", over {len(self.source.vocabulary):,} different"
        elif self.source.vocabulary:
            size += f", {len(self.source.vocabulary):,} different"
            if self.source.format != "chars" and (alike := _alike(self.source.vocabulary.tokens)):
                size += f" ({alike} count as two)"
        if estimate.points == self.settings.window and self.start:
            size += f"; the estimate is of the newest {counted(estimate.points, 'point')}"
        rows += [("Read as", safe(self.source.describe())), ("Length", size)]
        return rows + [("Warning", text) for text in warning_sentences(estimate, self.settings)]

    def _statistics(self) -> list[str]:
        estimate, settings = self.estimate, self.settings
        r, eta, bounds = estimate.r, estimate.eta, estimate.mcdiarmid
        if r is None or eta is None or bounds is None or "too_few_points" in estimate.warnings:
            return []
        metric = f"{settings.metric} metric" + (f", β {settings.beta:.4g}" if settings.beta else "")
        points = f"{estimate.points:,} points of depth {settings.depth}"
        columns = zip(_with_bars(r, bounds.r), [*_with_bars(eta, bounds.eta), ""], strict=True)
        table = [("k", "r(k)", "η(k)"), *((str(k), *row) for k, row in enumerate(columns, 1))]
        width = max(len(row[1]) for row in table)
        note = "± is McDiarmid's bound on noise, not on bias."
        if bounds.overlapping:
            note += " It assumes independent points; these overlap."
        return [
            "",
            f"  Nearest neighbours ({metric}, {points})",
            *(f"  {k:>3}   {left:<{width}}   {right}".rstrip() for k, left, right in table),
            _wrapped(note, "  ", "  "),
        ]


def _alike(tokens: list[str | int]) -> str | None:
    """The first two tokens that may be one, typed in two ways."""
    seen: dict[str, str | int] = {}
    for token in tokens:
        folded = unicodedata.normalize("NFKC", str(token)).casefold().strip(" .")
        if seen.setdefault(folded, token) != token:
            return f"{quoted(seen[folded])} and {quoted(token)}"
    return None


def _with_bars(values: list[float], bars: list[float]) -> list[str]:
    width = max(len(f"{value:.4f}") for value in values)
    return [f"{value:{width}.4f} ± {bar:,.3f}" for value, bar in zip(values, bars, strict=True)]


def _labelled(label: str, text: str) -> str:
    return _wrapped(text, f"  {label}".ljust(_LABEL), " " * _LABEL)


def _wrapped(text: str, first: str, later: str) -> str:
    """Folded for a terminal. A pipe gets whole lines, which can be searched."""
    if not sys.stdout.isatty():
        return first + text
    return textwrap.fill(
        text,
        min(shutil.get_terminal_size().columns, _WIDEST),
        initial_indent=first,
        subsequent_indent=later,
        break_long_words=False,
        break_on_hyphens=False,
    )
