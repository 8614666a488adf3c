"""The page in headless Chromium, against a real service."""

import re

import numpy as np
import pytest
from playwright.sync_api import expect

import streamentropy as se
from tests.serving import Server

NOISE = np.random.default_rng(0).bytes(100_000)
TOKEN = "correct-horse"


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with Server(tmp_path_factory.mktemp("page")) as server:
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
    expect(page.locator(".log")).to_contain_text("Behaviour changed at 110,000")
    expect(page).to_have_title("(1) streamentropy")

    fed(client, "rng", np.random.default_rng(1).bytes(130_000))
    expect(page.locator(".badge")).to_have_text("No alerts")
    expect(page.locator(".log")).to_contain_text("No longer below 7 bits")


def test_the_statistics_are_a_click_away_and_the_chart_can_be_read_by_key(client, page, server):
    estimate = fed(client, "rng").estimate()
    page.goto(server.url)
    plotted(page, 10)
    page.get_by_text("McDiarmid bounds").click()
    cells = page.locator("tbody tr").first.locator("td")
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
    expect(page.locator("tbody").first.locator("tr")).to_have_count(5)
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
