"""What a producer holds back, with no service."""

import msgpack
import pytest

from streamentropy import InputError
from streamentropy._client.aio import NO_ENDS
from streamentropy._client.outbox import Outbox


def test_a_refusal_drops_what_waited_behind_the_parcel_and_is_raised_once():
    outbox = Outbox(256)
    outbox.put(b"refused", NO_ENDS)
    outbox.parcel()
    outbox.put(b"behind", NO_ENDS)
    outbox.refuse(InputError("no"))
    assert outbox.parcel() is None
    with pytest.raises(InputError, match="no; the last 13 symbols sent were not stored"):
        outbox.put(b"unaware", NO_ENDS)
    outbox.put(b"afresh", NO_ENDS)
    assert msgpack.unpackb(outbox.parcel().body)["symbols"] == b"afresh"


def test_a_table_of_tokens_that_is_refused_goes_again_as_a_list():
    outbox, tokens = Outbox("tokens"), ["a", "b"] * 1_000
    outbox.put(tokens, NO_ENDS)
    first = outbox.parcel()
    assert msgpack.unpackb(first.body)["tokens"] == ["a", "b"]
    outbox.refuse(InputError("'tokens' is not a field of a batch"))
    outbox.check()
    assert msgpack.unpackb(outbox.parcel().body) == {"symbols": tokens, "ends": []}
    assert outbox.parcel().headers == first.headers
    outbox.refuse(InputError("no"))
    with pytest.raises(InputError, match="2,000 symbols sent were not stored"):
        outbox.check()
