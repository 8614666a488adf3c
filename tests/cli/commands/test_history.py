"""`alerts`, `series` and `configure`, and the calls of the client that they make."""

import argparse
import asyncio
import csv
import json
import time

import pytest

import streamentropy as se
from streamentropy._cli.commands.series import moment
from streamentropy._cli.main import main
from tests.streaming import noise, sticking, unnumbered
from tests.support import assert_same

SETTINGS = {"alphabet": 4, "window": 2_000, "every": 1_000}


@pytest.fixture
def command(server, capsys):
    return lambda *args: (main([*map(str, args), "--url", server.url]), *capsys.readouterr())


def test_alerts_are_those_of_a_monitor(command, client, name):
    stream, symbols = client.stream(name, **SETTINGS), sticking(12_000)
    assert command("alerts", name) == (0, "", f"{name} has had no alerts.\n")
    stream.send(symbols)
    alerts, events = stream.alerts(), se.Monitor(**SETTINGS).update(symbols)
    assert_same(unnumbered(alerts), unnumbered(event for event in events if event.kind))
    lines = command("alerts", name, "--json")[1].splitlines()
    assert list(map(json.loads, lines)) == [alert.to_dict() for alert in alerts]
    first = command("alerts", name)[1].split()
    assert (first[0], first[2:4]) == (str(alerts[0].seq), ["ALERT", "change:"])


def test_the_series_as_csv_between_two_times(command, client, name):
    stream = client.stream(name, **SETTINGS | {"every": 100})
    stream.send(noise(500))
    early = stream.series()
    stream.send(noise(500, seed=1))
    rows = stream.series()
    assert {row["symbols"] for row in rows} == set(range(100, 1_001, 100))
    assert stream.series(until=early[-1]["time"]) == early
    table = csv.DictReader(command("series", name, "--since", "1h")[1].splitlines())
    assert [{key: json.loads(text or "null") for key, text in row.items()} for row in table] == rows
    assert rows[0]["entropy"] is None
    lines = command("series", name, "--json", "--since", rows[5]["time"])[1].splitlines()
    assert list(map(json.loads, lines)) == rows[5:]
    assert command("series", name, "--until", "1d")[1] == ",".join(rows[0]) + "\n"
    assert command("series", name, "--since", "1h", "--until", "2h")[0] == 2
    for bad in "7d", float("nan"), 10**400:
        with pytest.raises(se.InputError, match="since must be a Unix time"):
            stream.series(bad)


def test_the_ways_to_give_a_time():
    assert moment("2030-01-31T14:00+01:00") == moment("1896094800") == 1_896_094_800
    assert moment("2030-01-31") == time.mktime((2030, 1, 31, 0, 0, 0, 0, 0, -1))
    assert moment("1.5h") == pytest.approx(time.time() - 5_400, abs=60)
    for text in "", "nan", "-7d", "7y", "2030-13-01", "9" * 400:
        with pytest.raises(argparse.ArgumentTypeError, match="is not a Unix time"):
            moment(text)


def test_configure_sets_and_clears(command, server, client, name):
    client.stream(name, **SETTINGS, alert_below=1)
    status, shown, _ = command("configure", name, "--alert-above", 3, "--clear", "alert-below")
    settings = dict(map(str.split, shown.splitlines()))
    assert (status, settings["alert_below"], settings["alert_above"]) == (0, "none", "3.0")
    for flags in ["--alert-below", 4], ["--every", 5, "--clear", "every"]:
        assert command("configure", name, *flags)[0] == 2
    stored = json.loads(command("configure", name, "--json")[1])["settings"]
    assert stored == server.describe(name)["settings"]
    assert (stored["alert_below"], stored["alert_above"], stored["every"]) == (None, 3, 1_000)


def test_a_change_comes_after_all_that_was_sent(server, name):
    async def use():
        async with se.connect_async(server.url) as client:
            stream = await client.stream(name, **SETTINGS)
            for _ in range(3):
                await stream.send(noise(500, seed=_))
            await stream.configure(alert_above=1)
            with pytest.raises(se.SettingsError, match="window"):
                await stream.configure(window=5_000)
            return stream.settings["alert_above"], await stream.alerts()

    limit, (alert,) = asyncio.run(use())
    assert (limit, alert.kind, alert.estimate.symbols) == (1, "above", 1_500)


@pytest.mark.parametrize("args", [["alerts"], ["series"], ["configure", "--every", 5]])
def test_none_creates_a_stream(command, server, args):
    assert command(*args, "absent") == (1, "", "streamentropy: there is no stream named absent\n")
    assert server.request("GET", "/v1/streams/absent")[0] == 404
