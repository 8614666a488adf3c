"""How a stream's inputs are read. The first `send` settles it, and the service keeps it."""

import json
from dataclasses import asdict, dataclass, field, replace
from typing import Any, Literal

from ..._core.errors import SettingsError, quoted
from ..read_options import ReadOptions

_KEPT = ("column", "match", "mask", "bins", "dtype", "diff", "templates")
_DEFAULTS = ("format", "encoding", "decimal", "alphabet", "header", "sheet")


@dataclass(frozen=True)
class Meaning:
    """What makes a symbol stand for what it does. It never changes."""

    format: str
    letters: str = ""
    column: str | None = None
    match: str | None = None
    mask: bool = False
    bins: int | Literal["auto"] | None = None
    edges: list[float] | None = None  # None after a flat start too, for then they change once
    dtype: str | None = None
    diff: bool = False
    templates: bool = False


@dataclass(frozen=True)
class Remembered:
    """`defaults` are options that a later send may override.

    `sample` has taught automatic bins. After a flat start it is that value, or else later `edges`.
    """

    meaning: Meaning
    defaults: dict[str, Any] = field(default_factory=dict)
    sample: list[float] = field(default_factory=list)
    edges: list[float] | None = None
    templates: dict[str, Any] | None = None  # all that --templates has learnt

    @classmethod
    def unpacked(cls, texts: list[str]) -> "Remembered":
        try:
            return cls(Meaning(**json.loads(texts[0])), **json.loads(texts[1]))
        except (ValueError, TypeError):
            raise unknown_reading() from None

    def packed(self) -> tuple[str, str]:
        """The service compares the first text, which a field added here must not change."""
        blank = asdict(Meaning(""))
        meaning = {name: each for name, each in asdict(self.meaning).items() if each != blank[name]}
        rest = {name: each for name, each in vars(self).items() if name != "meaning"}
        return json.dumps(meaning), json.dumps(rest)

    def completing(self, given: ReadOptions) -> ReadOptions:
        """The options, with those that were left out filled in. A difference is refused."""
        meaning, blank = self.meaning, ReadOptions()
        if isinstance(given.bins, tuple) and list(given.bins) == (meaning.edges or self.edges):
            given = replace(given, bins=meaning.bins)
        kept = {name: getattr(meaning, name) for name in _KEPT}
        for name, value in {"format": meaning.format, **kept}.items():
            if getattr(given, name) not in (getattr(blank, name), value):
                raise conflict(_flag(name, value), _flag(name, getattr(given, name)))
        left_out = (name for name in self.defaults if getattr(given, name) == getattr(blank, name))
        return replace(given, **kept, **{name: self.defaults[name] for name in left_out})


def defaults_in(options: ReadOptions) -> dict[str, Any]:
    given = {name: getattr(options, name) for name in _DEFAULTS}
    return {name: value for name, value in given.items() if value not in (None, "auto")}


def unknown_reading() -> SettingsError:
    return SettingsError(
        "the stream is read in a way that this release does not know: upgrade streamentropy"
    )


def conflict(kept: str, asked: str) -> SettingsError:
    return SettingsError(
        f"the stream is read {kept}, not {asked}: its symbols must keep their meaning, "
        "so read this the same way, or send it to another stream"
    )


def _flag(name: str, value: Any) -> str:
    if value is None or isinstance(value, bool):
        return f"with --{name}" if value else f"without --{name}"
    if name == "bins":
        return "at other edges" if isinstance(value, tuple) else f"with --bins {value}"
    return f"as {value}" if name == "format" else f"with --{name} {quoted(value)}"
