"""What `estimate` says about one input, as text or JSON."""

import math
import shutil
import sys
import textwrap
import unicodedata
from dataclasses import dataclass
from typing import Any

from ..._core.errors import quoted
from ..._core.phrases import counted, number_text, rate_text, safe
from ..._core.results import Estimate, Token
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

    def text(self, table: bool) -> str:
        """With `table`, r and η at every rank."""
        meaning = [_wrapped(text, "  ", "  ") + "\n"] if (text := _meaning(self.estimate)) else []
        rows = [_labelled(*row) for row in self._rows()]
        warned = [_labelled("Warning", w) for w in warning_sentences(self.estimate, self.settings)]
        figures = self._statistics(table)
        rest = warned + figures if table else figures + warned
        return "\n".join([safe(self.source.name), *meaning, *rows, *rest])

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
        return [*rows, ("Read as", safe(self.source.describe())), ("Length", size)]

    def _statistics(self, in_full: bool) -> list[str]:
        estimate, settings = self.estimate, self.settings
        r, eta, bounds = estimate.r, estimate.eta, estimate.mcdiarmid
        if r is None or eta is None or bounds is None or "too_few_points" in estimate.warnings:
            return []
        if not in_full:
            (r_1,), (eta_1,) = _with_bars(r[:1], bounds.r[:1]), _with_bars(eta[:1], bounds.eta[:1])
            text = f"r(1) {r_1} and η(1) {eta_1} (how far stretches match; see --neighbours)"
            return [_labelled("Neighbours", text)]
        metric = f"{settings.metric} metric" + (f", β {settings.beta:.4g}" if settings.beta else "")
        points = f"{estimate.points:,} points of depth {settings.depth}"
        columns = zip(_with_bars(r, bounds.r), [*_with_bars(eta, bounds.eta), ""], strict=True)
        table = [("k", "r(k)", "η(k)"), *((str(k), *row) for k, row in enumerate(columns, 1))]
        width = max(len(row[1]) for row in table)
        note = (
            "r(k) is how far a point matches its k-th nearest neighbour, on average, and η(k) is "
            "k (r(k) - r(k+1)). ± is McDiarmid's bound on noise, not on bias."
        )
        if bounds.overlapping:
            note += " It assumes independent points; these overlap."
        return [
            "",
            f"  Nearest neighbours ({metric}, {points})",
            *(f"  {k:>3}   {left:<{width}}   {right}".rstrip() for k, left, right in table),
            _wrapped(note, "  ", "  "),
        ]


def _meaning(estimate: Estimate) -> str | None:
    rate, counts, high = estimate.entropy, estimate.symbol_entropy, estimate.high
    if rate is None or counts is None:
        return None
    choices = 2**rate if estimate.unit == "bits" else math.exp(rate)
    amount = f"{choices:,.0f}" if choices >= 99.5 else f"{choices:.3g}"
    known = "the symbols before it" + " and its place in the frame" * bool(estimate.period)
    if counts == 0:
        text = "Every symbol is the same, so there is nothing to guess."
    elif choices < 1.005:
        text = f"Each symbol is all but certain, given {known}."
    else:
        about = "at least " if high is None else ""
        text = f"Each symbol is {about}as hard to guess as one of {amount} equally likely choices."
        if high is not None and high < 0.995 * counts:
            share = min(max(1 - rate / counts, 0.01), 0.99)
            text += f" Order matters: knowing {known} removes {share:.0%} of the uncertainty."
        elif not estimate.warnings:
            text += " Knowing the symbols before it helps little, if at all."
    return text + " This may be off: see the warning." * bool(estimate.warnings)


def _alike(tokens: list[Token]) -> str | None:
    """The first two tokens that may be one, typed in two ways."""
    seen: dict[str, Token] = {}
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
