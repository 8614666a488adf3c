"""What a producer holds back, with no service."""

from unittest.mock import patch

import msgpack
import pytest

from streamentropy import InputError
from streamentropy._client.aio import NO_ENDS, ONE_END
from streamentropy._client.outbox import Outbox
from streamentropy._client.pieces import Provenance
from streamentropy._protocol import Bookmark
from streamentropy._service.gateway.decode import delivery_from


def test_a_refusal_drops_what_waited_behind_the_parcel_and_is_raised_once():
    outbox = Outbox(256, 0.0)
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
    outbox, tokens = Outbox("tokens", 0.0), ["a", "b"] * 1_000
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


def test_a_parcel_stops_at_a_records_end_and_the_open_record_lingers():
    outbox = Outbox(256, 0.0)
    for data, ends in (b"ab", NO_ENDS), (b"", ONE_END), (b"c", NO_ENDS):
        outbox.put(data, ends)
    assert outbox.lingering() == 0
    parcel = outbox.parcel()
    assert msgpack.unpackb(parcel.body) == {"symbols": b"ab", "ends": [2], "width": 1}
    outbox.acknowledge(parcel)
    with patch("time.monotonic", lambda: outbox._waiting[0][0]):
        assert outbox.lingering() > 0
        assert outbox.put(b"d", ONE_END + 1)  # which wakes the sender
        assert outbox.lingering() == 0
    assert msgpack.unpackb(outbox.parcel().body)["symbols"] == b"cd"


def test_each_parcel_of_a_long_run_fits_a_table_and_has_its_own_bookmark():
    outbox, tokens, received = Outbox("tokens", 0.0), list(range(150_000)), []
    outbox.put(tokens, NO_ENDS, Provenance(None, Bookmark("s", "f", 150_007, None)))
    while parcel := outbox.parcel():
        delivery = delivery_from(parcel.body, parcel.content_type, parcel.headers, "tokens")
        received += [delivery.tokens[number] for number in delivery.batch.symbols]
        assert delivery.bookmark.symbols == 7 + len(received)
        outbox.acknowledge(parcel)
    assert received == tokens
