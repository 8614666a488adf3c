"""A path or an open file as symbols, read as the commands read it."""

import io
import os
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import fields, replace
from numbers import Integral
from typing import IO, Any, Literal, TypedDict

import numpy as np
from numpy.typing import DTypeLike

from .._core.encoding.batch import Batch, joined
from .._core.encoding.bins import Bins
from .._core.errors import InputError, SettingsError, quoted
from .._core.settings import NAMES, Settings
from .._readers import Input, ReadOptions, open_input

File = os.PathLike[str] | IO[str] | IO[bytes]

_OPTIONS = "|".join([*(field.name for field in fields(ReadOptions)), *NAMES])
_FLAG = re.compile(rf"--({_OPTIONS})\b(?: (\d+\b))?")
_FORMAT_FLAG = re.compile(r"--(format|alphabet) (?!does|must|is|needs)([a-z]+)")
_TABLE_NAME = re.compile(r"\.(csv|tsv|jsonl?|ndjson)$", re.IGNORECASE)


class Reading(TypedDict, total=False):
    """How a file is read. Each is the flag of the same name."""

    format: str
    column: str | int | None
    encoding: str | None
    decimal: Literal["point", "comma"] | None
    match: str | None
    mask: bool
    templates: bool
    decompress: bool
    dtype: DTypeLike | None
    diff: bool
    header: bool | None
    sheet: str | None


def is_file(data: object) -> bool:
    return isinstance(data, os.PathLike | io.IOBase) or isinstance(
        getattr(data, "file", None),
        io.IOBase,  # a temporary file's wrapper
    )


def read_file(
    file: Any, reading: dict[str, Any], bins: Any, declared: bool, settings: Settings
) -> tuple[Batch, Input] | list[str]:
    """All its symbols, and the input that gave them. `declared` says if the alphabet was.

    A file that is open as text is an iterable of lines too. Unless an option is given or it is of a
    known format, those are its tokens, and they are returned.
    """
    with _in_pythons_words():
        options = _options(reading, bins)
        options = replace(options, alphabet=settings.alphabet) if declared else options
        if isinstance(file, os.PathLike):
            return _read(os.fspath(file), options, settings)
        if reading or bins is not None or not isinstance(file.read(0), str):
            return _read(file, options, settings)
        lines = list(file)
        try:
            read = _read(io.StringIO("".join(lines)), options, settings)
        except InputError:
            if _TABLE_NAME.search(str(getattr(file, "name", ""))):
                raise
            return lines
        return lines if read[1].format in ("bytes", "chars", "words") else read


def _read(file: Any, options: ReadOptions, settings: Settings) -> tuple[Batch, Input]:
    with open_input(
        os.path.join(".", "-") if file == "-" else file, options, patient=True
    ) as source:
        source.begin(settings)
        return joined([Batch(np.empty(0, np.uint8)), *source]), source


def _options(reading: dict[str, Any], bins: Any) -> ReadOptions:
    given = {name: value for name, value in reading.items() if value is not None}
    if isinstance(given.get("column"), Integral):
        given["column"] = str(given["column"])
    if "dtype" in given and not isinstance(given["dtype"], str):
        given["dtype"] = np.dtype(given["dtype"]).str
    for name, value in given.items():
        kind = bool if Reading.__annotations__[name] in (bool, bool | None) else str
        if not isinstance(value, kind):
            raise SettingsError(f"{name} must be a {kind.__name__}, not {quoted(value)}")
    if isinstance(bins, Iterable) and not isinstance(bins, str):
        bins = tuple(np.asarray(Bins(bins).edges).tolist())
    return ReadOptions(**given, bins=bins)


@contextmanager
def _in_pythons_words() -> Iterator[None]:
    try:
        yield
    except (InputError, SettingsError) as error:
        words = _FORMAT_FLAG.sub(r'\1="\2"', str(error))
        raise type(error)(_FLAG.sub(lambda m: f"{m[1]}={m[2] or ''}", words)) from None
