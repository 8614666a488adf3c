"""The user's choices of how to read an input."""

import re
from dataclasses import dataclass
from typing import Literal

import numpy as np

from .._core.encoding.auto_bins import make_bins
from .._core.encoding.tokens import MAX_TOKEN_BYTES
from .._core.errors import SettingsError, quoted
from .._core.settings import Settings
from .formats import TABLE

FORMATS = ("auto", *TABLE)
_PARTICULAR = dict.fromkeys(name for format in TABLE.values() for name in format.takes.split())


@dataclass(frozen=True)
class ReadOptions:
    """Each field is the flag of the same name. None leaves the choice to the reader."""

    format: str = "auto"
    column: str | None = None
    bins: int | tuple[float, ...] | Literal["auto"] | None = None
    encoding: str | None = None
    decimal: str | None = None
    match: str | None = None
    mask: bool = False
    decompress: bool = True
    alphabet: int | Literal["tokens"] | None = None
    dtype: str | None = None
    diff: bool = False
    header: bool | None = None
    sheet: str | None = None
    templates: bool = False

    def __post_init__(self) -> None:
        if self.format not in FORMATS:
            raise SettingsError(f"--format must be one of {', '.join(FORMATS)}")
        Settings.parse({"alphabet": self.alphabet})
        if self.column is not None and not 0 < len(self.column.strip()) <= MAX_TOKEN_BYTES:
            raise SettingsError(f"--column must be a name or a number, not {quoted(self.column)}")
        if self.bins is not None:
            make_bins(self.bins)
        if self.mask and self.templates:
            raise SettingsError("--templates masks lines by itself: leave out --mask")
        if self.hides and (self.bins is not None or self.diff):
            hider, needer = "mask" if self.mask else "templates", "diff" if self.diff else "bins"
            raise SettingsError(f"--{hider} hides the numbers that --{needer} needs: use --match")
        if self.dtype is not None:
            object.__setattr__(self, "dtype", _sample_type(self.dtype))
            if self.format == "bytes":
                object.__setattr__(self, "format", "raw")
        elif self.format == "raw":
            object.__setattr__(self, "dtype", "uint8")
        if self.encoding is not None:
            _check_encoding(self.encoding)
        if self.match is not None:
            _check_pattern(self.match)
        if self.format != "auto":
            self.check_against(self.format)

    @property
    def reduces(self) -> bool:
        """Whether each line or cell is reduced to its kind."""
        return self.hides or self.match is not None

    @property
    def hides(self) -> bool:
        """Whether what varies in a line is left out of its kind."""
        return self.mask or self.templates

    @property
    def wants_values(self) -> bool:
        """Whether an option is given that plain bytes or characters would not take."""
        return any(self._is_given(name) for name in _PARTICULAR if name != "encoding")

    def check_against(self, format: str) -> None:
        """Refuse an option that `format` would silently ignore."""
        for name in _PARTICULAR:
            formats = [each for each in TABLE if name in TABLE[each].takes.split()]
            if self._is_given(name) and format not in formats:
                others = ", ".join(formats)
                raise SettingsError(f"--{name} does not apply to {format}; it is for {others}")

    def _is_given(self, name: str) -> bool:
        return bool(getattr(self, name) != getattr(ReadOptions, name))


def _sample_type(name: str) -> str:
    """One spelling for each type."""
    try:
        dtype = np.dtype(name)
    except (TypeError, ValueError, SyntaxError):
        dtype = np.dtype(object)
    if dtype.kind not in "biuf" or dtype.itemsize > 8:
        raise SettingsError(
            f"--dtype {quoted(name)} is not a type of number in NumPy; try int16, >i4 or float32"
        )
    return dtype.str if dtype.str[0] == ">" else dtype.name


def _check_encoding(name: str) -> None:
    try:
        "a".encode(name)
    except (LookupError, ValueError):
        raise SettingsError(
            f"--encoding {quoted(name)} is not a text encoding; try utf-8, utf-16 or cp1252"
        ) from None


def _check_pattern(pattern: str) -> None:
    try:
        re.compile(pattern)
    except (re.error, RecursionError, OverflowError) as error:
        raise SettingsError(
            f"--match {quoted(pattern)} is not a regular expression: {error}"
        ) from None
