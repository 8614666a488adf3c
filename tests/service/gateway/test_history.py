"""The routes for a stream's series and alerts."""

import pytest

from tests.streaming import sticking

FIELDS = "symbols", "entropy", "low", "high", "symbol_entropy"


def test_they_hold_every_recent_estimate_and_alert(server, client, name):
    def get(tail):
        status, body = server.request("GET", f"/v1/streams/{name}/{tail}")
        assert status == 200
        return body

    stream = client.stream(name, alphabet=4, window=1_000, every=200, alert_below=1.0)
    stream.flush()
    assert (get("series"), get("alerts")) == ({"series": []}, {"events": []})
    stream.send(sticking(20_000))
    stream.flush()
    events = get("history?limit=1000")["events"]
    series = [
        {"time": event["time"], **{field: event["estimate"][field] for field in FIELDS}}
        for event in events
        if event["type"] == "estimate"
    ]
    assert len(series) >= 100
    assert get("series?since=&until=") == {"series": series}
    since, until = series[20]["time"], series[70]["time"]
    between = [row for row in series if since <= row["time"] <= until]
    assert get(f"series?since={since}&until={until}") == {"series": between}
    assert get("series?until=1e9") == {"series": []}

    alerts = [event for event in events if event["type"] == "alert"]
    assert {event["kind"] for event in alerts} == {"below", "change"}
    assert get("alerts") == {"events": alerts}
    assert get(f"alerts?after={alerts[1]['seq']}") == {"events": alerts[2:]}


@pytest.mark.parametrize("tail", ["series?since=monday", "series?until=nan", "alerts?after=-1"])
def test_a_bad_query_is_refused_by_name(server, client, name, tail):
    client.stream(name).flush()
    status, error = server.request("GET", f"/v1/streams/{name}/{tail}")
    assert status == 400
    assert error["message"].startswith(f"{tail.split('?')[1].split('=')[0]} must be")
