"""Reducing each line of a log to its kind, with --match, --mask and --templates."""

import re
from collections.abc import Iterator

from ..._core.encoding.tokens import MAX_TOKEN_BYTES
from ..._core.errors import quoted
from ..reading import Cells, Reading

_COLOUR = re.compile(r"\x1b\[[\d;]{0,32}m")
# Each choice starts at a word's first letter and cannot backtrack far, so masking is linear.
_VARIABLE = re.compile(
    r"""(?<![^\W_])(?:
        [\da-fA-F]{8}(?:-[\da-fA-F]{4}){3}-[\da-fA-F]{12}       # UUID
      | (?:[\da-fA-F]{1,4}::?){2,7}[\da-fA-F]{1,4}(?![^\W_])    # MAC, IPv6, time of day
      | [^\W\d_]*+\d[^\W_]*+                                    # any word with a digit
      | [a-fA-F]{6,}+(?![^\W_])                                 # a hash that has none
      | (?:(?:Mon|Tue|Wed|Thu|Fri|Sat|Sun),?\ )?
        (?:Jan|Feb|Mar|Apr|May|Jun|Jul|Aug|Sep|Oct|Nov|Dec)(?=[\ /-]{1,2}\d)
      | (?:Mon|Tue|Wed|Thu|Fri|Sat|Sun)(?=,?\ \d)
      | (?<=\d\ )[AP]M\b
    )""",
    re.VERBOSE,
)
_RUN = re.compile(r"[-+]?#(?:[-+.,:/_ ]{0,3}#)*")


def masked(line: str) -> str:
    """The line with each run of numbers, dates and ids as "#", cut to a token's length."""
    line = " ".join(_COLOUR.sub("", line).split())
    line = _RUN.sub("#", _VARIABLE.sub("#", line))
    return line.encode(errors="replace")[:MAX_TOKEN_BYTES].decode(errors="ignore")


def line_kinds(batches: Iterator[Cells], reading: Reading) -> Iterator[Cells]:
    """Each value's kind. Values that --match does not match are skipped, and missing ones kept."""
    options = reading.options
    pattern = None if options.match is None else re.compile(options.match)
    steps = [f"the part that matches {quoted(options.match)}"] if pattern else []
    steps += ["numbers and ids masked"] if options.mask else []
    steps += ["each as its template"] if options.templates else []
    reading.notes["kind"] = ", ".join(steps)
    reduce = reading.templates.symbol if options.templates else masked
    for cells in batches:
        values, places = [], []
        for value, place in zip(cells.values, cells.places, strict=True):
            kind = "" if value is None else str(value)
            if kind and pattern:
                if not (match := pattern.search(kind)):
                    continue
                kind = " ".join(filter(None, match.groups())) if pattern.groups else match[0]
                if not kind:
                    continue
            values.append(reduce(kind) if options.hides and kind else kind)
            places.append(place)
        reading.count("value{s} without a match skipped", len(cells) - len(values))
        if reading.templates.full:
            reading.notes["remark"] = "there are too many templates, so new lines are only masked"
        yield Cells(values, places)
