import json
from decimal import Decimal

import numpy as np
import pytest
from hapiclient import hapi
from hypothesis import given
from hypothesis import strategies as st

from dstcast.observations import Kind
from dstcast.store.forecasts import forecast
from dstcast.store.ground import ground_forecast, ground_place
from dstcast.store.observations import TABLES
from dstcast.times import parse_iso, to_datetime, to_iso
from dstcast.web.hapi.times import parse_time
from tests.web.site import NOW_S, QUIET_S

HOURS = {"dataset": "dst", "start": "2024-05-10T18Z", "stop": "2024-05-10T21Z"}
FILL = -1e31


@pytest.fixture
def fetch(tmp_path):
    def with_client(site, *request):
        options = {"cache": False, "usecache": False, "cachedir": str(tmp_path)}
        return hapi(f"{site.url}/hapi", *request, **options)

    return with_client


def test_the_client_reads_every_kind_of_dataset(site, fetch):
    ids = [entry["id"] for entry in fetch(site)["catalog"]]
    assert len(set(ids)) == len(ids)
    kinds = {(name.split("/")[0], name.split("/")[-1], "/station/" in name): name for name in ids}
    assert {kind[0] for kind in kinds} == {
        "dst",
        "l1",
        "forecast",
        "ground",
        "peaks",
        "kp",
        "providers",
    }
    for name in kinds.values():
        # Only BFE has a magnetometer.
        name = name.replace("UPS/nowcast", "BFE/nowcast")
        info = fetch(site, name)
        data, _ = fetch(site, name, "", info["sampleStartDate"], info["sampleStopDate"])
        times = [time.decode() for time in data["Time"]]
        assert times == sorted(set(times)) != [], name
        assert list(data.dtype.names) == [parameter["name"] for parameter in info["parameters"]]
        assert info["timeStampLocation"] == "begin"
        for parameter in info["parameters"]:
            assert parameter["units"] != ""
            assert parameter["fill"] is None or isinstance(parameter["fill"], str)
            assert ("length" in parameter) == (parameter["type"] in ("string", "isotime"))


def test_forecasts_are_arrays_over_the_horizon_and_reach_the_future(site, fetch):
    name = "forecast/dstcast/extrapolation"
    data, _ = fetch(site, name, "dst_nt,q05_nt", "2024-05-10T13Z", "2024-05-11T12Z")
    assert (data["Time"][0], data["Time"][-1]) == (b"2024-05-10T13:00:00Z", b"2024-05-11T03:00:00Z")
    expected = np.full((len(data), 6), FILL)
    column = forecast.c
    own = column.model == "dstcast", column.mode == "extrapolation", ~column.preliminary
    for row in site.rows(forecast, *own):
        if (hour := (row["valid_at"] - parse_iso("2024-05-10T13")) // 3600) >= 0:
            expected[hour, row["horizon_h"] - 1] = row["dst_nt"]
    np.testing.assert_allclose(data["dst_nt"], expected, rtol=1e-12)


def test_ground_values_are_those_of_the_api(site, fetch):
    data, _ = fetch(site, "ground/station/BFE/ensemble", "", "2024-131Z", "2024-132Z")
    rows = site.data("ground/forecast", place="BFE", quantity="dy_nt_min")
    assert data["dy_nt_min"] == pytest.approx([row["rms"] for row in rows])
    assert data["dy_nt_min_high95"] == pytest.approx([row["high95"] for row in rows])


def test_any_place_name_makes_a_usable_id(own_site, fetch):
    awkward = "Å, b/c&d"
    own_site.execute(
        *(
            table.update().where(table.c.place == "Example West").values(place=awkward)
            for table in (ground_place, ground_forecast)
        )
    )
    entry = next(entry for entry in fetch(own_site)["catalog"] if awkward in entry["title"])
    data, _ = fetch(own_site, entry["id"], "gic_a", "2024-05-10Z", "2024-05-11Z")
    rows = own_site.data("ground/forecast", kind="substation", place=awkward)
    assert data["gic_a"] == pytest.approx([row["rms"] for row in rows])


def test_a_minute_comes_from_the_active_spacecraft_or_else_a_backup(own_site, fetch):
    table = TABLES[Kind.FIELD]
    backup = {"source": "A, backup", "bz_nt": 99.0, "active": False, "feed": "x"}
    own_site.execute(
        table.update().where(table.c.measured_at == QUIET_S).values(bz_nt=None),
        *(
            table.insert().values(measured_at=minute_s, received_at=NOW_S, **backup)
            for minute_s in (QUIET_S, QUIET_S + 60)
        ),
    )
    data, _ = fetch(own_site, "l1/field", "", to_iso(QUIET_S), to_iso(QUIET_S + 120))
    assert list(data["source"]) == ["A, backup", "SYNTHETIC"]
    assert (data["bz_nt"][0], data["bx_nt"][0]) == (99, FILL)


def test_start_is_inclusive_and_stop_exclusive_under_either_name(one_site):
    def hours(**query):
        return [line[11:13] for line in one_site.get("/hapi/data", **query).text.splitlines()]

    assert hours(**HOURS) == ["18", "19", "20"]
    old = {"id": "dst", "time.min": "2024-131T18:00:00.001", "time.max": "2024-131T21:00:00.001"}
    assert hours(**old) == ["19", "20", "21"]


def test_header_subsets_and_no_data(one_site):
    def header_and_rows(**query):
        lines = one_site.get("/hapi/data", include="header", **query).text.splitlines()
        header = json.loads("".join(line[1:] for line in lines if line.startswith("#")))
        return header, [line for line in lines if not line.startswith("#")]

    header, rows = header_and_rows(**HOURS, parameters="vintage")
    info = one_site.get("/hapi/info", dataset="dst", parameters="vintage").json()
    assert header == info | {"format": "csv"}
    assert [parameter["name"] for parameter in info["parameters"]] == ["Time", "vintage"]
    assert rows[0] == "2024-05-10T18:00:00Z,1"
    tomorrow = HOURS | {"start": "2024-05-11", "stop": "2024-05-12"}
    header, rows = header_and_rows(**tomorrow)
    assert (header["status"]["code"], rows) == (1201, [])
    assert one_site.get("/hapi/data", **tomorrow).content == b""


@pytest.mark.parametrize(
    ("change", "http_status", "code"),
    [
        ({"dataset": None}, 400, 1400),
        ({"id": "dst"}, 400, 1400),
        ({"resolution": "1"}, 400, 1401),
        ({"start": "2024-02-30"}, 400, 1402),
        ({"start": None}, 400, 1402),
        ({"stop": "2024-05-10T21:00+01:00"}, 400, 1403),
        ({"stop": HOURS["start"]}, 400, 1404),
        ({"start": "1990"}, 400, 1405),
        ({"stop": "9999"}, 400, 1405),
        ({"dataset": "<b>kp"}, 404, 1406),
        ({"dataset": "forecast/nobody/simulation"}, 404, 1406),
        ({"parameters": "<b>kp"}, 404, 1407),
        ({"format": "binary"}, 400, 1409),
        ({"include": "footer"}, 400, 1410),
        ({"parameters": "vintage,dst_nt"}, 400, 1411),
        ({"parameters": "dst_nt,dst_nt"}, 400, 1411),
    ],
)
def test_each_fault_has_its_code(one_site, change, http_status, code):
    query = {name: value for name, value in (HOURS | change).items() if value is not None}
    response = one_site.get("/hapi/data", http_status, **query)
    assert (response.json()["HAPI"], response.json()["status"]["code"]) == ("3.3", code)
    assert response.headers["access-control-allow-origin"] == "*"
    assert "<b>" not in response.text


def test_too_long_a_period_is_refused(own_site):
    table = TABLES[Kind.FIELD]
    moved = {"measured_at": parse_iso("2024-01-01")}
    own_site.execute(table.update().where(table.c.measured_at == QUIET_S).values(moved))
    refusal = own_site.get("/hapi/data", 400, dataset="l1/field", start="2024-01", stop="2024-03")
    assert refusal.json()["status"]["code"] == 1408


def test_about_capabilities_and_wrong_ways_in(one_site):
    about = one_site.client.get("/hapi", follow_redirects=True).json()
    assert {"HAPI", "status", "id", "title", "contact"} <= about.keys()
    assert one_site.get("/hapi/capabilities").json()["outputFormats"] == ["csv"]
    assert one_site.get("/hapi/catalog", 400, x=1).json()["status"]["code"] == 1401
    assert one_site.get("/hapi/nothing", 404).json()["status"]["code"] == 1400
    assert one_site.client.post("/hapi/data").json()["status"]["code"] == 1400


@given(st.integers(0, 2**32), st.sampled_from(["%Y-%m-%d", "%Y-%j"]), st.sampled_from(["", "Z"]))
def test_times_may_be_cut_short_anywhere(time_s, date, zone):
    for clock, step_s in (("", 86400), ("T%H", 3600), ("T%H:%M", 60), ("T%H:%M:%S", 1)):
        text = to_datetime(time_s).strftime(date + clock) + zone
        assert parse_time(text) == time_s - time_s % step_s


def test_odd_times():
    assert parse_time("2024-05-10T24:00Z") == parse_iso("2024-05-11")
    assert parse_time("1970-01-01T00:00:00.000000001") == Decimal("1e-9")
    bad = (
        "",
        "0000",
        "2023-366",
        "2024-000",
        "2024-13",
        "2024-05T10",
        "2024-05-10T24:01",
        "9999-366",
    )
    assert [parse_time(text) for text in bad] == [None] * len(bad)
