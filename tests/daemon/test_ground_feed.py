import json

from dstcast.observations import Kind
from dstcast.store.ground import ground_forecast
from dstcast.times import HOUR_S, MINUTE_S, to_iso
from tests.ground.synthetic import magnetometer, restless_wind
from tests.support.feed_server import FeedServer, status
from tests.support.service import Service
from tests.support.synthetic import START_S

GIN = "/GIN_V1/GINServices"
NOW_S = START_S + 6 * HOUR_S + 3 * MINUTE_S


def test_intermagnet_gives_a_nowcast_and_its_failure_stops_no_forecast(sqlite_url):
    series = magnetometer("WNG", 355).get(Kind.GROUND, "WNG")
    reply = {"datetime": [to_iso(time_s) for time_s in series.time_s]}
    reply |= dict(zip("XY", series.values.T.tolist(), strict=True))
    with FeedServer(restless_wind(400)) as server:
        server.answers[GIN] = json.dumps(reply).encode()
        settings = {"ground": {"intermagnet": ["WNG"]}, "feeds": {"intermagnet_url": server.url}}
        with Service(sqlite_url, server, **settings) as service:
            service.minute(NOW_S)
            server.answers[GIN] = status(503)
            service.minute(NOW_S + 10 * MINUTE_S)
            rows = service.rows(ground_forecast)
        assert len(server.asked(GIN)) >= 2
    nowcasts = [row for row in rows if row["model"] == "nowcast"]
    assert {row["place"] for row in nowcasts} == {"WNG", "wintoft_2005"}
    assert max(row["valid_at"] for row in nowcasts) == START_S + 340 * MINUTE_S
    issued_s = {row["issued_at"] for row in rows if row["model"] == "ensemble"}
    assert issued_s == {NOW_S, NOW_S + 10 * MINUTE_S}
