"""Reading a whole input, for comparison with what was written."""

from dataclasses import dataclass
from unittest.mock import patch

from streamentropy._readers import ReadOptions, open_input, source


@dataclass
class Read:
    values: list  # symbols or tokens, with None at each break between them
    description: str
    format: str
    missing: int
    edges: list | None


def collect(opened):
    values = []
    for batch in opened:
        symbols, done = batch.symbols.tolist(), 0
        if opened.vocabulary is not None:
            symbols = [opened.vocabulary.tokens[symbol] for symbol in symbols]
        for end in batch.ends.tolist():
            values += symbols[done:end]
            values += [None] if values and values[-1] is not None else []
            done = end
        values += symbols[done:]
    values = values[:-1] if values and values[-1] is None else values
    return Read(values, opened.describe(), opened.format, opened.missing, opened.edges)


def read_path(path, piece=source.PIECE, **options):
    with (
        patch.object(source, "PIECE", piece),
        open_input(str(path), ReadOptions(**options), patient=True) as opened,
    ):
        return collect(opened)
