"""Whatever a body holds, decoding gives checked symbols or a refusal."""

import json

import msgpack
import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from streamentropy import _protocol as protocol
from streamentropy._core.errors import InputError
from streamentropy._core.settings import NAMES
from streamentropy._service.gateway.decode import delivery_from

SCALARS = (
    st.none()
    | st.booleans()
    | st.integers(-2, 300)
    | st.integers(-(2**63), 2**64 - 1)
    | st.floats()
    | st.text(max_size=4)
    | st.sampled_from(["tokens", "weak", "nats"])
)
FIELDS = st.sampled_from(["symbols", "ends", "width", "tokens", "other"])
VALUES = st.recursive(
    SCALARS | st.binary(max_size=6) | st.lists(st.integers(0, 3)),
    lambda inner: st.lists(inner, max_size=5) | st.dictionaries(FIELDS, inner, max_size=3),
    max_leaves=12,
)


@st.composite
def bodies(draw):
    """(Content-Type, body): a value of any shape, perhaps with some bytes replaced."""
    value, kind = draw(VALUES), draw(st.sampled_from([protocol.JSON, protocol.MSGPACK]))
    body = (
        json.dumps(value, default=list).encode() if kind == protocol.JSON else msgpack.packb(value)
    )
    if draw(st.booleans()):
        at = draw(st.integers(0, len(body)))
        body = body[:at] + draw(st.binary(max_size=6)) + body[at + draw(st.integers(0, 3)) :]
    return kind, body


@settings(max_examples=500)
@given(bodies(), st.sampled_from([1, 4, 256, 300, "tokens"]))
def test_decoding_checks_or_refuses(typed, alphabet):
    try:
        delivery = delivery_from(typed[1], typed[0], {}, alphabet)
    except InputError as error:
        message = str(error)
    else:
        symbols, ends = delivery.batch.symbols, delivery.batch.ends
        assert (symbols < (len(delivery.tokens) if alphabet == "tokens" else alphabet)).all()
        assert (np.diff([0, *ends, len(symbols)]) >= 0).all()
        return
    assert message.isprintable()


@settings(max_examples=100)
@given(typed=bodies(), alphabet=st.sampled_from([4, "tokens"]))
def test_the_service_stores_all_of_a_body_or_none(server, typed, alphabet):
    path = f"/v1/streams/fuzzed-{alphabet}"
    before = server.request("PUT", path, {"alphabet": alphabet})[1]["symbols"]
    status, answer = server.request("POST", f"{path}/symbols", typed[1], {"Content-Type": typed[0]})
    assert status in (200, 400)
    assert server.request("GET", path)[1]["symbols"] == answer.get("symbols", before)


@settings(max_examples=100)
@given(given=st.dictionaries(st.sampled_from(sorted({*NAMES} - {"shards"})), SCALARS, max_size=3))
def test_settings_make_a_working_stream_or_none(server, given):
    path = "/v1/streams/fuzzed-settings"
    status, _ = server.request("PUT", path, given)
    assert status in (201, 400)
    if status == 201:
        assert server.request("POST", f"{path}/symbols", [0] * 100)[0] == 200
        assert server.request("GET", f"{path}/estimate")[1]["symbols"] == 100
    assert server.request("DELETE", path)[0] == (204 if status == 201 else 404)
