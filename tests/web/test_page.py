"""Both pages in headless Chromium."""

import csv
import re
from contextlib import closing
from decimal import ROUND_HALF_UP, Decimal

import pytest
from playwright.sync_api import expect

from dstcast.store.alerts import alert_message
from dstcast.store.database import Database
from dstcast.store.forecasts import forecast
from dstcast.store.health import cycle
from dstcast.times import HOUR_S, to_iso
from tests.support import scenes
from tests.web.site import NOW_S, PHONE, QUIET_S, WALL, Site, fill_with_scene

expect.set_options(timeout=60_000)


def poll(page):
    """What the page does when it is looked at again, and otherwise every few seconds."""
    page.evaluate("document.dispatchEvent(new Event('visibilitychange'))")


def shown(dst_nt):
    """As the page rounds: halves away from zero, and no sign on a zero."""
    return str(int(Decimal(dst_nt).to_integral_value(ROUND_HALF_UP))).replace("-", "−")


def test_the_wall_shows_the_storm_on_one_screen(one_site, visit):
    page = visit(one_site)
    leading = one_site.data("forecast/latest")[:6]
    lowest = min(leading, key=lambda row: row["dst_nt"])
    observed_nt = one_site.data("observations/dst")[-1]["dst_nt"]
    expect(page.locator("#present .big")).to_have_text(f"{shown(observed_nt)}nT")
    expect(page.locator("#present .badge")).to_have_text(re.compile("Intense storm|Superstorm"))
    expect(page.locator("#forecast .big")).to_have_text(f"{shown(lowest['dst_nt'])}nT")
    expect(page.locator("#forecast")).to_contain_text(f"band {shown(lowest['q05_nt'])} to")
    expect(page.locator("#lead .big")).to_have_text(f"{lowest['l1_lead_time_min']:.0f}min")
    expect(page.locator("#clock")).to_have_text("2024-05-1022:34UTC")
    expect(page.locator("#horizons tbody tr").first).to_contain_text("22:00")
    expect(page.locator("#alerts .alert")).to_have_count(len(one_site.data("alerts/open")))
    expect(page.locator("#inputs tbody tr").first).to_have_text("Magnetic fieldSYNTHETIC5 min● ok")
    expect(page.locator(".banner:visible", has_not_text="Severe-storm")).to_have_count(0)
    expect(page.locator("#kp-now .figure")).to_have_text("9−G4 severe")
    expect(page.locator("#kp-next .chance").first).to_have_text("G3 strong>99%")
    expect(page.locator("#days .day").first).to_contain_text(
        "Today G3 watchKp to 7Came true 10 of 22"
    )
    expect(page.locator("#days .body")).to_contain_text("CME was due 10 May 20:20 ± 13 h")
    expect(page.locator("#kp canvas")).to_have_count(1)
    box = page.locator("#wall").bounding_box()
    assert box["y"] + box["height"] <= WALL["height"]

    expect(page.locator("#models canvas")).to_have_count(1 + 4)
    expect(page.locator("#scores tbody tr")).to_have_count(6)
    expect(page.locator("#outlook canvas")).to_have_count(1)
    expect(page.locator("#map .cell")).to_have_count(88)
    expect(page.locator("#ground-scores tbody tr")).to_have_count(2)
    worst = one_site.data("peaks/latest")[4]["place"]  # After the two stations' four rows.
    expect(page.locator("#peaks tbody tr").first).to_contain_text(worst)
    expect(page.locator("#ground-now")).to_contain_text(f"Peak GIC, {worst}")
    expect(page.locator("#ground-now")).to_be_in_viewport(ratio=1)

    # The last of the axis's 30 hours is the sixth horizon.
    plot = page.locator("#dst .u-over")
    plot.hover(position={"x": plot.bounding_box()["width"] * 29.5 / 30, "y": 50})
    tip = f"11 May 03:00–04:00forecast {shown(leading[5]['dst_nt'])}90% band"
    expect(page.locator("#dst .tip")).to_contain_text(tip)


def test_a_phone_follows_the_servers_time_into_an_outage(one_site, visit):
    one_site.now_s = QUIET_S
    page = visit(one_site, viewport=PHONE)
    expect(page.locator("#present .badge")).to_have_text("No storm")
    expect(page.locator("#alerts .alert")).to_have_text([re.compile("watch: G3")])
    expect(page.locator("#scores tbody tr").first).to_be_visible()
    assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]

    one_site.now_s = NOW_S + 5 * HOUR_S
    expect(page.locator(".banner.alarm")).to_contain_text("Forecast is staleThe newest is 5 h old")
    expect(page.locator("#present .badge")).to_have_text("7 h old")
    expect(page.locator("#alerts")).to_contain_text("not an all-clear")
    expect(page.locator("#ground > .heading")).to_contain_text("Stale")
    expect(page.locator("#ground-now")).to_have_text("On the groundThe forecast is stale.")
    expect(page).to_have_title(re.compile("STALE"))
    assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]


def test_lost_wind_is_loud_while_forecasts_go_on(sqlite_url, visit):
    weather = scenes.craft("PRIME", (39, None, scenes.MISSING)) | scenes.dst()
    fill_with_scene(sqlite_url, weather)
    with Site(sqlite_url, scenes.NOW_S) as site:
        page = visit(site, viewport=PHONE)
        words = "Inputs are staleMagnetic field is 40 min old. Plasma is 40 min old."
        expect(page.locator("#banners .warning")).to_contain_text(words)
        expect(page.locator("#state")).to_contain_text("Degraded")
        expect(page.locator("#lead .badge")).to_have_text("Wind is stale")
        expect(page.locator("#wind figcaption b")).to_have_text(["no fresh data"] * 3)


def test_a_superstorms_table_fits_a_phone(own_site, visit):
    certain = {f"p_below_{level}": 0.999 for level in (50, 100, 250)}
    own_site.execute(forecast.update().values(dst_nt=-444, q05_nt=-666, q95_nt=-333, **certain))
    table = visit(own_site, viewport=PHONE).locator("#horizons")
    expect(table).to_contain_text("−444−666 to −333>99%>99%>99%")
    assert table.evaluate("box => box.scrollWidth <= box.clientWidth")


def test_the_past_opens_as_it_was_forecast_and_downloads(one_site, visit):
    page = visit(one_site, "/?hours=12", PHONE)
    page.fill("#at", "2024-05-10 17:20")
    page.press("#at", "Enter")
    then = one_site.data("forecast/latest", at="2024-05-10T17:20Z")[:6]
    expect(page.locator(".banner.past")).to_contain_text("2024-05-10 17:20 UTC")
    expect(page.locator("#horizons tbody b")).to_have_text([shown(row["dst_nt"]) for row in then])
    expect(page.locator("#present")).to_contain_text("16:00–17:00")

    page.click("#downloads summary")
    with page.expect_download() as download:
        page.get_by_text("Hourly forecasts").click()
    rows = list(csv.DictReader(download.value.path().read_text().splitlines()))
    assert rows[-1]["issued_at"] == "2024-05-10T17:00:00Z"
    assert len(rows) == 7 * 6 * 6

    page.click("#earlier")
    expect(page.locator("#clock")).to_contain_text("16:20")
    page.go_back()
    expect(page.locator("#clock")).to_contain_text("17:20")
    page.fill("#at", "teatime")
    page.press("#at", "Enter")
    expect(page.locator(".banner.alarm")).to_contain_text("'teatime' is not a time")
    page.click("#live")
    expect(page.locator("#state")).to_contain_text("Forecasting")


def test_a_lost_connection_is_loud_until_it_is_back(storm_sqlite, visit):
    with Site(storm_sqlite, api_token="secret") as site:
        page, public = visit(site, "/", PHONE, login="wall:secret@"), visit(site, "/public", PHONE)
        expect(page.locator("#state")).to_contain_text("Forecasting")
        expect(public.locator("#offline")).to_be_hidden()
    poll(page)
    poll(public)
    expect(public.locator("#offline")).to_be_visible()
    expect(page.locator(".banner.alarm")).to_contain_text("Connection lost")
    expect(page.locator("main")).to_have_css("opacity", "0.45")
    with Site(storm_sqlite, NOW_S + 60, port=site.port, api_token="secret"):
        poll(page)
        poll(public)
        expect(public.locator(".time")).to_have_text("10 May 2024, 22:35 UTC")
        expect(public.locator("#offline")).to_be_hidden()
        expect(page.locator("#clock")).to_contain_text("22:35")
        expect(page.locator(".banner.alarm")).to_have_count(0)


@pytest.mark.first_start
def test_no_database_and_then_an_empty_one(sqlite_url, visit):
    with Site(sqlite_url) as site:
        page = visit(site, viewport=PHONE)
        expect(page.locator(".banner.alarm")).to_contain_text("does not exist yet")
        with closing(Database(sqlite_url)) as database:
            database.migrate()
        poll(page)
        expect(page.locator(".banner.alarm")).to_contain_text("None has been issued yet")
        expect(page.locator("#present .big")).to_have_text("–")
        assert not re.search("NaN|undefined|null", page.inner_text("body"))


def test_a_demo_a_stand_in_and_outside_text_are_shown_for_what_they_are(own_site, visit):
    markup = "<img src=x onerror=alert(1)>"
    own_site.execute(
        cycle.update().values(origin="demo"),
        forecast.delete().where(forecast.c.model == "dstcast"),
        forecast.update().values(spacecraft=markup),
        alert_message.update().values(headline=markup),
    )
    page = visit(own_site, f"/?at={to_iso(NOW_S)}", PHONE)
    expect(page.locator(".banner.exercise")).to_contain_text("synthetic")
    expect(page.locator("#forecast")).to_contain_text("Stand-in model: obrien_mcpherron")
    expect(page.locator("#chances")).to_contain_text("gives no probabilities")
    expect(page.locator("#lead")).to_contain_text(markup)
    expect(page.locator("#alerts .alert").first).to_contain_text(markup)
    assert "synthetic" in own_site.get("/public").text
    assert "synthetic" in own_site.get("/hapi/info", dataset="dst").json()["description"]
