"""Bad requests get a 4xx that names the cause, and change nothing."""

import gzip
import pickle
from contextlib import closing

import msgpack
import pytest

BYTES, JSON, MSGPACK = "application/octet-stream", "application/json", "application/msgpack"
LIMIT = 16 << 20

BODIES = {
    "outside": (BYTES, b"\0\1\4", 400, "4 at position 2"),
    "negative": (JSON, b"[0, -1]", 400, "-1 at position 1"),
    "fraction": (JSON, b"[0.5]", 400, "not a whole number"),
    "nan": (JSON, b"[NaN]", 400, "missing value"),
    "infinity": (JSON, b"[1e999]", 400, "inf at position 0"),
    "word": (JSON, b'[0, "a"]', 400, "tokens"),
    "null": (JSON, b"null", 400, "must be a list"),
    "string": (JSON, b'"0123"', 400, "must be a list"),
    "empty": (JSON, b"", 400, "not JSON"),
    "cut": (JSON, b"[0, 1", 400, "not JSON"),
    "not-utf8": (JSON, b'["\xff\xfe"]', 400, "byte 2"),
    "digits": (JSON, b"[" + b"9" * 100_000 + b"]", 400, "too many digits"),
    "rows": (JSON, b"[[0], [1]]", 400, "position 0"),
    "deep-json": (JSON, b"[" * 1_000_000, 400, "nested"),
    "field": (JSON, b'{"symbol": [0]}', 400, "not a field"),
    "ends": (JSON, b'{"symbols": [0], "ends": [2]}', 400, "ends must"),
    "width": (JSON, b'{"symbols": [0], "width": 3}', 400, "width must"),
    "deep-msgpack": (MSGPACK, b"\x91" * 1_000_000 + b"\0", 400, "nested"),
    "claimed-length": (MSGPACK, b"\xdd\xff\xff\xff\xff", 400, "msgpack"),
    "trailing": (MSGPACK, b"\x90\0", 400, "more follows"),
    "extension": (MSGPACK, msgpack.packb([msgpack.ExtType(5, b"x")]), 400, "extension"),
    "timestamp": (MSGPACK, msgpack.packb([msgpack.Timestamp(0)]), 400, "position 0"),
    "pickle": (MSGPACK, pickle.dumps([0, 1]), 400, "msgpack"),
    "form": ("application/x-www-form-urlencoded", b"0123", 415, "Content-Type"),
    "oversized": (BYTES, bytes(LIMIT + 1), 413, "16 MiB"),
}

SETTINGS = [
    ({"window": 10**12}, "window"),
    ({"window": None}, "window"),
    ({"window": 10**6, "stride": 2**31}, "stride"),
    ({"window": 10**7, "every": 1}, "every"),
    ({"depth": 1_025}, "depth"),
    ({"shards": 200}, "--max-shards"),
    ({"alphabet": True}, "alphabet"),
    ({"alphabet": [4]}, "alphabet"),
    ({"confidence": float("nan")}, "confidence"),
    ({"windw": 5}, "not a setting"),
    ([1, 2], "must be a map"),
    (b"{", "not JSON"),
]


@pytest.fixture(scope="module")
def path(server):
    path = "/v1/streams/refusing"
    server.request("PUT", path, {"alphabet": 4})
    yield path
    assert server.request("POST", f"{path}/symbols", [3])[1]["symbols"] == 1
    assert server.request("GET", f"{path}/estimate")[1]["symbols"] == 1


def assert_refused(answer, status, cause):
    assert answer[0] == status, answer
    assert set(answer[1]) == {"error", "message"}
    assert cause in answer[1]["message"]
    assert len(answer[1]["message"]) < 400


@pytest.mark.parametrize("case", BODIES)
def test_bad_bodies(server, path, case):
    kind, body, status, cause = BODIES[case]
    answer = server.request("POST", f"{path}/symbols", body, {"Content-Type": kind})
    assert_refused(answer, status, cause)
    assert server.describe("refusing")["symbols"] == 0


def test_bodies_that_hide_their_size(server, path):
    plain, packed = {"Content-Type": BYTES}, {"Content-Type": BYTES, "Content-Encoding": "gzip"}
    for body, headers in (
        (iter([bytes(LIMIT), b"\0"]), plain),
        (gzip.compress(bytes(4 * LIMIT)), packed),
    ):
        assert_refused(server.request("POST", f"{path}/symbols", body, headers), 413, "16 MiB")


def test_an_oversized_body_is_refused_before_it_is_sent(server, path):
    with closing(server.connection()) as connection:
        connection.request("POST", f"{path}/symbols", headers={"Content-Length": str(10**12)})
        assert connection.getresponse().status == 413


def test_a_body_cut_short_is_not_stored(server, path):
    with closing(server.connection()) as connection:
        connection.request("POST", f"{path}/symbols", b"\0\1", {"Content-Length": "3"})
    assert server.request("GET", f"{path}/estimate")[1]["symbols"] == 0


@pytest.mark.parametrize(("settings", "cause"), SETTINGS)
def test_bad_settings(server, settings, cause):
    assert_refused(server.request("PUT", "/v1/streams/never", settings), 400, cause)
    assert server.request("GET", "/v1/streams/never")[0] == 404


@pytest.mark.parametrize(
    "odd", ["", "..", "%2e%2e", "a%2Fb", "a%20b", "a%0A", "%C3%A9", "%ff", "x" * 129]
)
def test_odd_names(server, odd):
    assert_refused(server.request("PUT", f"/v1/streams/{odd}", {}), 400, "name must be")


@pytest.mark.parametrize(
    ("method", "tail", "body", "status", "cause"),
    [
        ("GET", "/events?after=-1", None, 400, "after must"),
        ("GET", "/events?after=7", None, 400, "newest event"),
        ("GET", "/history?limit=1001", None, 400, "limit must"),
        ("PATCH", "", {"depth": 3}, 400, "depth cannot be changed"),
        ("PATCH", "", {"shards": 2, "evry": 3}, 400, "'evry' is not a setting"),
        ("PATCH", "", {"shards": 2, "alert_below": 2, "alert_above": 1}, 400, "must not exceed"),
        ("PATCH", "", {"shards": 2, "alert_silent": 0}, 400, "alert_silent must"),
        ("PATCH", "", {"shards": None}, 400, "shards must"),
        ("PATCH", "", {}, 400, "no setting was given"),
        ("PATCH", "", {"shards": 0}, 400, "shards must"),
        ("PATCH", "", {"shards": 17}, 400, "--max-shards"),
        ("GET", "/symbols", None, 405, "POST"),
        ("GET", "/nothing", None, 404, "no route"),
        ("GET", "-not/estimate", None, 404, "no stream"),
    ],
)
def test_bad_routes_and_queries(server, path, method, tail, body, status, cause):
    assert_refused(server.request(method, path + tail, body), status, cause)
    assert server.describe("refusing")["settings"]["shards"] == 1


def test_a_refused_batch_leaves_no_tokens_behind(server, name):
    path = f"/v1/streams/{name}"
    server.request("PUT", path, {"alphabet": "tokens", "window": 70_000, "every": 10**6})
    assert server.request("POST", f"{path}/symbols", list(range(65_535)))[0] == 200
    assert_refused(server.request("POST", f"{path}/symbols", ["a", "x" * 1_025]), 400, "1,024")
    assert_refused(server.request("POST", f"{path}/symbols", [0, 0, "b", "c"]), 400, "position 3")
    assert "65,536 different tokens in the window" in server.describe(name)["error"]
    assert server.request("POST", f"{path}/symbols", ["d"])[1]["symbols"] == 65_536
    assert server.describe(name)["error"] is None
