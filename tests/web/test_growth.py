"""A page of forecasts costs the same however many other rows there are, in SQLite's own steps."""

import pytest

from dstcast.store.forecasts import FORECASTS, forecast
from dstcast.times import DAY_S, HOUR_S
from tests.web.site import FIRST_S, NOW_S, QUIET_S


def hundreds_of_steps(database, listing):
    ticks = []
    with database.read() as connection:
        driver = connection.connection.driver_connection
        driver.set_progress_handler(lambda: ticks.append(1), 100)
        assert listing.read(connection, FIRST_S, NOW_S, None, 1000)
        driver.set_progress_handler(None, 0)
    return len(ticks)


@pytest.mark.parametrize(
    ("wanted", "others_from_s"),
    [
        ({"model": ["dstcast"]}, FIRST_S - DAY_S),
        ({"valid_s": (0, NOW_S), "horizon_h": [1]}, FIRST_S - DAY_S),
        ({"preliminary": False}, QUIET_S + 1),
    ],
    ids=["a model's past", "earlier targets", "the minutes between the hours"],
)
def test_other_rows_are_not_walked(own_site, wanted, others_from_s):
    listing = FORECASTS.listing(**wanted)
    before = hundreds_of_steps(own_site.database, listing)
    cycle = own_site.rows(forecast, forecast.c.issued_at == NOW_S)
    others = [
        row | {"issued_at": issued_s, "valid_at": issued_s + (row["horizon_h"] - 1) * HOUR_S}
        for issued_s in range(others_from_s, others_from_s + 200)
        for row in cycle
    ]
    with own_site.database.engine.begin() as connection:
        connection.execute(forecast.insert(), others)
    assert hundreds_of_steps(own_site.database, listing) <= 1.2 * before + 2
