"""What a webhook is sent. Chat tools show its `text`, in which tokens must stay text.

Each tool has escapes of its own, and some find mentions and links even between backticks. So the
characters that any of them acts on are swapped for others that look alike.
"""

import json
import re
from typing import Any

import msgpack

_ACTIVE = re.compile(
    r"""
      [<>&@\#\[\]*~|]              # mentions, channels, links, HTML and emphasis
    | (?<![^\W_])_ | _(?![^\W_])   # emphasis, unless within a word
    | :(?=[^\s\d]) | :(?=\w+:)     # a URL's scheme, or an emoji
    | (?<=[a-z]):(?=\d)            # as in tel:123
    | (?<=\S)\.(?=[^\W\d]|\d+[^\W\de]|\d+\.\d)  # a host's name or address, but no number
    """,
    re.VERBOSE | re.IGNORECASE,
)
_FULL_WIDTH = 0xFEE0  # from an ASCII character to its wide form
_DOT = "\N{ONE DOT LEADER}"  # the wide full stop counts as a dot in a host's name
_BACKTICK = "\N{MODIFIER LETTER GRAVE ACCENT}"


def payload(stream: str, body: bytes) -> bytes:
    """The JSON for an alert event that is stored as `body`."""
    event = msgpack.unpackb(body)
    return json.dumps({**event, "stream": stream, "text": _text(event)}).encode()


def _text(event: dict[str, Any]) -> str:
    text: str = event["message"]
    tokens = (token for each in event["evidence"] or () for token in each["symbols"])
    if any("`" in str(token) for token in tokens):  # it would end the quotation around it
        text = text.replace("`", _BACKTICK)
    return _ACTIVE.sub(lambda m: _DOT if m[0] == "." else chr(ord(m[0]) + _FULL_WIDTH), text)
