"""Request bodies to checked values. A hostile body costs memory only in proportion to its size."""

import json
import re
from collections.abc import Mapping
from itertools import count
from typing import Any, NoReturn

import msgpack
import numpy as np

from ... import _protocol as protocol
from ..._core.encoding.batch import NO_ENDS, Batch, Ints
from ..._core.encoding.symbols import RefusedValueError, checked
from ..._core.encoding.tokens import Numbered, numbered
from ..._core.errors import InputError, quoted
from ..._core.settings import MAX_ALPHABET, MAX_COUNT
from ..._protocol import Bookmark, ServiceError
from ..store.intake import Delivery

_MSGPACK = (protocol.MSGPACK, "application/x-msgpack", "application/vnd.msgpack")
_CONTAINERS = 16  # lists and maps in a body. Valid ones have six; a few more get precise messages
_STRING = re.compile(r'"[^"\\]*+(?:\\.[^"\\]*+)*+"?', re.DOTALL)
_NESTED = "the body has lists or maps nested in it: symbols go in one flat list"
_NOT_BATCHES = (
    f"the body must be a list of at most {protocol.MAX_SHARED_BATCHES} batches, each "
    "[stream, producer, sequence, symbols as msgpack bytes], perhaps with the stream's `created`"
)
_FIELDS = ("symbols", "ends", "width", "tokens", "reading", "bookmark")
_BATCH_TYPES = [str, str, int, bytes], [str, str, int, bytes, float]
_BOOKMARK_TYPES = [str, str, int, int], [str, str, int, type(None)]
_MOST_TOKENS = 4 * MAX_ALPHABET  # different ones in a batch, each of which holds up all commits
_MOST_READING, _MOST_FILE = 1 << 21, 1 << 10  # characters


def settings_from(body: bytes, content_type: str) -> dict[str, Any]:
    """Any type but msgpack is read as JSON, so that a plain `curl -d` works."""
    if not body.strip():
        return {}
    given = _msgpack(body) if content_type in _MSGPACK else _json(body)
    if not isinstance(given, dict):
        raise InputError(f'settings must be a map such as {{"alphabet": 4}}, not {quoted(given)}')
    return given


def check_symbols_type(content_type: str) -> None:
    if content_type not in (protocol.BYTES, protocol.JSON, *_MSGPACK):
        raise ServiceError(
            "bad_content_type",
            f"symbols need the Content-Type {protocol.BYTES} (one a byte), {protocol.JSON} or "
            f"{protocol.MSGPACK}, not {quoted(content_type)}",
        )


def check_batches_type(content_type: str) -> None:
    if content_type not in _MSGPACK:
        message = f"batches need the Content-Type {protocol.MSGPACK}, not {quoted(content_type)}"
        raise ServiceError("bad_content_type", message)


def batches_from(body: bytes) -> list[list[Any]]:
    """Each is a stream's name, a producer's, its sequence number, a body of symbols, and
    perhaps when the stream was created.
    """
    batches = _msgpack(body, protocol.MAX_SHARED_BATCHES + 1, _NOT_BATCHES)
    if not isinstance(batches, list) or not all(
        isinstance(batch, list) and list(map(type, batch)) in _BATCH_TYPES for batch in batches
    ):
        raise InputError(_NOT_BATCHES)
    # Were the first passed over and the second stored, the first would count as a duplicate.
    if len({(name, producer) for name, producer, *_ in batches}) < len(batches):
        raise InputError("a producer may have only one batch for each stream in a request")
    return batches


def delivery_from(
    body: bytes, content_type: str, headers: Mapping[str, str], alphabet: int | str
) -> Delivery:
    producer, sequence = _numbering(headers)
    if content_type == protocol.BYTES:
        message: Any = body
    else:
        message = _json(body) if content_type == protocol.JSON else _msgpack(body)
    fields = message if isinstance(message, dict) else {"symbols": message}
    values = _values(fields)
    ends = _ends(fields.get("ends", []), len(values))
    if "tokens" in fields:
        values = _numbered(values, fields["tokens"], alphabet)
    rest = producer, sequence, _reading(fields.get("reading")), _bookmark(fields.get("bookmark"))
    if isinstance(alphabet, int):
        return Delivery(Batch(checked(values, alphabet), ends), None, *rest)
    run = numbered(values, _MOST_TOKENS)
    return Delivery(Batch(run.numbers, ends), run.tokens, *rest)  # type: ignore[arg-type]


def count_from(text: str, name: str) -> int:
    """A whole number from a header or a query."""
    if not re.fullmatch(r"[0-9]{1,18}", text):
        raise InputError(f"{name} must be a whole number of up to 18 digits, not {quoted(text)}")
    return int(text)


def _numbering(headers: Mapping[str, str]) -> tuple[str | None, int]:
    producer, sequence = headers.get(protocol.PRODUCER), headers.get(protocol.SEQUENCE)
    if producer is None and sequence is None:
        return None, 0
    if producer is None or sequence is None:
        raise InputError(
            f"give both of the headers {protocol.PRODUCER} and {protocol.SEQUENCE}, or neither"
        )
    return protocol.checked_name(producer, "producer"), count_from(sequence, protocol.SEQUENCE)


def _values(fields: dict[Any, Any]) -> Any:
    for name in fields:
        if name not in _FIELDS:
            raise InputError(f"{quoted(name)} is not a field of a batch; use {', '.join(_FIELDS)}")
    values, width = fields.get("symbols"), fields.get("width", 1)
    if not isinstance(values, list | bytes):
        raise InputError(f"symbols must be a list or bytes, not {quoted(values)}")
    if type(width) is not int or width not in (1, 2):
        raise InputError(f"width must be 1 or 2 bytes a symbol, not {quoted(width)}")
    if width == 1:
        return values
    if isinstance(values, list) or len(values) % 2:
        raise InputError("a width of 2 needs symbols as bytes, an even number of them")
    return protocol.unpacked(values, 2)


def _numbered(values: Any, tokens: object, alphabet: int | str) -> Numbered:
    if alphabet != "tokens":
        raise InputError('only a stream with the alphabet "tokens" takes the field tokens')
    if not isinstance(tokens, list) or not 0 < len(tokens) <= MAX_ALPHABET:
        raise InputError(f"tokens must be a list of 1 to {MAX_ALPHABET:,}, not {quoted(tokens)}")
    try:
        indexes = checked(values, len(tokens))
    except RefusedValueError as error:
        problem = f"is not an index into the {len(tokens):,} tokens given"
        raise RefusedValueError(error.value, error.position, problem) from None
    return Numbered(indexes, tokens)


def _reading(given: object) -> list[str] | None:
    if given is None:
        return None
    if isinstance(given, list) and len(given) == 2 and all(_short(t, _MOST_READING) for t in given):
        return given
    raise InputError(f"reading must be two ASCII texts of up to 2 MiB, not {quoted(given)}")


def _bookmark(given: object) -> Bookmark | None:
    if given is None:
        return None
    if isinstance(given, list) and list(map(type, given)) in _BOOKMARK_TYPES:
        source, file, symbols, after = given
        if _short(file, _MOST_FILE) and all(0 <= n <= MAX_COUNT for n in (symbols, after or 0)):
            return Bookmark(protocol.checked_name(source, "source"), file, symbols, after)
    raise InputError(f"bookmark must be [source, file, symbols, after], not {quoted(given)}")


def _short(text: object, most: int) -> bool:
    return isinstance(text, str) and len(text) <= most and text.isascii()


def _ends(given: object, length: int) -> Ints:
    if given == []:
        return NO_ENDS
    if isinstance(given, list) and all(type(end) is int and 0 <= end <= length for end in given):
        ends = np.array(given, np.int64)
        if (ends[1:] >= ends[:-1]).all():
            return ends
    raise InputError(
        f"ends must be a list of ascending whole numbers from 0 to {length:,}, the number of "
        f"symbols, not {quoted(given)}"
    )


def _json(body: bytes) -> Any:
    try:
        text = body.decode(json.detect_encoding(body))
    except UnicodeDecodeError as error:
        raise InputError(f"the body is not JSON: byte {error.start:,} is not UTF-8") from None
    if _openings(text) > _CONTAINERS and _openings(_STRING.sub("", text)) > _CONTAINERS:
        raise InputError(_NESTED)
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        raise InputError(f"the body is not JSON: {error}") from None
    except ValueError:
        raise InputError("the body has a number with too many digits") from None


def _openings(text: str) -> int:
    return text.count("[") + text.count("{")


def _msgpack(body: bytes, most: int = _CONTAINERS, nested: str = _NESTED) -> Any:
    containers = count(1)

    def counted(container: object) -> object:
        if next(containers) > most:
            raise InputError(nested)
        return container

    def extension(code: int, _: bytes) -> NoReturn:
        raise InputError(f"the body has a msgpack extension (type {code}), and none is taken")

    try:
        # A dry run first: unpacking would make room for whatever length a list claims to have.
        unpacker = msgpack.Unpacker(max_buffer_size=len(body) + 1)
        unpacker.feed(body)
        unpacker.skip()
        return msgpack.unpackb(
            body, list_hook=counted, object_hook=counted, ext_hook=extension, max_map_len=64
        )
    except InputError:
        raise
    except msgpack.StackError:
        raise InputError(nested) from None
    except msgpack.OutOfData:
        reason = "it ends too soon"
    except msgpack.ExtraData:
        reason = "more follows its first value"
    except (msgpack.UnpackException, ValueError, TypeError) as error:
        reason = str(error) or "it has a byte that starts no value"
    raise InputError(f"the body is not valid msgpack: {reason}")
