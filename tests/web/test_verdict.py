"""One verdict, in every place that gives one, on synthetic weather."""

import re
from html import unescape

import pytest

from dstcast.times import to_iso
from tests.support.command import dstcast
from tests.support.scenes import MISSING, NOW_S, STORM, backup, craft, dst
from tests.web.site import Site, fill_with_scene

SOUTHWARD = {"bz_nt": -15, "speed_km_s": 450, "density_cm3": 8}
STUCK = {"bx_nt": 3, "by_nt": -4, "bz_nt": 1, "exact": True}
SHOCK = {"by_nt": -14, "bz_nt": 6, "speed_km_s": 560, "density_cm3": 12}
SCENES = {
    "calm": ("calm", lambda: craft() | dst()),
    "calm on the backup": ("calm", lambda: craft("PRIME", (200, None, STUCK)) | backup() | dst()),
    "no wind": ("unsure", lambda: craft("PRIME", (40, None, MISSING)) | dst()),
    "stuck field": ("unsure", lambda: craft("PRIME", (40, None, STUCK)) | dst()),
    "frozen Dst": ("unsure", lambda: craft() | dst(*[-9] * 30)),
    "false Dst": ("unsure", lambda: craft() | dst(-400)),
    "disputed": ("unsure", lambda: craft() | backup("BACKUP", (40, None, STORM)) | dst()),
    "shock": ("storm_possible", lambda: craft("PRIME", (10, None, SHOCK)) | dst()),
    "southward": ("storm_expected", lambda: craft("PRIME", (150, None, SOUTHWARD)) | dst(-25)),
    "storm": ("storm_in_progress", lambda: craft("PRIME", (300, None, STORM)) | dst(-70, -120)),
}
# Any text, border or background whose green stands well above its red and not below its blue.
GREENS = """() => [...document.querySelectorAll("body *")].flatMap((node) => {
    const style = getComputedStyle(node);
    return [style.color, style.backgroundColor, style.borderTopColor, style.borderLeftColor];
}).filter((colour) => {
    const [red, green, blue] = colour.match(/[\\d.]+/g).map(Number);
    return green > red + 40 && green > blue;
}).length"""


@pytest.mark.parametrize("scene", SCENES)
def test_the_pages_the_api_the_command_and_the_alert_agree(scene, sqlite_url, visit):
    state, weather = SCENES[scene]
    fill_with_scene(sqlite_url, weather(), models=["dstcast"])
    with Site(sqlite_url, NOW_S) as site:
        verdict = site.get("/api/v1/verdict").json()
        assert verdict["state"] == state
        public = unescape(site.get("/public").text)
        assert re.search("<h1>(.*)</h1>", public)[1] == verdict["headline"]
        assert ("No storm is expected" in public) == (state == "calm")

        page = visit(site)
        page.wait_for_selector("#verdict h2")
        page.wait_for_selector("#state:not(:text('Connecting'))")
        assert page.inner_text("#verdict h2") == verdict["headline"]
        assert (page.evaluate(GREENS) > 0) == (state == "calm")
        assert ("No storm" in page.locator(".tile .badge").all_inner_texts()) == (state == "calm")
        page.close()

        if state == "storm_expected":
            [alert] = (a for a in site.data("alerts/open") if a["rule"] == "storm_forecast")
            assert alert["headline"].split(":")[0] in verdict["headline"]
        site.now_s = NOW_S + 600
        assert site.get("/api/v1/verdict").json()["state"] != "calm"
    printed = dstcast("forecast", "--database", sqlite_url, "--at", to_iso(NOW_S)).stdout
    assert printed.splitlines()[:2] == [verdict["headline"], verdict["reason"]]
