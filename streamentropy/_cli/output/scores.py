"""The scores of a file's records, and what is strange in each, in plain words."""

from functools import cache, cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._core.encoding.numbering import GAP, Counts, Numbers
from ..._core.errors import quoted
from ..._core.phrases import counted, safe
from ..._core.prediction.records import FEW, Cause, judge
from ..._core.prediction.sequence import surprises
from ..._core.settings import MAX_ALPHABET, Settings
from ..._readers.records import RecordFile

_CONTEXT = 2  # symbols shown before one that surprised
_ORDINARY = 2.0  # nats: about one healthy record in seven scores more
_WIDEST = 40  # characters of a key or name


class Scores:
    """Where the file has no records, each symbol is one, and its score is its surprise."""

    def __init__(self, source: RecordFile, baseline: RecordFile | None, settings: Settings) -> None:
        self._source, self._baseline, self._unit = source, baseline, settings.unit
        self._healthy = (baseline or source).records
        self._usual_count = cache(self._find_usual_count)
        if source.noun is None:
            limit = source.numbering.size or min(len(source.numbering.tokens) + 1, MAX_ALPHABET)
            usual = None if baseline is None else baseline.records.symbols
            scores = surprises(source.records.symbols, usual, limit)
        else:
            self._verdicts = judge(source.records, None if baseline is None else baseline.records)
            scores = self._verdicts.score
        self._scores = scores * settings.nat

    def strangest(self, count: int | None) -> list[int]:
        """The numbers of so many records, the strangest first."""
        return list(np.argsort(-self._scores, kind="stable")[:count].tolist())

    def to_dict(self, record: int) -> dict[str, Any]:
        source, score = self._source, float(self._scores[record])
        row: dict[str, Any] = {source.place_name: int(source.places[record])}
        if source.names is not None:
            row["key" if source.noun == "key" else "name"] = source.names[record]
        row["score"] = None if np.isnan(score) else score
        symbol = source.records.symbols[record] if source.noun is None else GAP
        if source.noun is not None:
            symbol, place = self._verdicts.symbol[record], int(self._verdicts.place[record])
            row["length"] = len(self._symbols(record))
            row["position"] = None if place < 0 else place + 1
        row["symbol"] = None if symbol == GAP else source.label(int(symbol))
        return row | {"message": self._message(record)}

    def text(self, count: int) -> str:
        source, baseline = self._source, self._baseline
        lines = [self._heading(source)]
        if baseline is not None:
            lines.append(f"Judged against {self._heading(baseline)}")
        elif source.noun is None:
            lines.append("Each is judged by those before it; --baseline names healthy data.")
        else:
            lines.append("They are judged against one another; --baseline names healthy data.")
        listed = [record for record in self.strangest(count) if not np.isnan(self._scores[record])]
        if source.noun is not None and len(self._healthy) < FEW and listed:
            hint = ", or --per-line to judge each line" * (source.noun == "sequence")
            few = counted(len(self._healthy), "record")
            lines.append(f"It is hard to tell what is usual from {few}: give more{hint}.")
            listed = listed if baseline or len(listed) > 1 else []
        if listed:
            lines += ["", *self._table(listed), "", self._spread()]
        return "\n".join(map(safe, lines))

    def _heading(self, file: RecordFile) -> str:
        noun = "symbol" if file.noun is None else "record"
        return f"{file.name}: {counted(len(file.records), noun)}, read as {file.describe()}"

    def _table(self, listed: list[int]) -> list[str]:
        source, names = self._source, self._source.names
        columns = [
            ["score", *(f"{self._scores[record]:.1f}" for record in listed)],
            [source.place_name, *(str(source.places[record]) for record in listed)],
        ]
        columns = [[cell.rjust(max(map(len, cells))) for cell in cells] for cells in columns]
        if names is not None:
            cells = [_shortened(safe(names[record])) for record in listed]
            cells.insert(0, "key" if source.noun == "key" else "name")
            columns.append([cell.ljust(max(map(len, cells))) for cell in cells])
        columns.append(["what is strange", *map(self._message, listed)])
        return ["  ".join(row) for row in zip(*columns, strict=True)]

    def _spread(self) -> str:
        half, most = np.nanquantile(self._scores, [0.5, 0.99])
        return (
            f"Scores are in {self._unit}: half are at most {half:.1f}, and 99% at most {most:.1f}."
        )

    def _symbols(self, record: int) -> Numbers:
        records = self._source.records
        return records.symbols[records.starts[record] : records.starts[record + 1]]

    def _message(self, record: int) -> str:
        if self._source.noun is None:
            return self._step(self._source.records.symbols, record, "")
        symbols = self._symbols(record)
        score, cause, start, stop, place, symbol = (each[record].item() for each in self._verdicts)
        if not len(symbols):
            return "it is empty"
        new = symbol != GAP and self._is_new(symbol)
        if score < _ORDINARY and not new:
            return "nothing stands out"
        if cause == Cause.COUNT and not (new and place >= 0):
            return self._count(symbols, symbol)
        stop = min(stop, len(symbols))
        stretch = f"symbols {start + 1:,} to {stop:,}"
        if cause == Cause.SHARES and stop - start > 1:
            symbol = self._most_in_excess(symbols[start:stop])
            times = np.count_nonzero(symbols[start:stop] == symbol)
            share = self._totals[symbol] / self._totals.sum()
            expected = f"where {share * (stop - start):,.1f} would be usual"
            return f"{stretch} have {self._shown(symbol)} {_times(int(times))}, {expected}"
        step = self._step(symbols, place, f" (symbol {place + 1:,})")
        if new or stop - start <= 2 * _CONTEXT:
            return step
        fault = "repeat themselves" if cause == Cause.REPEATS else "are out of the usual order"
        return f"{stretch} {fault}: {step}"

    def _step(self, symbols: Numbers, place: int, where: str) -> str:
        before = symbols[max(place - _CONTEXT, 0) : place].tolist()
        before = before[len(before) - [*reversed(before), GAP].index(GAP) :]
        context = ", ".join(map(self._shown, before))
        if place == len(symbols):
            return f"it ends after {context or 'a gap'}, at {counted(place, 'symbol')}"
        symbol = int(symbols[place])
        if symbol == GAP:
            return "it is missing"
        if self._is_new(symbol):
            seen = "is not in the baseline" if self._baseline else "occurs nowhere else"
            return f"{self._shown(symbol)}{where} {seen}"
        if not context:
            return f"{self._shown(symbol)}{where} {'follows a gap' if place else 'comes first'}"
        return f"{self._shown(symbol)}{where} follows {context}"

    def _count(self, symbols: Numbers, symbol: int) -> str:
        if symbol == GAP:
            return "it lacks the id, or other symbol of its own, that most records have"
        times, usual = int(np.count_nonzero(symbols == symbol)), self._usual_count(symbol)
        most = f"most often it occurs {_times(usual)}" if usual else "most often it is absent"
        if not times:
            return f"{self._shown(symbol)} is absent; {most}"
        return f"{self._shown(symbol)} occurs {_times(times)}; {most}"

    def _most_in_excess(self, stretch: Numbers) -> int:
        symbols, counts = np.unique(stretch[stretch != GAP], return_counts=True)
        expected = (self._totals[symbols] + 0.5) * len(stretch) / self._totals.sum()
        return int(symbols[(counts * np.log(counts / expected)).argmax()])

    def _is_new(self, symbol: int) -> bool:
        return bool(self._totals[symbol] <= (self._baseline is None))

    def _find_usual_count(self, symbol: int) -> int:
        holders = np.bincount(self._counts.counts[self._counts.symbols == symbol], minlength=1)
        holders[0] = len(self._healthy) - holders.sum()
        return int(holders.argmax())

    @cached_property
    def _counts(self) -> Counts:
        return self._healthy.counts()

    @cached_property
    def _totals(self) -> NDArray[np.int64]:
        """How often each symbol occurs in the healthy data."""
        symbols, size = self._healthy.symbols, self._source.records.symbols.max(initial=0) + 1
        return np.bincount(symbols[symbols != GAP], minlength=size)

    def _shown(self, symbol: int) -> str:
        return quoted(self._source.label(symbol))


def _times(count: int) -> str:
    return {1: "once", 2: "twice"}.get(count, f"{count:,} times")


def _shortened(name: str) -> str:
    return name if len(name) <= _WIDEST else name[: _WIDEST - 3] + "..."
