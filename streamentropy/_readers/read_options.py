"""The user's choices of how to read an input."""

import re
from dataclasses import dataclass
from typing import Literal

from .._core.encoding.auto_bins import make_bins
from .._core.encoding.tokens import MAX_TOKEN_BYTES
from .._core.errors import SettingsError, quoted
from .._core.settings import Settings

FORMATS = (
    "auto",
    "bytes",
    "bits",
    "hex",
    "chars",
    "words",
    "lines",
    "fasta",
    "csv",
    "jsonl",
    "npy",
)
_NUMERIC = ("words", "lines", "csv", "jsonl", "npy")
_REDUCIBLE = ("words", "lines", "csv", "jsonl")
_APPLIES_TO = {
    "column": ("csv", "jsonl", "npy"),
    "bins": _NUMERIC,
    "decimal": _NUMERIC,
    "match": _REDUCIBLE,
    "mask": _REDUCIBLE,
    "encoding": tuple(name for name in FORMATS if name not in ("bytes", "npy")),
}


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

    def __post_init__(self) -> None:
        if self.format not in FORMATS:
            raise SettingsError(f"--format must be one of {', '.join(FORMATS)}")
        Settings.parse({"alphabet": self.alphabet})
        if self.column is not None and not 0 < len(self.column.strip()) <= MAX_TOKEN_BYTES:
            raise SettingsError(f"--column must be a name or a number, not {quoted(self.column)}")
        if self.bins is not None:
            make_bins(self.bins)
            if self.mask:
                raise SettingsError("--mask hides the numbers that --bins needs: use --match")
        if self.encoding is not None:
            _check_encoding(self.encoding)
        if self.match is not None:
            _check_pattern(self.match)
        if self.format != "auto":
            self.check_against(self.format)

    @property
    def reduces(self) -> bool:
        """Whether each line or cell is reduced to its kind."""
        return self.mask or self.match is not None

    def check_against(self, format: str) -> None:
        """Refuse an option that `format` would silently ignore."""
        for name, formats in _APPLIES_TO.items():
            if getattr(self, name) not in (None, False) and format not in formats:
                others = ", ".join(other for other in formats if other != "auto")
                raise SettingsError(f"--{name} does not apply to {format}; it is for {others}")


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
