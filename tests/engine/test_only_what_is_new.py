"""A service that has been running reuses its last minute's work. A cold start has none to reuse."""

from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest

from dstcast.config import load_settings
from dstcast.daemon.assembly import Parts
from dstcast.engine.replay import replay
from dstcast.ground.peaks.wind import new_signaller, wind_features
from dstcast.kp.drivers import Minutes, derive_drivers, new_deriver
from dstcast.observations import Archive, Kind, Observations
from dstcast.solarwind.blinded import new_weigher
from dstcast.solarwind.picture import take_picture
from dstcast.store.database import Database
from dstcast.store.forecasts import forecast
from dstcast.store.kp import kp_forecast
from dstcast.store.peaks import peak_forecast
from dstcast.store.writer import Writer
from dstcast.times import DAY_S, MINUTE_S, parse_iso
from tests.support.service import read_table
from tests.support.shared import ace_with_dst, may_2024

SHOCK_S = parse_iso("2024-05-10T16:30Z")
BLINDED_S = parse_iso("2012-03-08T11:30Z")


def with_hole(observations, kind, start_s, end_s):
    def kept(series):
        return (series.time_s < start_s) | (series.time_s >= end_s) | (series.kind != kind)

    return Observations.of((name, series.take(kept(series))) for name, series in observations)


def test_each_minute_of_a_running_service_equals_a_cold_start(tmp_path):
    def last_rows(name, minutes_s):
        parts = Parts.load(load_settings(ground={"enabled": True}))
        with closing(Writer(Database(f"sqlite:///{tmp_path}/{name}"))) as writer:
            replay(archive, writer, parts.models, minutes_s, parts.stages)
            return [
                row | {"preliminary": None}
                for table in (forecast, kp_forecast, peak_forecast)
                for row in read_table(writer.database, table, table.c.issued_at == last_s)
            ]

    archive = may_2024()
    archive = replace(archive, observations=archive.observations.between(SHOCK_S - DAY_S, 2**40))
    last_s = SHOCK_S + 40 * MINUTE_S
    running = last_rows("running", range(SHOCK_S, last_s + 1, MINUTE_S))
    cold = last_rows("cold", [last_s])
    assert len(running) == len(cold) > 132
    for ours, theirs in zip(running, cold, strict=True):
        near = {n: pytest.approx(v, abs=1e-8) for n, v in theirs.items() if isinstance(v, float)}
        assert ours == theirs | near


@pytest.mark.parametrize(
    ("kind", "hole_min"),
    [(Kind.FIELD, 55), (Kind.FIELD, 175), (Kind.PLASMA, 55), (Kind.PLASMA, 355)],
)
@pytest.mark.parametrize(("year", "start_s"), [(2024, SHOCK_S), (2012, BLINDED_S)])
def test_reused_minutes_equal_fresh_ones_as_a_hold_runs_out_and_late_wind_comes(
    year, start_s, kind, hole_min
):
    whole = ace_with_dst(year).observations.between(start_s - 2 * DAY_S, start_s + DAY_S)
    holed = with_hole(whole, kind, start_s - hole_min * MINUTE_S, start_s + 15 * MINUTE_S)
    weigher, deriver, signaller = new_weigher(), new_deriver(), new_signaller()
    for minute in range(25):
        now_s = start_s + minute * MINUTE_S
        archive = Archive(holed if minute < 22 else whole)
        reused = take_picture(archive, now_s, weigher=weigher).minutes
        fresh = take_picture(archive, now_s).minutes
        np.testing.assert_array_equal(reused.quality, fresh.quality)
        np.testing.assert_allclose(reused.wind.stacked(), fresh.wind.stacked(), rtol=1e-9)

        of_kp, issued_s = Minutes.of(fresh, at_earth=False), np.array([now_s])
        channels = (derive_drivers(of_kp, kept).channels for kept in (deriver, None))
        np.testing.assert_allclose(*channels, rtol=1e-9, atol=1e-12)
        of_peaks = (wind_features(fresh, issued_s, 0, kept).values for kept in (signaller, None))
        np.testing.assert_allclose(*of_peaks, rtol=1e-9, atol=1e-12)
