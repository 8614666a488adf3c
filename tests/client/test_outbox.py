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
