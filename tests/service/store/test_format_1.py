"""Every release must open format-1.db, a store of format version 1. Never write that file anew.

Each of its streams was sent SYMBOLS[:2600] as batch 7 of the producer "old", with segment ends
after 2,000 and 2,600 symbols, and counted. Batch 8, SYMBOLS[2600:3100], was stored but not yet
counted. Five events were kept.
"""

import shutil
from hashlib import shake_128
from pathlib import Path

import pytest

import streamentropy as se
from tests.serving import PATIENCE, Server
from tests.streaming import events_until
from tests.support import assert_same

NOISE = shake_128(b"format 1").digest(3_500)
SYMBOLS = {
    "bytes": list(NOISE),
    "wide": [each % 5 * 16_000 + 1 for each in NOISE],
    "tokens": [("1", 1, "é", 2**70)[each % 4] for each in NOISE],
}
COMMON = {"depth": 8, "window": 1_000, "every": 250, "alert_above": 0.5}
SETTINGS = {
    "bytes": {"alphabet": 256, **COMMON},
    "wide": {"alphabet": 65_536, "stride": 2, "unit": "nats", "confidence": 0.9, **COMMON},
    "tokens": {"alphabet": "tokens", "metric": "weak", "beta": 0.25, "shards": 2, **COMMON},
}


@pytest.mark.ray
def test_a_store_of_format_1_opens_whole(tmp_path):
    server = Server(tmp_path)
    server.data_dir.mkdir()
    shutil.copy(Path(__file__).with_name("format-1.db"), server.data_dir / "store.db")
    with server, se.connect(server.url, token="", timeout=PATIENCE) as client:
        assert [stream["name"] for stream in client.streams()] == sorted(SETTINGS)
        for name, settings in SETTINGS.items():
            again = {"Streamentropy-Producer": "old", "Streamentropy-Sequence": "8"}
            answer = server.request("POST", f"/v1/streams/{name}/symbols", [1], again)
            assert answer == (200, {"symbols": 3_100, "duplicate": True})

            stream, local = client.stream(name, **settings), se.Estimator(**settings)
            stream.send(SYMBOLS[name][3_100:])
            for start, stop in (0, 2_000), (2_000, 2_600), (2_600, None):
                local.update(SYMBOLS[name][start:stop])
                local.end_segment()
            assert_same(stream.estimate(), local.estimate())

            description, subscription = server.describe(name), client.subscribe(name, after=0)
            events = events_until(subscription, description["last_seq"])
            lengths = [event.estimate.symbols for event in events if event.type == "estimate"]
            assert subscription.missed == events[0].seq - 1 > 0
            assert [each for each in lengths if each % 250 == 0] == list(range(1_750, 3_501, 250))
            assert "above" in description["alerts"]
            assert "above" not in [event.kind for event in events]  # it had fired already
