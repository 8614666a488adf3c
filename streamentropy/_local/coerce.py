"""Whatever is passed to `estimate`, as symbols in an alphabet."""

from typing import Any, NamedTuple

import numpy as np

from .._core.encoding.batch import Batch
from .._core.encoding.encoder import Encoder
from .._core.encoding.tokens import sliceable
from .._core.errors import InputError, SettingsError
from .._core.results import Token
from .._core.settings import Alphabet, Settings
from .._readers import Input
from .files import is_file, read_file


class Coerced(NamedTuple):
    batch: Batch
    alphabet: Alphabet
    distinct: int  # symbols; it counts only for the alphabet "tokens"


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
        hint += ": write table[name] for a DataFrame's column" * hasattr(data, "columns")
        raise SettingsError(f"{next(iter(reading))} is for a Path or an open file{hint}")
    if bins is None:
        values = sliceable(data)
        data, alphabet = values, alphabet or natural_alphabet(data, values)
    encoder = Encoder(alphabet, bins)
    if bins is not None and isinstance(data, str):
        raise InputError("bins needs numbers, not a string")
    encoder.begin(settings)
    batch = encoder.whole(data)
    return Coerced(_by_value(batch, encoder.vocabulary.tokens), encoder.alphabet, encoder.distinct)


def _of_input(batch: Batch, source: Input) -> Coerced:
    tokens = source.vocabulary.tokens if source.vocabulary else []
    return Coerced(_by_value(batch, tokens), source.alphabet, len(tokens))


def _by_value(batch: Batch, tokens: list[Token]) -> Batch:
    """Tokens that are all integers, numbered in order of value. Others keep their numbers.

    Integers 0 to n - 1 then keep their values, and give what the alphabet n gives.
    """
    if not tokens or not all(isinstance(token, int) for token in tokens):
        return batch
    numbers = np.arange(len(tokens), dtype=np.uint16)
    numbers[sorted(range(len(tokens)), key=tokens.__getitem__)] = numbers.copy()
    return Batch(numbers[batch.symbols], batch.ends)


def natural_alphabet(data: Any, values: Any) -> Alphabet:
    if isinstance(data, bytes | bytearray) or (isinstance(data, memoryview) and data.format == "B"):
        return 256
    return 2 if isinstance(values, np.ndarray) and values.dtype.kind == "b" else "tokens"
