"""What the service and its clients must agree on: names, headers, limits and error codes."""

import os
import re
from typing import NamedTuple

import numpy as np

from ._core.encoding.batch import Symbols
from ._core.errors import InputError, SettingsError, StreamEntropyError, quoted

DEFAULT_HOST = "127.0.0.1"
DEFAULT_PORT = 8765
TOKEN_VARIABLE = "STREAMENTROPY_TOKEN"
URL_VARIABLE = "STREAMENTROPY_URL"

PRODUCER = "Streamentropy-Producer"
SEQUENCE = "Streamentropy-Sequence"
CREATED = "Streamentropy-Created"
BYTES = "application/octet-stream"
JSON = "application/json"
MSGPACK = "application/msgpack"

MAX_BODY = 16 << 20
MAX_SHARED_BODY, MAX_SHARED_BATCHES = 1 << 18, 256  # of a request that several streams share
KEEPALIVE = 15.0  # seconds of silence after which a subscription gets a sign of life

STATUS = {
    "bad_input": 400,
    "bad_settings": 400,
    "unauthorized": 401,
    "forbidden": 403,
    "not_found": 404,
    "bad_method": 405,
    "timeout": 408,
    "conflict": 409,
    "too_large": 413,
    "bad_content_type": 415,
    "limit_reached": 429,
    "internal": 500,
    "unavailable": 503,
    "storage": 507,
}

_NAME = re.compile(r"[A-Za-z0-9._-]{1,128}")


class Bookmark(NamedTuple):
    """Where in a sender's source a batch ends. The service only keeps `file` and `symbols`.

    `after` is the version of the bookmark that a follower started from; others have none.
    """

    source: str
    file: str
    symbols: int
    after: int | None


class ServiceError(StreamEntropyError):
    """The service refused a request, or could not be reached. `code` is a key of `STATUS`."""

    def __init__(self, code: str, message: str) -> None:
        super().__init__(code, message)
        self.code, self.message = code, message

    def __str__(self) -> str:
        return self.message


def error_from(code: str, message: str) -> StreamEntropyError:
    """The exception that a client raises for an error response."""
    if code in ("bad_settings", "conflict"):
        return SettingsError(message)
    if code in ("bad_input", "too_large", "bad_content_type"):
        return InputError(message)
    return ServiceError(code, message)


def checked_name(name: object, of: str = "stream") -> str:
    # URLs cannot carry "." or ".." as a step of their path.
    if not isinstance(name, str) or not _NAME.fullmatch(name) or name in (".", ".."):
        raise InputError(
            f"a {of}'s name must be 1 to 128 characters from A-Z a-z 0-9 . _ -, "
            f'other than "." and "..", not {quoted(name)}'
        )
    return name


def checked_token(token: str | None) -> str | None:
    """The token given, or else the environment's. No message repeats it."""
    token = os.environ.get(TOKEN_VARIABLE, "") if token is None else token
    if not isinstance(token, str) or not re.fullmatch(r"[!-~]{0,1024}", token.strip()):
        raise SettingsError("the token must be at most 1,024 ASCII characters, without spaces")
    return token.strip() or None


def packed(symbols: Symbols) -> memoryview:
    """Symbols as bytes, the low byte first, with no copy on most machines."""
    if symbols.itemsize == 1:
        return symbols.data
    return symbols.astype("<u2", copy=False).view(np.uint8).data


def unpacked(data: bytes, width: int) -> Symbols:
    if width == 1:
        return np.frombuffer(data, np.uint8)
    return np.frombuffer(data, "<u2").astype(np.uint16, copy=False)
