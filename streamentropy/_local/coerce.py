"""Whatever is passed to `estimate`, as symbols in an alphabet."""

from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._core.encoding.auto_bins import AnyBins, check_bins_fit, make_bins
from .._core.encoding.batch import Batch
from .._core.encoding.bins import reals
from .._core.encoding.gaps import missing, segmented
from .._core.encoding.symbols import checked, flattened
from .._core.encoding.vocabulary import Vocabulary
from .._core.errors import InputError, SettingsError
from .._core.settings import Alphabet, Settings
from .._readers import Input
from .files import is_file, read_file


class Coerced(NamedTuple):
    batch: Batch
    alphabet: Alphabet
    distinct: int | None = None  # of tokens


def coerce(
    data: Any, settings: Settings, declared: bool, bins: Any, reading: dict[str, Any]
) -> Coerced:
    """The alphabet of `settings` counts only if `declared`. A missing value ends a segment."""
    alphabet = settings.alphabet if declared else None
    if is_file(data):
        data = read_file(data, reading, bins, declared, settings)
        if isinstance(data, tuple):
            return _of_input(*data)
    elif reading:
        hint = ": write pathlib.Path(name) for a file's name" * isinstance(data, str)
        raise SettingsError(f"{next(iter(reading))} is for a Path or an open file{hint}")
    if bins is not None:
        return _binned(data, alphabet, make_bins(bins))
    vocabulary = Vocabulary()
    vocabulary.reuse_after(settings.span)
    if isinstance(data, str) and not isinstance(alphabet, int):
        return Coerced(Batch(vocabulary.encode(data)), "tokens", len(vocabulary))
    values = flattened(data)
    alphabet = alphabet or natural_alphabet(data, values)
    if alphabet != "tokens":
        encode = partial(checked, alphabet=alphabet)
        return Coerced(segmented(values, missing(values), encode), alphabet)
    return _of_tokens(segmented(values, missing(values), vocabulary.encode), vocabulary)


def _of_input(batch: Batch, source: Input) -> Coerced:
    if source.vocabulary is None:
        return Coerced(batch, source.alphabet)
    return _of_tokens(batch, source.vocabulary)


def _of_tokens(batch: Batch, vocabulary: Vocabulary) -> Coerced:
    symbols = _renumbering(vocabulary.tokens)[batch.symbols]
    return Coerced(Batch(symbols, batch.ends), "tokens", len(vocabulary))


def _renumbering(tokens: Sequence[object]) -> NDArray[np.uint16]:
    """A new number for each token: by value if all are integers, else the one it has.

    Integers 0 to n - 1 then keep their values, and give what the alphabet n gives.
    """
    numbers = np.arange(len(tokens), dtype=np.uint16)
    integers = [token for token in tokens if isinstance(token, int)]
    if len(integers) == len(tokens):
        numbers[sorted(range(len(tokens)), key=integers.__getitem__)] = numbers.copy()
    return numbers


def natural_alphabet(data: Any, values: Any) -> Alphabet:
    if isinstance(data, bytes | bytearray) or (isinstance(data, memoryview) and data.format == "B"):
        return 256
    return 2 if isinstance(values, np.ndarray) and values.dtype.kind == "b" else "tokens"


def _binned(data: Any, alphabet: Alphabet | None, bins: AnyBins) -> Coerced:
    if isinstance(data, str):
        raise InputError("bins needs numbers, not a string")
    check_bins_fit(bins, alphabet)
    values = flattened(data)
    batch = segmented(values, missing(values), lambda present: bins.encode(reals(present)))
    return Coerced(batch, alphabet or bins.count, bins.count)
