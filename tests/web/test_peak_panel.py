from playwright.sync_api import expect

from tests.ground.psse_case import write_case
from tests.web.site import NOW_S, Site, fill_with_storm


def test_a_centre_in_canada_sees_its_own_region_and_not_sweden(visit, sqlite_url, tmp_path):
    here = {"latitude": 49.9, "longitude": -97.1}
    ground = {
        "grid": str(write_case(tmp_path)[0]),
        "limit_a": 5,
        "places": {"<b>Winnipeg</b>": here},
        "meters": {"Neutral 1": here | {"source": str(tmp_path / "none.csv")}},
    }
    fill_with_storm(sqlite_url, [NOW_S - 600, NOW_S], ground=ground, models=["persistence"])
    with Site(sqlite_url) as site:
        page = visit(site)
        expect(page.locator("#peaks tbody tr").first).to_contain_text("-1 (")
        expect(page.locator("#peaks tbody tr").last).to_contain_text("<b>Winnipeg</b>")
        expect(page.locator("#map .spot.transformer")).to_have_count(2)
        expect(page.locator("#peak-doubts")).to_contain_text("Meter Neutral 1: it is silent")
        expect(page.locator("#map .cell")).to_have_count(0)
        expect(page.locator("#ground-rms")).to_be_hidden()
