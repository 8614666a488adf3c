"""The table of formats. Each has a reader: bytes in, and batches of symbols or cells out."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from importlib import import_module
from typing import Any

from ..extra import needing_the_extra

Reader = Callable[[Iterator[bytes], Any], Iterator[Any]]  # the second argument is a `Reading`

LINE = "on line {:,}"
POSITION = "at position {}"
_NUMBERS = "bins decimal diff"
_VALUES = f"{_NUMBERS} match mask templates"


@dataclass(frozen=True)
class Format:
    read: Reader
    phrase: str  # follows "read as", unless the reader knows better
    alphabet: int | None = None  # None for cells, which become tokens or bins
    place: str = POSITION  # says where a refused value stood
    takes: str = "encoding"  # the options that apply to it, of those that not all formats have
    suffixes: str = ""
    fields: bool = False  # its cells are text, which may spell numbers
    whole: bool = False  # it can be read only once it is complete
    letters: str = ""  # that the symbols of a sequence stand for


def _in(module: str, function: str) -> Reader:
    """A reader that is imported when first used, along with any library that it needs."""

    def read(pieces: Iterator[bytes], reading: Any) -> Iterator[Any]:
        with needing_the_extra():
            reader: Reader = getattr(import_module(f".{module}", __name__), function)
        return reader(pieces, reading)

    return read


# fmt: off
TABLE = {
    "bytes": Format(_in("captures.binary", "raw_bytes"), "bytes", 256, takes="",
                    suffixes=".bin .raw"),
    "bits": Format(_in("captures.binary", "packed_bits"), "bits, 8 a byte, high bit first", 2),
    "digits": Format(_in("captures.digits", "written_digits"), "decimal digits", 10),
    "hex": Format(_in("captures.hex", "hex_bytes"), "bytes written in hex", 256,
                  suffixes=".hex .xxd .ihex .ihx .srec .s19 .s28 .s37 .mot"),
    "base64": Format(_in("captures.base64", "base64_bytes"), "bytes written in base64", 256,
                     suffixes=".b64 .base64"),
    "base32": Format(_in("captures.base64", "base32_bytes"), "bytes written in base32", 256),
    "dieharder": Format(_in("captures.dieharder", "number_bytes"),
                        "the bytes of dieharder's numbers, high byte first", 256),
    "chars": Format(_in("plain", "chars"), "characters", None, "(character {:,})"),
    "words": Format(_in("plain", "words"), "words between white space", None, "(word {:,})",
                    f"encoding {_VALUES}", fields=True),
    "lines": Format(_in("plain", "lines"), "lines", None, LINE, f"encoding {_VALUES}",
                    fields=True),
    "fasta": Format(_in("fasta", "sequences"), "FASTA", 4,
                    suffixes=".fa .fasta .fna .faa .ffn .fas .fq .fastq"),
    "csv": Format(_in("tables.text", "table_column"), "CSV", None, LINE,
                  f"encoding column header {_VALUES}", ".csv .tsv", fields=True),
    "xlsx": Format(_in("tables.excel", "sheet_column"), "Excel", None, "in row {:,}",
                   f"column header sheet {_VALUES}", ".xlsx .xlsm", fields=True, whole=True),
    "parquet": Format(_in("tables.parquet", "parquet_column"), "Parquet", None, "in row {:,}",
                      f"column {_VALUES}", ".parquet", whole=True),
    "jsonl": Format(_in("json", "line_field"), "JSON Lines", None, LINE,
                    f"encoding column {_VALUES}", ".jsonl .ndjson"),
    "json": Format(_in("json", "item_field"), "JSON", None, "in item {:,}",
                   f"encoding column {_VALUES}"),
    "npy": Format(_in("arrays.npy", "array_values"), "a NumPy array", None, "at index {}",
                  f"column {_NUMBERS}", ".npy"),
    "wav": Format(_in("arrays.wav", "channel_samples"), "WAV", None, "at index {}",
                  "column bins diff", ".wav"),
    "raw": Format(_in("arrays.raw", "raw_samples"), "raw samples", None, "at index {}",
                  "dtype bins diff"),
}
# fmt: on
