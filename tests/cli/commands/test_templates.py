"""`--templates` in each command. A baseline's templates are the data's too."""

import json

import pytest

from tests.streaming import noise
from tests.support import run_cli

pytestmark = pytest.mark.slow
MESSAGES = "session opened for user {}", "Accepted key for {} from 10.0.0.7", "queue is empty"


def log(names, length):
    hosts = "atlas", "orion", "vega"
    return [
        f"Dec 24 10:15:{at % 60:02} {hosts[host]} sshd[{at}]: "
        + MESSAGES[at % 3].format(names[at % len(names)])
        for at, host in enumerate(noise(length, 3))
    ]


def test_a_line_is_its_template_and_an_odd_one_is_found(tmp_path):
    lines = log(["carol", "dave"], 1_500)
    lines[1_200:1_200] = ["Dec 24 10:15:00 vega sshd[9]: disk has failed"] * 60
    (healthy := tmp_path / "healthy.log").write_text("\n".join(log(["alice", "bob"], 3_000)))
    (today := tmp_path / "today.log").write_text("\n".join(lines))
    assert "3,000 symbols, 3 different" in run_cli("estimate", healthy, "--templates").stdout

    flags = today, "--templates", "--baseline", healthy, "--json"
    events = map(json.loads, run_cli("watch", *flags).stdout.splitlines())
    (alert,) = [event for event in events if event.get("state") == "firing"]
    assert (alert["start"], set(alert["evidence"][0]["symbols"])) == (1_200, {"disk has failed"})
    scores = [json.loads(line)["score"] for line in run_cli("score", *flags).stdout.splitlines()]
    assert max(scores[3:1_200]) < 1 < scores[1_200]


def test_it_does_not_go_with_a_flag_that_needs_the_numbers():
    done = run_cli("estimate", "--templates", "--bins", 4, input="1\n")
    assert (done.returncode, "--templates hides the numbers" in done.stderr) == (2, True)
