"""Learning the templates of log lines."""

import json
import random
import string
import tracemalloc
from statistics import mean

import pytest

from streamentropy._readers import ReadOptions
from streamentropy._readers.resuming import ResumableInput
from streamentropy._readers.values.templates import Templates, learner
from tests.readers.logs import HELD_OUT, TUNING, grouping_accuracy


def symbols(*lines):
    return list(map(Templates().symbol, lines))


def through_json(templates):
    return Templates.restored(json.loads(json.dumps(templates.state())))


def random_words(rng, count, length=6, letters=string.ascii_lowercase[6:]):
    return " ".join("".join(rng.choices(letters, k=length)) for _ in range(count))


@pytest.mark.parametrize(
    "form",
    [
        "%s",
        "%s\r",
        "\x1b[32m10:00:00 INFO\x1b[0m %s",
        "Dec  4 10:00:00 atlas sshd(pam_unix)[71]: %s",
        "Dec  4 10:00:00 web-1 Photo Booth[71]: %s",
        "Dec  4 10:00:00 atlas launchd[1] (com.example.agent): %s",
        "Dec  4 10:00:00 atlas kernel: [   12.345678] %s",
        'Dec  4 10:00:00 atlas dockerd[12]: time="10:00:00" level=info msg="%s"',
        "2026-12-24T10:00:00.123+01:00 atlas kernel: %s",
        '<34>1 2026-12-24T10:00:00Z atlas mailer 71 - [origin ip="10.0.0.1"] %s',
        "- 1798000000 2026.12.24 atlas Dec 4 10:00:00 local@atlas /sbin/metad[71]: %s",
        "APPIO 1798000000 2026.12.24 R01-M0 2026-12-24-10.00.00.123456 NULL RAS APP FATAL %s",
        "71 node-1 switch error 1798000000 1 %s",
        "261224 100000 71 INFO dfs.Node$Sender: %s",
        "2026-12-24 10:00:00,123 WARN [IPC handler 3 on 8020] org.example.Pool: %s",
        "2026-12-24 10:00:00,123 - INFO  [Peer[id=1]/0:0:0:0:2181:Election@77] - %s",
        "2026-12-24 10:00:00,123 - app - ERROR - %s",
        "2026-12-24 10:00:00.123 | INFO     | app.pool:open:12 - %s",
        "2026-12-24 10:00:00, Info                  CBS    %s",
        "api.log 2026-12-24 10:00:00.123 71 INFO cloud.api [req-1 - -] %s",
        "10:00:00.123 [main] DEBUG Cache - %s",
        "12-24 10:00:00.123  1702  2395 D Window Manager: %s",
        "D/Net     ( 123): %s",
        "20261224-0:1:9:33|Step_Counter|3002|%s",
        "[Sun Dec 04 10:00:00 2026] [error] [client 10.0.0.1] %s",
        "[12.24 10:00:00] mail.exe *64 - %s",
        "I1224 10:00:00.123456 71 pool.go:12] %s",
        "WARNING:root:%s",
        "2026-12-24 10:00:00,123:INFO:app.main:%s",
        "2026-12-24T10:00:00.123+0000 I  NETWORK  [listener] %s",
        "2026-12-24 10:00:00.123 INFO (Sync worker) [app.core] %s",
        "2026-12-24 10:00:00 atlas alice scheduler W %s",
        "2026-12-24 10:00:00 (io worker) {atlas} <Store> Info: %s",
        "2026-12-24 10:00:00 | atlas | Event loop | warn | %s",
        "atlas billing 2026-12-24T10:00:00Z error Event loop :: %s",
        "2026-12-24;10:00:00;Info;atlas;Pump;%s",
        'Information,12/24/2026 10:00:00 AM,Service Control Manager,7036,None,"%s"',
        '{"time": 1, "level": "info", "message": "%s", "id": "x"}',
        '{"log":"2026-12-24 10:00:00 INFO %s\\n","stream":"stdout"}',
    ],
)
def test_the_header_is_set_aside(form):
    assert symbols(form % "Link is up on port 7") == ["Link is up on port #"]


@pytest.mark.parametrize(
    ("line", "symbol"),
    [
        ("Backup 10:00:00 done", "Backup # done"),
        ("Packet 123456 dropped", "Packet # dropped"),
        ("10:00:00 INFO Uptime: 7", "Uptime: #"),
        ("2026/12/24 10:00:00 dial error: refused", "dial error: refused"),
        ("10:00:00 Disk A is full", "Disk A is full"),
        ("10:00:00 Backup job: started", "Backup job: started"),
        ("10:00:00 Using debug mode now", "Using debug mode now"),
        ("10:00:00 INFO Job [7] has ended", "Job [#] has ended"),
        ("10:00:00,123 INFO Sizes a=1,b=2", "Sizes a=#,b=#"),
        ("status installed libc6:all 2.36", "status installed #"),
        ("Wrote 1.5 MB to /var/a.dat on db.example.org", "Wrote # to # on #"),
        ("Dropped job_1 job_-22 job_3", "Dropped #"),
        ("Seen at Sun Dec 24 10:00:00 UTC 2026", "Seen at #"),
        ('lock tag="View Lock" owner= state=held', "lock tag=# owner=# state=held"),
        ('{"action":"login","user":"bob"}', "{action=login,user=#}"),
        ("Invalid user oracle from 10.0.0.1", "Invalid user # from #"),
        ("Accepted key for alice from 10.0.0.1", "Accepted key for <alice> from #"),
        ("java.io.IOException: can't read", "java.io.IOException: can't read"),
        ("Größe überschritten: 7 \x00\ud800", "Größe überschritten: # ?"),
        ("", "(blank)"),
    ],
)
def test_a_symbol_is_the_masked_message(line, symbol):
    assert symbols(line) == [symbol]


@pytest.mark.parametrize(
    "lines",
    [
        ("Failed key for root from 10.0.0.1", "Failed key for git from 10.0.0.2"),
        ("Invalid user bob from 10.0.0.1", "Invalid user data from 10.0.0.1"),
        ("Resolved web-1 to /rack", "Resolved atlas to /rack", "Resolved orion to /rack"),
        ("Sent 0 bytes, lasted 00:01", "Sent 2048 bytes (2 KB), lasted <1 sec"),
        ("Peer list: ann", "Peer list: bob", "Peer list: ann, bob, 7", "Peer list: eve,bob"),
        ("Unpacking libc6 (2.36)", "Unpacking bash (5.2)"),
        ("Setting up libc6 (2.36)", "Setting up bash (5.2)", "Setting up time (1.9)"),
        ("crond startup succeeded", "portmap startup succeeded"),
        ("Circuit breaker oak is now open", "Circuit breaker elm is now open"),
        ("No bundle for Mail was found", "No bundle for Disk Image Helper was found"),
        ("Opening proxy : 10.0.0.1:80", "Opening proxy : build-box:80"),
    ],
)
def test_lines_that_differ_in_names_share_the_first_one_s_symbol(lines):
    assert symbols(*lines) == symbols(lines[0]) * len(lines)


@pytest.mark.parametrize(
    "lines",
    [
        ("session opened for user bob", "session closed for user bob"),
        ("Task 7 moved from NEW to QUEUED", "Task 7 moved from NEW to DEAD"),
        ("The disk failed to mount", "The disk failed to spin"),
        ("Took 3 s to build the guest", "Took 3 s to spawn the guest"),
        ("No topology drift was seen", "No clock drift was seen"),
        ("Net::setScan(): entering 1", "Net::setPower(): entering 1"),
        ("Limiting the run to 4 map tasks", "Limiting the run to 4 reduce tasks"),
        ("Released all 4 objects of client 7", "Released all 4 actors of client 7"),
        ("Set up tracing for proxy", "Set up tracing for replica"),
        ("Totals so far reads:7 at 9", "Totals so far writes:7 at 9"),
        ("op=get key=a took=1", "op=scan key=a took=1"),
    ],
)
def test_near_twins_stay_apart(lines):
    assert len(set(symbols(*lines))) == len(lines)


def test_a_name_s_place_does_not_swallow_an_outcome():
    found = symbols("Ran the job alpha", "Ran the job gamma", "Ran the job failed")
    assert found == ["Ran the job <alpha>", "Ran the job <alpha>", "Ran the job failed"]


def test_a_name_from_one_template_is_known_in_another():
    lines = "Stopping oak consumer", "Stopping elm consumer"
    assert len(set(symbols(*lines))) == 2
    taught = symbols("Dropped the table oak", "Dropped the table elm", *lines)
    assert taught[2:] == ["Stopping oak consumer"] * 2


def test_a_place_that_keeps_varying_is_taken_for_a_name():
    names = ["oak", "elm", "ash", "fir", "yew", "box", "bay", "fig", "gum"]
    found = symbols(*(f"Flushing {name} now" for name in names * 2))
    assert found == ([f"Flushing {name} now" for name in names[:6]] + ["Flushing # now"] * 3) * 2


def test_templates_that_start_alike_for_long_have_symbols_of_their_own():
    first, second = symbols(*(f"{'é' * 600} {end}" for end in ("opened", "closed")))
    assert (first, second) == ("é" * 508, "é" * 508 + " (2)")


@pytest.mark.parametrize(("styles", "least"), [(TUNING, 0.9), (HELD_OUT, 0.75)])
def test_most_lines_are_grouped_rightly(styles, least):
    logs = [style.log(seed=11, length=600) for style in styles.values()]
    assert mean(grouping_accuracy(symbols(*lines), truth) for lines, truth in logs) >= least


def test_grouping_accuracy_counts_only_whole_groups():
    assert grouping_accuracy("aabcdd", "xxyyzw") == 2 / 6


def fuzzed(rng, count):
    """Lines of few words, which overlap in every way, and log lines with damage."""
    words = ["user", "for", "job", "oak", "elm", "ash", "up", "7", "a:", "(b)", "c=", "#", "*"]
    junk = [
        *"\0\t\n\x1b\x85\u2028\ud800é\U00020000²|[](){}<>\"'\\=:#*$ ",
        "INFO",
        "msg=",
        "10:00:00",
    ]
    styles = list(TUNING.values())
    for _ in range(count):
        yield " ".join(rng.choices(words, k=rng.randrange(8)))
        (line,), _ = rng.choice(styles).log(rng.random(), 1)
        for _ in range(rng.randrange(4)):
            at = rng.randrange(len(line) + 1)
            line = line[:at] + rng.choice(junk) * rng.choice([1, 1, 3, 3000]) + line[at + 2 :]
        yield line


@pytest.mark.parametrize("most_rules", [learner.MOST_RULES, 200])
def test_no_line_s_symbol_ever_changes(most_rules, monkeypatch):
    monkeypatch.setattr(learner, "MOST_RULES", most_rules)
    lines = list(fuzzed(random.Random(most_rules), 600))
    templates = Templates()
    first = list(map(templates.symbol, lines[:600]))
    halfway = through_json(templates)
    first += map(templates.symbol, lines[600:])
    assert templates.full == (most_rules == 200)
    assert all(
        0 < len(symbol.encode()) <= 1024 and symbol.split("\n") == [symbol] for symbol in first
    )

    assert list(map(halfway.symbol, lines[600:])) == first[600:]
    restored = through_json(templates)
    assert list(map(restored.symbol, reversed(lines))) == first[::-1]
    assert restored.state() == halfway.state() == templates.state()
    assert restored.changes == templates.changes


def test_the_count_of_changes_follows_the_state_and_settles():
    templates = Templates()
    lines, _ = TUNING["HDFS style"].log(0)
    changed = []
    for place, line in enumerate(lines):
        state, changes = templates.state(), templates.changes
        templates.symbol(line)
        assert (templates.state() != state) == (templates.changes > changes)
        changed += [place] * (templates.changes - changes)
    assert len(changed) < 20
    assert sum(place >= 1000 for place in changed) <= 1


def test_the_state_is_at_most_a_mebibyte():
    rng, templates = random.Random(0), Templates()
    for _ in range(60):
        line = random_words(rng, 40, 60, "\U00020000\U00020001")
        templates.symbol(line)
    assert templates.full
    assert 1_000_000 < len(json.dumps(templates.state())) <= 1 << 20
    assert through_json(templates).symbol("Lost 7 of 9") == "Lost # of #"


def test_memory_is_bounded_on_ever_new_lines(monkeypatch):
    monkeypatch.setattr(learner, "MOST_RULES", 100)
    monkeypatch.setattr(learner, "_MOST_REMEMBERED", 100)
    rng, templates = random.Random(0), Templates()
    held = []
    tracemalloc.start()
    try:
        for _ in range(3):  # the first round fills every cache
            for _ in range(1100):
                templates.symbol(random_words(rng, 8))
            for _ in range(5):
                templates.symbol(random_words(rng, 1) * 100_000)
            held.append(tracemalloc.get_traced_memory()[0])
    finally:
        tracemalloc.stop()
    assert templates.changes == 100
    assert held[2] - held[1] < 100_000


def state(symbols=("a",), rules=(["a", 0],), version=1):
    return {"version": version, "symbols": list(symbols), "rules": list(rules)}


def test_a_saved_state_opens():
    saved = state(["Peer <ann> left"], [["Peer ann left", 0], ["Peer * left", 0]])
    templates = Templates.restored(saved)
    assert templates.symbol("10:00:00 INFO Peer bob left") == "Peer <ann> left"
    assert templates.state() == saved


def test_templates_of_version_1_go_on_reading_lines_as_they_did():
    line = "2026-12-24T10:00:00Z I NETWORK [listener] set libc6:all"
    symbol = "I NETWORK [<listener>] set #:all"
    templates = Templates.restored(state([symbol], [["I NETWORK listener set # all", 0]]))
    assert templates.symbol("Lost 7") == "Lost #"
    assert templates.symbol(line) == through_json(templates).symbol(line) == symbol
    assert symbols(line) == ["set #"]


@pytest.mark.parametrize(
    ("saved", "problem"),
    [
        (None, "lack their"),
        ({"version": 1, "symbols": "a", "rules": []}, "lack their"),
        (state(version=3), "unknown version"),
        (state(rules=[["a", 1]]), "rule 1 "),
        (state(rules=[["a", -1]]), "rule 1 "),
        (state(rules=[["a", 0], "a0"]), "rule 2 "),
        (state(rules=[["a!", 0]]), "rule 1 "),
        (state(rules=[["a " * 49, 0]]), "rule 1 "),
        (state(rules=[["a" * 40_000, 0]]), "rule 1 "),
        (state(rules=[["a", 0, 7]]), "rule 1 "),
        (state(rules=[["a", 0, "a", "a"]]), "rule 1 "),
        (state(rules=[["a", 0, "a" * 40_000]]), "rule 1 "),
        (state([["a"]]), "rule 1 "),
        (state([""]), "rule 1 "),
        (state(["a" * 1025]), "rule 1 "),
        (state(["\ud800"]), "rule 1 "),
        (state(["a", "a"], [["a", 0], ["b", 1]]), "do not fit"),
        (state(["a", 7]), "do not fit"),
        (state(rules=[["a", 0]] * 4097), "past the limit"),
    ],
)
def test_malformed_state_is_refused(saved, problem):
    with pytest.raises(ValueError, match=problem):
        Templates.restored(saved)


def test_a_sender_s_templates_are_packed_anew_only_when_more_is_learnt(tmp_path):
    (log := tmp_path / "app.log").write_text("Link is up\n")
    options = ReadOptions(templates=True)
    with ResumableInput(str(log), options, None, None, follow=False, from_end=False) as source:
        before = source.remembered.templates
        list(source.pieces())
        after = source.remembered.templates
        assert (before["symbols"], after["symbols"]) == ([], ["Link is up"])
        assert source.remembered.templates is after
