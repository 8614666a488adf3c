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

pytestmark = pytest.mark.slow  # each starts the command, which takes a second

FAILING = FAULTS["random bytes stick"].symbols(100_000, 125_000, 0).astype(np.uint8).tobytes()
NOISE = FAILING[:100_000]
HIDE_CURSOR, SHOW_CURSOR = "\x1b[?25l", "\x1b[?25h"
LOG = np.random.default_rng(0).choice(["get", "put", "list", "sync"], 2_400).tolist()


def events_in(text):
    return [json.loads(line) for line in text.splitlines() if line.startswith("{")]


def alerts_in(text):
    return [event for event in events_in(text) if event["type"] == "alert"]


def last_frame(text):
    """What a live view drew after it last erased a line, without its colours."""
    return re.sub(r"\x1b\[[\d;?]*\w|\r", "", text.rpartition("\x1b[2K")[2])


def written(path, values, **how):
    path.write_text("".join(f"{value}\n" for value in values), **how)
    return path


def test_json_events_equal_the_estimator_and_an_alert_gives_status_3():
    done = run_cli("watch", "-", "--json", input=FAILING)
    events = [json.loads(line) for line in done.stdout.splitlines()]
    assert done.returncode == 3
    assert "standard input: read as bytes" in done.stderr
    assert [event["seq"] for event in events] == list(range(1, len(events) + 1))
    places = [event["estimate"]["symbols"] for event in events if event["type"] == "estimate"]
    assert [at for at in places if at % 10_000 == 0] == list(range(10_000, 225_000, 10_000))
    alerts = [(e["estimate"]["symbols"], e["kind"], e["state"]) for e in events if "kind" in e]
    fired = alerts[0][0]
    assert 100_000 < fired <= 100_064
    assert alerts == [(fired, "change", "firing"), (fired + 105_000, "change", "resolved")]
    estimator = se.Estimator(window=100_000)
    estimator.update(FAILING)
    assert_same(events[-1]["estimate"], estimator.estimate())


@pytest.mark.parametrize("shards", [1, pytest.param(3, marks=pytest.mark.ray)])
def test_the_alerts_are_exactly_those_of_a_monitor(shards):
    data = NOISE[:40_000] + bytes(15_000) + NOISE[40_000:] + FAILING[100_000:125_000]
    flags = "--window", 20_000, "--alert-below", 6, "--alert-unusual", "--shards", shards
    done = run_cli("watch", "-", "--json", "--format", "bytes", *flags, input=data)
    events = se.Monitor(window=20_000, alert_below=6, alert_unusual=True).update(data)
    wanted = [event for event in events if event.type == "alert"]
    assert {event.kind for event in wanted} == {"below", "change", "unusual"}
    assert {event.reason for event in wanted} == {None, "recovered", "new_normal"}
    for alert, event in zip(alerts_in(done.stdout), wanted, strict=True):
        assert_same(alert.pop("estimate"), event.estimate)
        del alert["time"], alert["seq"]  # a slow pipe gets more estimates between reports
        assert alert == {name: getattr(event, name) for name in event.to_dict().keys() & alert}
        assert {"kind", "state", "start", "evidence", "reason", "message"} <= alert.keys()


def test_a_logs_alert_is_one_line_that_speaks_of_lines(tmp_path):
    log = written(tmp_path / "app.log", LOG + ["re\x1b[2J\u202etry", "x" * 1_000] * 50 + LOG[::-1])
    done = run_cli("watch", log, "--format", "lines")
    fired, resolved, estimate = done.stdout.splitlines()
    assert re.match(r" +2,4\d\d  ALERT change: Since about line 2,(39\d|400), ", fired)
    evidence = fired.partition("Seen (expected): ")[2]
    assert re.search(r"`re\\x1b\[2J\\u202etry` \d+ \(0\)", evidence)
    assert f"`{'x' * 57}...`" in evidence
    assert re.search(r"\. \[\d{4}-\d\d-\d\d \d\d:\d\d:\d\d\]$", fired)
    assert fired.isprintable()
    assert re.match(
        r" +[\d,]+  RESOLVED change: The change since about line 2,(39\d|400) ", resolved
    )
    assert estimate.split()[0] == "4,900"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_a_baseline_shows_a_log_to_be_wrong_with_no_healthy_past(tmp_path, encoding):
    """The two files meet their tokens in another order, and need not share an encoding."""
    usual = [*LOG, "café", *LOG[::-1]]
    baseline = written(tmp_path / "good.log", usual, encoding=encoding)
    flags = "--baseline", baseline, "--format", "lines", "--json"
    done = run_cli("watch", written(tmp_path / "bad.log", ["café"] * 300, encoding="utf-8"), *flags)
    (alert,) = alerts_in(done.stdout)
    assert (done.returncode, alert["evidence"][0]["symbols"]) == (3, ["café"])
    assert alert["start"] < alert["estimate"]["symbols"] <= 100
    assert alert["evidence"][0]["expected"] > 0
    done = run_cli(
        "watch", written(tmp_path / "well.log", usual[1_000:3_000], encoding="utf-8"), *flags
    )
    assert (done.returncode, alerts_in(done.stdout)) == (0, [])


def test_bins_are_cut_on_the_baseline(tmp_path):
    values = np.random.default_rng(0).normal(20, 1, 6_000).round(3)
    baseline = written(tmp_path / "good.txt", values[:5_000])
    shifted = written(tmp_path / "now.txt", values[5_000:] + 10)
    done = run_cli("watch", shifted, "--baseline", baseline, "--bins", 4, "--json")
    (alert,) = alerts_in(done.stdout)
    (event,) = se.Monitor(bins=4, baseline=values[:5_000]).update(values[5_000:] + 10)
    assert (alert["estimate"]["symbols"], alert["evidence"]) == (
        event.estimate.symbols,
        event.evidence,
    )
    assert re.fullmatch(r"20\.\d+ or more", alert["evidence"][0]["symbols"][0])


def test_evidence_in_a_genome_is_in_letters(tmp_path):
    bases = "".join(np.random.default_rng(0).choice(list("ACGT"), 20_000))
    baseline = written(tmp_path / "good.fa", [">good", bases])
    done = run_cli("watch", written(tmp_path / "a.fa", [">a", "CAG" * 200]), "--baseline", baseline)
    patterns = re.findall("`(.*?)`", done.stdout.partition("Seen (expected): ")[2])
    assert "CAG" in patterns
    assert set("".join(patterns)) <= set("ACGT")


def test_a_baseline_that_cannot_serve_is_refused(tmp_path):
    short = written(tmp_path / "short.log", LOG[:10])
    for baseline, cause in (short, "short.log: "), ("-", "standard input can be read only once"):
        done = run_cli("watch", "-", "--baseline", baseline, "--format", "lines", input="get\n")
        assert (done.returncode, done.stdout, done.stderr.count("\n")) == (2, "", 1)
        assert cause in done.stderr
        assert "baseline" in done.stderr


def test_a_spike_among_real_numbers_is_unusual(tmp_path):
    values = np.random.default_rng(0).normal(20, 1, 3_000).round(3)
    values[2_000] = 35
    flags = "--bins", "auto", "--alert-unusual", "--json"
    done = run_cli("watch", written(tmp_path / "load.txt", values), *flags)
    fired, resolved = alerts_in(done.stdout)
    assert (fired["kind"], fired["start"], fired["estimate"]["symbols"]) == (
        "unusual",
        2_000,
        2_001,
    )
    low, high = fired["evidence"][0]["symbols"][0].split(" to ")
    assert float(low) <= 35 < float(high)
    assert (resolved["reason"], done.returncode) == ("recovered", 3)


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
    assert re.match(r" +\d{3}  ALERT below: The rate is 0.000 bits .* below 7;", done.stdout)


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
    assert re.search(r"100,0\d\d  ALERT change", watch.text)
    last = last_frame(watch.text)
    assert re.search(r"alert +┄▲━+\n", last)
    assert re.search(r"change  ┄ began near [\d,]+  ▲ fired at 100,0\d\d, \d\d:\d\d:\d\d\n", last)
    assert re.search(r"Since about symbol .*seen +expected +pattern\n +\d+ +[\d.]+  `", last, re.S)
    assert watch.text.rindex(SHOW_CURSOR) > watch.text.rindex(HIDE_CURSOR)


@pytest.mark.parametrize("encoding", ["utf-8", "ascii"])
def test_an_old_alert_stays_on_a_small_terminal_and_its_tokens_stay_text(tmp_path, encoding):
    """Over 400 estimates follow it: more than the chart keeps."""
    log = written(tmp_path / "app.log", LOG + ["[red]\x1b]0;x\x07", "x" * 1_000, "y"] * 1_500)
    flags = "--format", "lines", "--every", 10
    screen = {"LINES": "16", "PYTHONIOENCODING": encoding}
    with running("watch", log, *flags, terminal=True, **screen) as watch:
        assert watch.finish() == 3
    last = last_frame(watch.text)
    assert len(last.splitlines()) <= 16
    assert re.search(r"change  . began near 2,(39\d|400)  . fired at 2,4\d\d", last)
    assert re.search(r"alert  [━=]{73}\n", last)
    assert r"`[red]\x1b]0;x\x07`" in last
    assert "6,900 symbols" in last
    assert "\x07" not in watch.text
    assert r"\u2" not in watch.text


def test_a_file_name_stays_text_even_on_an_ascii_terminal(tmp_path):
    path = tmp_path / "[red]:smile:\x1b]0;title\x07.bin"
    path.write_bytes(NOISE)
    with running("watch", path, terminal=True, COLUMNS="300", PYTHONIOENCODING="ascii") as watch:
        assert watch.finish() == 0
    assert r"[red]:smile:\x1b]0;title\x07.bin" in watch.text
    assert "\x07" not in watch.text
    assert "###" in watch.text
    assert r"\u25" not in watch.text


def test_each_silence_of_a_pipe_gets_one_alert_even_before_its_format_is_known():
    with running("watch", "-", "--json", "--alert-silent", 0.5) as watch:
        watch.expect("No data has come for 0.5 seconds.")
        watch.send(NOISE)
        watch.expect('"start": 100000')
        watch.send(b"x")
        watch.process.stdin.close()
        assert watch.finish() == 3
    moves = [(e["state"], e["estimate"]["symbols"]) for e in alerts_in(watch.text)]
    assert moves == [("firing", 0), ("resolved", 1), ("firing", 100_000), ("resolved", 100_001)]
    numbers = [event["seq"] for event in events_in(watch.text)]
    assert numbers == list(range(1, len(numbers) + 1))
