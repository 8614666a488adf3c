"""The page in headless Chromium, against a real service."""

import re
import time

import numpy as np
import pytest
from playwright.sync_api import expect

import streamentropy as se
from tests.serving import Server

NOISE = np.random.default_rng(0).bytes(100_000)
TOKEN = "correct-horse"
KEPT = 600  # events: more than the page shows by symbols
DAY = 86_400


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with Server(tmp_path_factory.mktemp("page"), "--keep-events", KEPT) as server:
        yield server


@pytest.fixture
def client(server):
    with se.connect(server.url, token=TOKEN) as client:
        yield client
        for stream in client.streams():
            client.delete(stream["name"])


@pytest.fixture
def page(browser, server):
    """Whatever it logs or loads from elsewhere fails the test, unless in `page.tolerated`."""
    with browser.new_context() as context:
        page, problems = context.new_page(), []
        page.tolerated = []
        page.set_default_timeout(60_000)
        page.on("console", lambda m: m.type in ("error", "warning") and problems.append(m.text))
        page.on("pageerror", lambda error: problems.append(str(error)))
        page.on("request", lambda r: r.url.startswith(server.url) or problems.append(r.url))
        page.on("request", lambda r: TOKEN in r.url and problems.append(r.url))
        yield page
    assert [text for text in problems if not any(each in text for each in page.tolerated)] == []


def fed(client, name, data=NOISE, **settings):
    stream = client.stream(name, **settings)
    stream.send(data)
    stream.flush()
    return stream


def plotted(page, count):
    """Wait for the curve to have this many points."""
    points = re.compile(rf"^(\S+ ){{{count - 1}}}\S+$")
    expect(page.locator(".curve")).to_have_attribute("points", points)


def test_updates_live_and_shows_an_alert(client, page, server):
    page.goto(server.url)
    expect(page.get_by_text("No streams yet")).to_be_visible()
    stream = client.stream("rng", alert_below=7)
    expect(page.locator(".badge")).to_have_text("Waiting for data")

    fed(client, "rng")
    expect(page.locator(".rate")).to_have_text(f"{stream.estimate().entropy:.3f}")
    expect(page.locator(".badge")).to_have_text("No alerts")
    expect(page.locator(".bar")).to_have_count(32)
    plotted(page, 10)

    fed(client, "rng", bytes(50_000))
    expect(page.locator(".badge")).to_have_text("Alert: below, change")
    expect(page.locator(".fired")).to_have_count(2)
    expect(page.locator(".onset")).to_have_count(2)
    messages = [event["message"].replace("`", "") for event in server.describe("rng")["firing"]]
    expect(page.locator(".pinned .message")).to_have_text(messages)
    expect(page.locator(".log li")).to_have_count(0)
    expect(page).to_have_title("(1) streamentropy")

    fed(client, "rng", np.random.default_rng(1).bytes(130_000))
    expect(page.locator(".badge")).to_have_text("No alerts")
    expect(page.locator(".pinned")).to_be_hidden()
    outcomes = ["below: recovered", "change: recovered", "below: fired", "change: fired"]
    expect(page.locator(".log strong")).to_contain_text(outcomes)
    expect(page.locator(".log").first).to_contain_text("no longer below 7")
    page.get_by_text("Evidence").last.click()
    expect(page.locator(".log .evidence:visible code").first).to_have_text(re.compile("^0( 0)*$"))


def test_a_firing_alert_shows_its_time_its_start_and_its_evidence(client, page, server):
    fed(client, "rng", np.random.default_rng(2).bytes(2_000_000) + bytes(5_000), every=100_000)
    (alert,) = server.describe("rng")["firing"]
    start, fired = alert["start"], alert["estimate"]["symbols"]
    assert 0 < fired - start < 100
    page.goto(f"{server.url}/#symbols")
    clock = page.evaluate("(time) => new Date(1000 * time).toLocaleTimeString()", alert["time"])
    expect(page.locator(".pinned time")).to_have_text(clock)
    places = [f"Began near symbol {start:,}", f"Fired at {fired:,}"]
    expect(page.locator(".places span")).to_have_text(places)
    rows = page.locator(".pinned tbody tr")
    expect(rows).to_have_count(len(alert["evidence"]))
    seen, expected, pattern = rows.first.locator("td").all_inner_texts()
    worst = alert["evidence"][0]
    assert (int(seen), pattern.split()) == (worst["seen"], list(map(str, worst["symbols"])))
    assert float(expected) == pytest.approx(worst["expected"], abs=0.05)

    expect(page.locator(".began")).to_have_count(1)
    began, line, width = page.evaluate(  # at once, since the chart is drawn anew at each round
        """() => [[".began", "x1"], [".fired", "x1"], [".onset", "width"]].map(
            ([name, key]) => Number(document.querySelector(name).getAttribute(key)))"""
    )
    assert width == pytest.approx(line - began)
    assert 5 < width < 10


def test_a_month_is_shown_by_the_clock_in_the_span_chosen(client, page, server):
    """The service's answers are replaced: a row an hour, with a hole, and an alert of each age."""
    fed(client, "rng", NOISE + bytes(5_000))
    (stream,), now = client.streams(), time.time()
    rates = {"entropy": 7.9, "low": 7.8, "high": 8.0, "symbol_entropy": 8.0}
    ages = [hours + 0.5 for hours in range(719, -1, -1) if not 240 <= hours < 288]
    rows = [{"time": now - 3_600 * age, "symbols": n, **rates} for n, age in enumerate(ages)]
    events = [
        {**stream["firing"][0], "seq": seq, "time": now - age * DAY, "state": state}
        for seq, (age, state) in enumerate(
            zip([20, 19, 5, 4, 0.5, 0.25], ["firing", "resolved"] * 3, strict=True), 1
        )
    ]
    stream |= {"created": now - 40 * DAY, "alerts": [], "firing": []}
    page.route("**/v1/streams", lambda route: route.fulfill(json={"streams": [stream]}))
    page.route("**/series?*", lambda route: route.fulfill(json={"series": rows}))
    page.route("**/alerts?after=0", lambda route: route.fulfill(json={"events": events}))
    page.route("**/alerts?after=6", lambda route: route.fulfill(json={"events": []}))
    page.goto(server.url)
    for span, points, alerts, tick in [("day", 24, 1, r":00\b"), ("7 days", 168, 2, r"^\w+ \d+$")]:
        page.get_by_label("Span of").select_option(label=f"Last {span}")
        plotted(page, points)
        expect(page.locator(".fired")).to_have_count(alerts)
        expect(page.locator(".tick").filter(has_text=re.compile(tick))).not_to_have_count(0)
    page.get_by_label("Span of").select_option(label="Last 30 days")
    page.reload()
    expect(page.locator(".curve")).to_have_count(2)
    expect(page.locator(".earlier-count")).to_have_text("2 earlier alert events in this span")
    places, (left, right) = page.evaluate(
        """() => [[...document.querySelectorAll(".fired")].map((line) => line.x1.baseVal.value),
            ["x1", "x2"].map((key) => document.querySelector(".grid")[key].baseVal.value)]"""
    )
    ages = [30 * (right - place) / (right - left) for place in places]
    assert ages == pytest.approx([20, 5, 0.5], abs=0.01)


def test_silence_is_pinned_and_marked(client, page, server):
    stream = fed(client, "rng", alert_silent=0.2)
    page.goto(server.url)
    expect(page.locator(".badge")).to_have_text("Alert: silent")
    expect(page.locator(".places")).to_have_text("After 100,000 symbols")
    expect(page.locator(".fired-label").last).to_have_text("silent")
    stream.configure(alert_silent=None)
    expect(page.locator(".log strong").first).to_contain_text("silent: reconfigured")


def test_a_change_that_lasts_is_logged_as_the_new_normal(client, page, server):
    fed(client, "rng", NOISE[:20_000] + bytes(30_000), window=10_000)
    page.goto(server.url)
    expect(page.locator(".log strong")).to_contain_text(["change: new normal", "change: fired"])
    expect(page.locator(".log .message").first).to_contain_text("has not gone away")


def test_an_alert_is_marked_on_a_stream_too_young_for_a_rate(client, page, server):
    fed(client, "young", [60, 61, 62] * 50 + [99], alert_unusual=True)
    page.goto(server.url)
    expect(page.locator(".pinned .message")).to_contain_text("symbol 150, 99 came once")
    expect(page.locator(".history")).to_contain_text("No estimate yet")
    expect(page.locator(".onset")).to_be_visible()
    expect(page.locator(".fired-label")).to_have_text("unusual")


def test_an_alert_stays_in_view_when_its_event_is_long_gone(client, page, server):
    settings = {"alphabet": 256, "window": 2_000, "every": 100, "alert_below": 5}
    stream = fed(client, "rng", NOISE[:3_000] + bytes(3_000), **settings, alert_change=False)
    (alert,) = server.describe("rng")["firing"]
    page.goto(f"{server.url}/#symbols")
    expect(page.locator(".fired")).to_have_count(1)
    stream.send(bytes(100 * KEPT))
    stream.flush()
    oldest = server.request("GET", "/v1/streams/rng/history?limit=1000")[1]["events"][0]
    assert oldest["seq"] > alert["seq"]
    for _ in "as it runs", "opened anew":
        plotted(page, 500)
        expect(page.locator(".fired-label")).to_have_text("← below")
        expect(page.locator(".span")).to_be_visible()
        expect(page.locator(".pinned .message")).to_have_text(alert["message"])
        expect(page.locator(".pinned tbody tr")).to_have_count(len(alert["evidence"]))
        page.reload()


@pytest.mark.parametrize("scheme", ["light", "dark"])
def test_tokens_stay_text_and_fit_a_phone(client, page, server, scheme):
    odd = ['<img src=x onerror="alert(1)">', "a\u202eb\x1b[2J\n", "W" * 1_024, "`<b>` שלום"]
    usual = np.random.default_rng(0).choice(["get", "put", "list", "sync"], 2_400).tolist()
    fed(client, "log", usual + odd * 25, alphabet="tokens")
    page.emulate_media(color_scheme=scheme)
    page.set_viewport_size({"width": 360, "height": 740})
    page.goto(server.url)
    expect(page.locator(".onset")).to_be_visible()
    shown = [odd[0], r"a\u202eb\x1b[2J\n", "W" * 39 + "…", odd[3]]
    assert set(page.locator(".evidence code").all_text_contents()) - set(usual) == set(shown)
    assert page.locator(".pinned").text_content().isprintable()
    expect(page.locator("img, b")).to_have_count(0)
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    assert page.locator(".pinned").evaluate("(list) => list.scrollWidth <= list.clientWidth")


def test_alerts_from_an_older_store_show_what_is_known(client, page, server):
    """The service's answers are cut down on the way to the page."""
    fed(client, "rng", NOISE + bytes(50_000), alert_below=7)
    (stream,) = client.streams()
    events = server.request("GET", "/v1/streams/rng/alerts")[1]["events"]
    new = "message", "start", "evidence", "reason"
    events = [{key: each[key] for key in each if key not in new} for each in events]
    firing = [each for each in events if each.get("kind") == "below"]
    listing = {"streams": [{**stream, "firing": firing}]}
    page.route("**/v1/streams", lambda route: route.fulfill(json=listing))
    page.route("**/alerts?*", lambda route: route.fulfill(json={"events": events}))
    page.goto(server.url)
    messages = ["The rate is below 7 bits.", "The behaviour changed."]
    expect(page.locator(".pinned .message")).to_have_text(messages)
    expect(page.locator(".fired")).to_have_count(2)
    assert not re.search("NaN|undefined|null|Invalid", page.locator(".card").inner_html())


def test_the_statistics_are_a_click_away_and_the_chart_can_be_read_by_key(client, page, server):
    estimate = fed(client, "rng").estimate()
    page.goto(server.url)
    plotted(page, 10)
    page.get_by_text("McDiarmid bounds").click()
    cells = page.locator(".statistics tbody tr").first.locator("td")
    expect(cells.nth(0)).to_have_text(f"{estimate.r[0]:.4f}")
    expect(cells.nth(1)).to_have_text(f"± {estimate.mcdiarmid.r[0]:.3g}")
    expect(cells.nth(3)).to_have_text(f"{estimate.eta[0]:.4f}")
    page.locator(".history").press("Home")
    page.locator(".history").press("ArrowRight")
    expect(page.locator(".readout")).to_contain_text("at 20,000 symbols")


def test_a_stream_made_anew_starts_a_new_chart(client, page, server):
    page.tolerated = ["404"]  # its history may be asked for just as it goes
    fed(client, "rng")
    page.goto(server.url)
    plotted(page, 10)
    client.delete("rng")
    fed(client, "rng", bytes(30_000))
    plotted(page, 3)
    expect(page.locator(".rate")).to_have_text("0.000")


@pytest.mark.parametrize("size", [1, 40, 300, 10_000])
def test_the_first_few_symbols_draw_cleanly(client, page, server, size):
    fed(client, "new", NOISE[:size])
    page.goto(server.url)
    page.get_by_text("McDiarmid bounds").click()
    expect(page.locator(".symbols")).to_have_text(f"{size:,}")
    if size < 300:
        expect(page.locator(".notes")).to_contain_text("Too little data")
    else:
        expect(page.locator(".dot")).to_be_visible()
    assert not re.search("NaN|undefined|null", page.locator(".card").inner_html())


def test_fits_a_phone_and_filters_many_streams(client, page, server):
    names = ["W" * 128, "__proto__", "constructor", "streams", "token"]
    for name in names:
        fed(client, name, NOISE[:50_000] + bytes(10_000 * (name == "token")))
    page.set_viewport_size({"width": 360, "height": 740})
    page.goto(server.url)
    expect(page.locator(".name")).to_have_text(names)
    page.get_by_text("McDiarmid bounds").first.click()
    expect(page.locator(".statistics tbody").first.locator("tr")).to_have_count(5)
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    page.get_by_label("Filter streams").fill("PROTO")
    expect(page.locator(".name:visible")).to_have_text(["__proto__"])
    page.get_by_label("Filter streams").fill("")
    page.get_by_label("Only alerts").check()
    expect(page.locator(".name:visible")).to_have_text(["token"])


def test_markup_stays_text(client, page, server):
    """The service refuses such a name, so its answer is altered on the way to the page."""
    markup = '<img src=x onerror="document.title=1"></h2><b>'
    fed(client, "rng")
    (stream,) = client.streams()
    estimate = {**stream["estimate"], "warnings": [markup]}
    altered = {**stream, "name": markup, "error": markup, "estimate": estimate, "last_seq": 0}
    page.route("**/v1/streams", lambda route: route.fulfill(json={"streams": [altered]}))
    page.goto(server.url)
    expect(page.locator(".name")).to_have_text(markup)
    expect(page.locator(".notes li")).to_have_text([markup, markup])
    expect(page.locator("img, b")).to_have_count(0)


def test_survives_a_restart_and_asks_for_the_token(client, page, server):
    page.tolerated = ["net::ERR_", "401", "503"]
    fed(client, "rng", NOISE[:50_000])
    page.goto(server.url)
    plotted(page, 5)

    server.kill()
    expect(page.locator("#link")).to_have_text("Reconnecting")
    server.start()
    fed(client, "rng", NOISE[50_000:])
    expect(page.locator("#link")).to_have_text("Live")
    plotted(page, 10)

    server.stop()
    server.env["STREAMENTROPY_TOKEN"] = TOKEN
    server.start()
    expect(page.locator("#link")).to_have_text("Locked")
    assert page.reload().status == 401
    expect(page.locator(".card")).to_have_count(0)
    page.get_by_label("Token").fill("wrong")
    page.get_by_role("button", name="Unlock").click()
    expect(page.locator("#refusal")).to_contain_text("refused")
    page.get_by_label("Token").fill(TOKEN)
    page.get_by_role("button", name="Unlock").click()
    plotted(page, 10)
    page.reload()
    plotted(page, 10)
    page.get_by_role("button", name="Forget token").click()
    expect(page.locator(".card")).to_have_count(0)
    page.reload()
    expect(page.locator("#link")).to_have_text("Locked")
