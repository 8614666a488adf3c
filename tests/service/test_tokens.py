"""A long run of tokens is numbered by its producer, and travels as indexes into a table."""

import asyncio

import pytest

from streamentropy import InputError
from streamentropy._client.outbox import Outbox
from streamentropy._core.encoding import tokens as tokens_module
from streamentropy._core.encoding.batch import NO_ENDS
from streamentropy._core.encoding.vocabulary import Vocabulary
from streamentropy._core.settings import Settings
from streamentropy._protocol import JSON
from streamentropy._service.gateway.decode import delivery_from
from streamentropy._service.store.database import Database
from streamentropy._service.store.stored_stream import StoredStream
from tests.streaming import noise


@pytest.mark.parametrize("odd", [1, 2**70], ids=["msgpack", "json"])
def test_only_the_producer_looks_up_every_token(tmp_path, monkeypatch, odd):
    tokens = ["1", odd, "é", "", *(f"w{number}" for number in range(296))]
    runs = [[tokens[each] for each in noise(20_000, size, size)] for size in (5, 300, 7)]
    expected = Vocabulary().encode([token for run in runs for token in run])
    looked_up, of_list = [], tokens_module._of_list

    def counting(values):
        looked_up.append(len(values))
        return of_list(values)

    async def carry(database):
        stream = await StoredStream.create(database, "a", Settings.parse({"alphabet": "tokens"}))
        first, second = Outbox("tokens", 0.0), Outbox("tokens", 0.0)
        for outbox, run in zip((first, second, second), runs, strict=True):
            outbox.put(run, NO_ENDS)
            parcel = outbox.parcel()
            delivery = delivery_from(parcel.body, parcel.content_type, parcel.headers, "tokens")
            assert len(delivery.tokens) == len(set(run))
            await stream.append(delivery)
            outbox.acknowledge(parcel)
        return stream.read(0, len(expected)).symbols

    monkeypatch.setattr(tokens_module, "_of_list", counting)
    with Database(tmp_path) as database:
        assert asyncio.run(carry(database)).tolist() == expected.tolist()
    assert len(expected) <= sum(looked_up) < 1.02 * len(expected)


def test_a_table_may_be_in_any_order_and_repeat_itself():
    body = b'{"symbols": [3, 0, 2, 3], "tokens": ["b", "unused", "a", "a"]}'
    delivery = delivery_from(body, JSON, {}, "tokens")
    assert (delivery.tokens, delivery.batch.symbols.tolist()) == (["a", "b"], [0, 1, 0, 0])


@pytest.mark.parametrize(
    ("body", "alphabet", "message"),
    [
        (b'{"symbols": [0, 1], "tokens": ["a"]}', "tokens", "1 at position 1 is not an index"),
        (b'{"symbols": [0, 0, 1], "tokens": ["a", null]}', "tokens", "position 2 is a missing"),
        (b'{"symbols": [0], "tokens": "a"}', "tokens", "tokens must be a list"),
        (b'{"symbols": [0], "tokens": ["a"]}', 4, "only a stream with the alphabet"),
    ],
)
def test_a_bad_table_is_refused(body, alphabet, message):
    with pytest.raises(InputError, match=message):
        delivery_from(body, JSON, {}, alphabet)
