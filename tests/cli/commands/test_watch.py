import json
import re
import signal
import subprocess

import numpy as np
import pytest

import streamentropy as se
from tests.cli.processes import running
from tests.core.alerts.faults import FAULTS
from tests.support import CLI, assert_same, run_cli

FAILING = FAULTS["random bytes stick"].symbols(100_000, 125_000, 0).astype(np.uint8).tobytes()
NOISE = FAILING[:100_000]
HIDE_CURSOR, SHOW_CURSOR = "\x1b[?25l", "\x1b[?25h"


def events_in(text):
    return [json.loads(line) for line in text.splitlines() if line.startswith("{")]


def test_json_events_equal_the_estimator_and_an_alert_gives_status_3():
    done = run_cli("watch", "-", "--json", input=FAILING)
    events = [json.loads(line) for line in done.stdout.splitlines()]
    assert done.returncode == 3
    assert "standard input: read as bytes" in done.stderr
    assert [event["seq"] for event in events] == list(range(1, len(events) + 1))
    places = [event["estimate"]["symbols"] for event in events if event["type"] == "estimate"]
    assert [at for at in places if at % 10_000 == 0] == list(range(10_000, 225_000, 10_000))
    alerts = [(e["estimate"]["symbols"], e["kind"], e["state"]) for e in events if "kind" in e]
    assert alerts == [(110_000, "change", "firing"), (210_000, "change", "resolved")]
    estimator = se.Estimator(window=100_000)
    estimator.update(FAILING)
    assert_same(events[-1]["estimate"], estimator.estimate())


def test_a_pipe_gets_plain_lines():
    done = run_cli("watch", "-", "--every", 50_000, "--alert-below", 7, input=NOISE)
    assert done.returncode == 0
    line = r" +([\d,]+)  [78]\.\d+ bits per symbol \(95% interval \S+ to \S+\)  counts 7\.99\d"
    places = [re.fullmatch(line, each)[1] for each in done.stdout.splitlines()]
    assert "50,000" in places
    assert places.count("100,000") == 1


def test_an_input_shorter_than_one_report_is_still_held_to_its_thresholds():
    done = run_cli("watch", "-", "--alert-below", 7, "--format", "bytes", input=bytes(5_000))
    assert done.returncode == 3
    assert "5,000  ALERT below: the rate is below 7 bits" in done.stdout


def test_no_data_says_how_much_is_needed():
    done = run_cli("watch", "-", "--json")
    assert done.returncode == 0
    assert [event["estimate"]["symbols"] for event in events_in(done.stdout)] == [0]
    assert "more symbols" in done.stderr


@pytest.mark.parametrize(
    ("args", "cause"),
    [
        (["no-such-file"], "no such file"),
        (["-", "--window", 100], "--window of 256"),
        (["-", "--alphabet", 2, "--format", "bytes"], "position 2"),
    ],
)
def test_bad_input_gets_one_sentence(args, cause):
    done = run_cli("watch", *args, input=b"\0\1\2")
    assert (done.returncode, done.stdout) == (2, "")
    assert cause in done.stderr.splitlines()[-1]
    assert "Traceback" not in done.stderr


def test_a_slow_pipe_gets_estimates_between_reports_and_ctrl_c_ends_it():
    with running("watch", "-", "--format", "bytes") as watch:
        watch.send(NOISE[:700])
        watch.expect(" 700  ")
        watch.send(NOISE[700:900])
        watch.expect(" 900  ")
        watch.process.send_signal(signal.SIGINT)
        assert watch.finish() == 130
    assert "Traceback" not in watch.text


def test_follows_growth_rotation_and_truncation(tmp_path):
    path = tmp_path / "capture.bin"
    path.write_bytes(NOISE[:10_000])
    with running("watch", path, "--follow", "--json", "--format", "bytes") as watch:
        watch.expect('"symbols": 10000')
        with path.open("ab") as file:
            file.write(NOISE[10_000:20_000])
        path.rename(tmp_path / "capture.bin.1")
        path.write_bytes(NOISE[20_000:40_000])
        watch.expect('"symbols": 40000')
        path.write_bytes(NOISE[40_000:50_000])
        watch.expect('"symbols": 50000')
        watch.process.terminate()
        assert watch.finish() == 0
    last = events_in(watch.text)[-1]["estimate"]
    assert (last["symbols"], last["saturation"]) == (50_000, 0)


@pytest.mark.parametrize("flags", [["--follow"], ["--every", "10"]], ids=["idle", "busy"])
def test_a_closed_pipe_ends_it_quietly(tmp_path, flags):
    path = tmp_path / "capture.bin"
    path.write_bytes(NOISE)
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([*CLI, "watch", path, *flags], **pipes) as process:
        try:
            assert process.stdout.readline()
            process.stdout.close()
            assert process.wait(120) == 0
        finally:
            process.kill()
        assert process.stderr.read().decode().splitlines()[-1].endswith("read as bytes")


def test_a_terminal_gets_a_live_view():
    with running("watch", "-", terminal=True) as watch:
        watch.send(NOISE)
        watch.expect("100,000 symbols")
        assert "no alerts" in watch.text
        assert "95% interval" in watch.text
        assert "█" in watch.text
        watch.send(FAILING[100_000:130_000])
        watch.expect("ALERT: change")
        watch.process.send_signal(signal.SIGINT)
        assert watch.finish() == 3
    assert "110,000  ALERT change" in watch.text
    assert watch.text.rindex(SHOW_CURSOR) > watch.text.rindex(HIDE_CURSOR)


def test_a_file_name_stays_text_even_on_an_ascii_terminal(tmp_path):
    path = tmp_path / "[red]:smile:\x1b]0;title\x07.bin"
    path.write_bytes(NOISE)
    with running("watch", path, terminal=True, COLUMNS="300", PYTHONIOENCODING="ascii") as watch:
        assert watch.finish() == 0
    assert r"[red]:smile:\x1b]0;title\x07.bin" in watch.text
    assert "\x07" not in watch.text
    assert "###" in watch.text
    assert r"\u25" not in watch.text
