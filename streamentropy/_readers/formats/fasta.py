"""FASTA and FASTQ: the letters of each record, in either case, without headers or qualities."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ..._core.encoding.batch import Batch
from ..._core.encoding.gaps import segmented
from ..._core.errors import InputError, quoted
from ..reading import Cells, Reading
from .plain import MAX_LINE, decoded, numbered_lines

_MAX_READ = 1 << 24  # characters in a line of FASTQ
_SKIPPED = b" \t\n\x1a-.0123456789"  # layout, and the gaps of an alignment
_RECORD, _UNKNOWN, _INVALID = 253, 254, 255
_HEADER = re.compile(r"\n(?:(>)|;)[^\n]*")


@dataclass(frozen=True)
class Letters:
    """The letters of one kind of sequence."""

    name: str
    known: str
    unknown: str

    @cached_property
    def table(self) -> bytes:
        codes = {letter: code for code, letter in enumerate(self.known)}
        codes |= dict.fromkeys(self.unknown, _UNKNOWN) | {">": _RECORD}
        codes.setdefault("U", codes["T"])  # RNA
        return bytes(
            codes.get(chr(b).upper(), _INVALID) if b < 128 else _INVALID for b in range(256)
        )


@dataclass(frozen=True)
class Sequences:
    """Records laid end to end, with the name, first line and length of each."""

    letters: NDArray[np.float32]  # as symbols, and NaN where unknown
    names: list[str]
    lines: list[int]
    lengths: list[int]


BASES = Letters("base", "ACGT", "NRYKMSWBDHVX")
AMINO_ACIDS = Letters("amino acid", "ACDEFGHIKLMNPQRSTVWY", "XBZJUO*")


def is_sequence_text(text: str) -> bool:
    """Whether the text starts as FASTA or FASTQ does, or is bases with no header."""
    text = text.lstrip()
    if text.startswith("@"):
        return bool(re.match(r"@.*\n[A-Za-z.]+\n\+", text))
    body = _HEADER.sub("", "\n" + text).upper().split()
    bases = set().union(*body) <= set("ACGTUN")
    if not re.match(r"(?:;.*\n)*>", text):
        return bases and set("ACG") <= set().union(*body)
    regular = sum(len(word) for word in body if re.fullmatch(r"[A-Z*.-]{10,}", word))
    return bool(body) and (bases or regular > 0.9 * sum(map(len, body)))


def letters_of(text: str) -> Letters:
    """Bases, unless the start of the file has letters that only proteins use."""
    if text.lstrip().startswith("@"):
        return BASES
    sequence = _HEADER.sub("", "\n" + text).upper()
    protein = sum(map(sequence.count, "EFILPQ")) > 0.05 * len(sequence)
    return AMINO_ACIDS if protein else BASES


def sequences(
    pieces: Iterator[bytes], reading: Reading, letters: Letters = BASES
) -> Iterator[Batch]:
    for _, codes in _coded(letters, decoded(pieces, reading), reading):
        yield segmented(codes, codes >= _RECORD, np.asarray)


def whole_sequences(letters: Letters, text: str, reading: Reading, per_line: bool) -> Sequences:
    """Each record of a whole file. With `per_line`, or with no header, each line of letters."""
    parts = list(_coded(letters, iter([text]), reading))
    codes = np.concatenate([np.empty(0, np.uint8), *(codes for _, codes in parts)])
    codes = codes[codes != _RECORD]
    found = Sequences(np.where(codes == _UNKNOWN, np.float32("nan"), codes), [], [], [])
    name = None
    both = zip(text.split("\n"), "".join(cut for cut, _ in parts).split("\n"), strict=False)
    for number, (line, cut) in enumerate(both, 1):
        length = len(cut.encode().translate(None, _SKIPPED + b">"))
        if header := cut.startswith(">"):
            name = line.strip()[1:].strip()
        if length if per_line or name is None else header:
            found.names.append(name or "")
            found.lines.append(number)
            found.lengths.append(0)
        if length:
            found.lengths[-1] += length
    return found


def _coded(
    letters: Letters, texts: Iterator[str], reading: Reading
) -> Iterator[tuple[str, NDArray[np.uint8]]]:
    """Each piece of text, cut down to its letters and a ">" for each header, and their codes."""
    held, texts = reading.lookahead(texts, 256, 1)
    fastq = "".join(held)[:256].lstrip().startswith("@")
    reading.notes["format"] = f"{'FASTQ' if fastq else 'FASTA'}, one {letters.name} a symbol"
    line = 1
    for text in _fastq(numbered_lines(texts, _MAX_READ)) if fastq else _fasta(texts):
        codes = np.frombuffer(
            text.encode("ascii", "replace").translate(letters.table, _SKIPPED), np.uint8
        )
        if codes.max(initial=0) == _INVALID:
            raise _stray(text, line, letters)
        line += text.count("\n")
        reading.count("record{s}", int(np.count_nonzero(codes == _RECORD)))
        reading.count(
            f"unknown {letters.name}{{s}} left out", int(np.count_nonzero(codes == _UNKNOWN))
        )
        yield text, codes


def _fasta(texts: Iterator[str]) -> Iterator[str]:
    """The text with each header cut to ">". A sequence may be one line of any length."""
    before, line, header = "\n", 1, 0  # `header`: the length so far of one that is still open
    for text in texts:
        if header:
            skipped, end, text = text.partition("\n")
            header, text = header + len(skipped), end + text
            if header > MAX_LINE:
                raise InputError(
                    f"the header on line {line:,} is longer than the limit of "
                    f"{MAX_LINE:,} characters"
                )
        if text:
            whole = before + text
            _, end, last = whole.rpartition("\n")
            header = len(last) if end and last.startswith((">", ";")) else 0
            before = "\n" if text.endswith("\n") else " "
            line += text.count("\n")
            text = _HEADER.sub(r"\n\1", whole)[1:]
        yield text


def _fastq(batches: Iterator[Cells]) -> Iterator[str]:
    """The text with each header cut to ">", and the lines of qualities blank."""
    part, owed, start = "between", 0, 0  # `owed`: qualities still to come in this record
    for cells in batches:
        out = []
        for number, line in zip(cells.places, cells.values, strict=True):
            line, kept = line.strip(), ""
            if part == "sequence" and line.startswith("+"):
                part = "qualities" if owed else "between"
            elif part == "sequence":
                kept, owed = line, owed + len(line)
            elif part == "qualities":
                owed -= len(line)
                part = "qualities" if owed else "between"
            elif line.startswith("@"):
                part, kept, start = "sequence", ">", number
            elif line:
                raise InputError(f"line {number:,} should start a FASTQ record with @")
            if owed < 0:
                raise InputError(f"the record on line {start:,} has not one quality for each base")
            out.append(kept + "\n")
        yield "".join(out)
    if part != "between":
        raise InputError(f"the FASTQ record on line {start:,} is cut off")


def _stray(text: str, line: int, letters: Letters) -> InputError:
    codes = text.encode("ascii", "replace")
    at = next(i for i, b in enumerate(codes) if letters.table[b] == _INVALID and b not in _SKIPPED)
    line += text.count("\n", 0, at)
    return InputError(f"{quoted(text[at])} on line {line:,} stands for no {letters.name}")
