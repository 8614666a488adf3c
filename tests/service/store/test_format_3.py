"""Every release must open format-3.db.xz, a store of format version 3. Never write it anew.

Each stream was sent its first `STORED` symbols and counted, and 12 events were kept. `ids` was
reusing numbers, `records` had been thinned, and `gauge` was followed from `gauge_text(2_000)` with
`--column level --bins 4 --alert-above 1`. Its alert was waiting for a webhook.
"""

import json
import lzma
from hashlib import shake_128
from pathlib import Path

import numpy as np
import pytest

import streamentropy as se
from streamentropy._readers.resuming import Mark
from tests.serving import PATIENCE, Server
from tests.streaming import unnumbered
from tests.support import assert_same, run_cli

NOISE = np.frombuffer(shake_128(b"format 3").digest(300_000), np.uint8)
IDS = [at if each < 200 else "usual" for at, each in enumerate(NOISE[:130_000].tolist())]
IDS += ["stuck"] * 100
LONG, SHORT = NOISE[:1_000] % 4, np.tile(NOISE[:4_096] % 4, 200)
SETTINGS = {
    "ids": {"alphabet": "tokens", "window": 1_000, "every": 10_000},
    "records": {
        "alphabet": 4,
        "depth": 8,
        "window": 2_000,
        "every": 100_000,
        "alert_change": False,
    },
}
STORED = {"gauge": 2_000, "ids": 100_000, "records": len(LONG) + len(SHORT)}


def gauge_text(length):
    return "time,level\n" + "".join(f"{at},{each / 8}\n" for at, each in enumerate(NOISE[:length]))


def feed_records(feed):
    """One record with points, and then very many too short for any."""
    feed(np.concatenate((LONG, SHORT)), np.arange(len(LONG), STORED["records"] + 1, 4))


@pytest.mark.ray
def test_a_store_of_format_3_opens_whole(tmp_path):
    server = Server(tmp_path)
    server.data_dir.mkdir()
    packed = Path(__file__).with_name("format-3.db.xz").read_bytes()
    (server.data_dir / "store.db").write_bytes(lzma.decompress(packed))
    with server, se.connect(server.url, token="", timeout=PATIENCE) as client:
        assert {each["name"]: each["symbols"] for each in client.streams()} == STORED
        assert "1 alerts were not delivered to webhooks that are now gone" in server.log()

        ids = client.stream("ids")
        assert {row["symbols"] for row in ids.series()} >= set(range(10_000, 100_001, 10_000))
        ids.send(IDS[STORED["ids"] :])
        expected = [event for event in se.Monitor(**SETTINGS["ids"]).update(IDS) if event.kind]
        assert_same(unnumbered(ids.alerts()), unnumbered(expected))
        assert [event.start // 100 for event in expected] in ([1_299], [1_300])

        records, local = client.stream("records"), se.Estimator(**SETTINGS["records"])
        feed_records(local._feed)
        records.send(LONG[:500])
        local.update(LONG[:500])
        assert_same(records.estimate(), local.estimate())

        (bookmark,) = server.request("GET", "/v1/streams/gauge/inputs")[1]["bookmarks"]
        (file := tmp_path / "gauge.csv").write_text(text := gauge_text(STORED["gauge"]))
        mark = Mark(*json.loads(bookmark["file"]))
        assert (bookmark["symbols"], mark[2:]) == (2_000, Mark(0, 0).after(text.encode())[2:])
        done = run_cli("send", "gauge", file, "--json", "--url", server.url)
        levels = np.tile(NOISE[:2_000] / 8, 2)
        assert_same(
            json.loads(done.stdout), se.estimate(levels, bins=[7.6, 15.2, 23.8], window=100_000)
        )
        first, *_ = client.stream("gauge").alerts()
        assert (first.kind, first.state, first.seq) == ("above", "firing", 1)
