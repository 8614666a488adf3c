"""`surprise` and `score`: which symbols, and which records, are the odd ones."""

from collections.abc import Iterable, Iterator, Mapping, Set
from contextlib import contextmanager
from itertools import chain
from typing import Any, Literal

import numpy as np

from .._core.encoding.auto_bins import make_bins
from .._core.encoding.batch import Floats
from .._core.encoding.numbering import GAP, Numbering, Numbers, Records
from .._core.encoding.symbols import RefusedValueError, Values, flattened
from .._core.errors import InputError
from .._core.keywords import Binning
from .._core.prediction.records import judge
from .._core.prediction.sequence import surprises
from .._core.settings import MAX_ALPHABET, Alphabet, Settings
from .coerce import natural_alphabet


def surprise(
    data: Iterable[Any],
    baseline: Iterable[Any] | None = None,
    *,
    bins: Binning | None = None,
    alphabet: Alphabet | None = None,
    unit: Literal["bits", "nats"] = "bits",
) -> Floats:
    """How surprising each symbol of `data` is, given those before it.

    >>> int(surprise("abc" * 100 + "acb" + "abc" * 100)[100:].argmax()) + 100
    301

    `data` is any sequence that `estimate` takes, and there is one value for each of its items: NaN
    for a missing one, after which the context starts afresh. The model learns as it goes, so the
    first symbols are all surprising. With a `baseline`, it learns from that alone.

    A count of `bins` takes its edges from the first 10,000 values of the baseline, or else of the
    data. Otherwise, and with `bins="auto"`, no value depends on a later symbol.
    """
    settings = Settings.parse({"alphabet": alphabet, "unit": unit})
    binning = make_bins(bins)
    values = _values(data)
    with _in_the_baseline():
        usual = None if baseline is None else _values(baseline)
        _check_alike([data], [baseline])
    natural = natural_alphabet(data, values)
    if binning or (usual is not None and natural_alphabet(baseline, usual) != natural):
        natural = "tokens"
    chosen = natural if alphabet is None else settings.alphabet
    numbering = Numbering(chosen, binning, live=baseline is None)
    with _in_the_baseline():
        healthy = None if usual is None else _not_empty(numbering.encode(usual))
    limit = numbering.size or MAX_ALPHABET
    return surprises(numbering.encode(values), healthy, limit) * settings.nat


def score(
    records: Iterable[Iterable[Any]],
    baseline: Iterable[Iterable[Any]] | None = None,
    *,
    bins: Binning | None = None,
    alphabet: Alphabet | None = None,
    unit: Literal["bits", "nats"] = "bits",
) -> Floats:
    """How strange each record is beside the healthy records of `baseline`: higher is stranger.

    >>> healthy = ["open read close".split(), "open read read close".split()] * 50
    >>> traces = ["open read close", "read open close", "open read read close"]
    >>> int(score([trace.split() for trace in traces], baseline=healthy).argmax())
    1

    A record is any such sequence. It is strange if its symbols are new, out of order, too
    many or too few, or if it ends early. Its score depends on it and the baseline alone. Without a
    baseline each record is judged by the others, most of which must be healthy.
    """
    settings = Settings.parse({"alphabet": alphabet, "unit": unit})
    numbering = Numbering("tokens" if alphabet is None else settings.alphabet, make_bins(bins))
    listed, healthy = _listed(records), None
    if baseline is not None:
        with _in_the_baseline():
            usual = listed if baseline is records else _listed(baseline)
            _check_alike(listed, usual)
            healthy = _numbered(usual, numbering)
            _not_empty(healthy.symbols)
    return judge(_numbered(listed, numbering), healthy).score * settings.nat


def _values(data: Any) -> Values | str:
    return data if isinstance(data, str) else flattened(data)


def _listed(records: Any) -> list[Any]:
    if getattr(records, "ndim", 1) == 2 and hasattr(records, "columns"):  # a data frame's rows
        records = np.asarray(records)
    if isinstance(records, str | bytes | Set | Mapping) or not isinstance(records, Iterable):
        raise InputError(
            f"records must be a list of sequences, not {type(records).__name__}: "
            "for one record write [record], and for each of its symbols use surprise"
        )
    return list(records)


def _numbered(records: list[Any], numbering: Numbering) -> Records:
    parts: list[Any] = []
    for record in records:
        try:
            parts.append(_values(record))
        except InputError as error:
            raise InputError(f"record {len(parts):,}: {error}") from None
    starts = np.cumsum([0, *map(len, parts)])
    try:
        return Records(numbering.encode(_joined(parts)), starts)
    except RefusedValueError as error:
        record = int(starts.searchsorted(error.position, "right")) - 1
        place = f"at position {error.position - starts[record]:,} of record {record:,}"
        raise InputError(error.worded(place)) from None


def _joined(parts: list[Any]) -> Values | str:
    kinds = {getattr(part, "dtype", type(part)) for part in parts}
    if kinds == {str}:
        return "".join(parts)
    if len(kinds) == 1 and isinstance(parts[0], np.ndarray):
        return np.concatenate(parts)
    lists = (part.tolist() if isinstance(part, np.ndarray) else part for part in parts)
    return list(chain.from_iterable(lists))


def _check_alike(records: list[Any], baseline: list[Any]) -> None:
    """No byte equals a character, so everything would be strange."""
    for ours, theirs in ((str, bytes), (bytes, str)):
        if set(map(type, records)) == {ours} and set(map(type, baseline)) == {theirs}:
            raise InputError(f"it is {theirs.__name__} but the data is {ours.__name__}: decode one")


def _not_empty(symbols: Numbers) -> Numbers:
    if (symbols == GAP).all():
        raise InputError("it has no symbols")
    return symbols


@contextmanager
def _in_the_baseline() -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"baseline: {error}") from None
