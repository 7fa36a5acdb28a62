"""The shipped Kp forecast, on synthetic wind and on real storms."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dstcast.engine.kp_hindcast import kp_hindcast
from dstcast.engine.kp_stage import KpStage
from dstcast.engine.replay import replay
from dstcast.kp import distribution
from dstcast.kp.model import KpModel
from dstcast.observations import GFZ, Archive, Kind, Observations, Series
from dstcast.store.kp import kp_forecast
from dstcast.times import DAY_S, HOUR_S, MINUTE_S, parse_iso
from dstcast.verify.kp import kp_report
from tests.support import synthetic
from tests.support.service import read_table
from tests.support.shared import ace_with_dst, captures, omni

MODEL = KpModel.load()
NOW_S = synthetic.START_S + DAY_S + 6 * HOUR_S


def hindcast(archive, start_s, end_s, **options):
    blocks = list(kp_hindcast(archive, MODEL, start_s=start_s, end_s=end_s, **options))
    return {name: np.concatenate([block[name] for block in blocks]) for name in blocks[0]}


def gusty(seed=0, strength=1.0):
    rng, time_s = np.random.default_rng(seed), synthetic.minutes(2 * 1440)

    def wander(mean, spread):
        return mean + spread * np.convolve(rng.normal(size=len(time_s)), np.ones(36) / 6, "same")

    field = {"by_nt": strength * wander(0, 3), "bz_nt": strength * wander(-2, 3)}
    plasma = {"speed_km_s": wander(450, 15), "density_cm3": wander(5, 0.5)}
    kp = Series.build(Kind.KP, time_s[::180], kp=rng.integers(3, 15, 16) / 3)
    dst = synthetic.dst(rng.integers(-30, -20, 48))
    return synthetic.wind(time_s, **field, **plasma) | Observations.of([(GFZ, kp)]) | dst


def test_no_forecast_sees_its_future():
    known = gusty().only(Kind.FIELD, Kind.PLASMA).between(0, NOW_S + HOUR_S)
    known |= gusty().only(Kind.KP).between(0, NOW_S) | gusty().only(Kind.DST).between(0, NOW_S + 1)
    one, other = (
        hindcast(Archive(gusty(seed) | known), NOW_S + HOUR_S, NOW_S + 2 * HOUR_S + 1)
        for seed in (1, 2)
    )
    first = one["issued_at"] == NOW_S + HOUR_S
    assert one["kp"][first].tolist() == other["kp"][first].tolist()
    assert one["kp"][~first].tolist() != other["kp"][~first].tolist()


def test_the_cycle_issues_what_the_hindcast_does(writer):
    archive, now_s = Archive(gusty()), NOW_S + HOUR_S
    replay(archive, writer, [], [now_s], {"kp": KpStage(MODEL)})
    rows = read_table(writer.database, kp_forecast)
    batch = hindcast(archive, now_s, now_s + 1)
    assert len(rows) == 6
    assert [row["kp"] for row in rows] == pytest.approx(batch["kp"], abs=0.011)


@pytest.mark.parametrize("strength", [0.3, 3, 10, 25])
def test_bands_and_chances_agree_with_each_other(strength):
    rows = hindcast(Archive(gusty(strength=strength)), NOW_S, NOW_S + 12 * HOUR_S)
    rows = {name: values[rows["model"] == "dstcast"] for name, values in rows.items()}
    band = np.array([rows[name] for name in ("q05", "q25", "q75", "q95")])
    assert (np.diff(band, axis=0, prepend=0, append=9) >= 0).all()
    own, reach = (np.array([rows[f"p_{r}g{g}"] for g in range(1, 6)]) for r in ("", "reach_"))
    for chances in (own, reach):
        assert (np.diff(chances, axis=0, prepend=1, append=0) <= 0).all()
    assert (reach >= own).all()
    assert (reach[:, 1::2] >= reach[:, ::2]).all()
    if strength >= 10:
        assert rows["kp"].mean() > 6


@given(st.lists(st.floats(-30, 30), min_size=18, max_size=18), st.integers(0, 27))
def test_nothing_below_the_observed_keeps_a_chance(outputs, third):
    chances = distribution.chances_from_outputs(np.array([[outputs]]), MODEL.edges[:1])[0, 0]
    raised = distribution.given_at_least(chances, np.full(3, round(third / 3, 2)))
    assert raised.sum(axis=1) == pytest.approx(1)
    assert not raised[:, :third].any()
    assert (raised @ distribution.VALUES >= chances @ distribution.VALUES - 1e-6).all()


def chance_of_g3(archive, hour):
    """Each five minutes of an hour, by wind alone."""
    rows = hindcast(archive, parse_iso(hour), parse_iso(hour) + 1, every_s=5 * MINUTE_S)
    return rows["p_reach_g3"][(rows["mode"] == "simulation") & (rows["horizon"] == 2)]


def test_the_blinded_shock_of_january_2026_is_seen_by_its_field():
    archive = captures("mag-7-day__2026-01-19*", "plasma-7-day__2026-01-19*")
    assert chance_of_g3(archive, "2026-01-19T18:00Z").max() < 0.1
    assert chance_of_g3(archive, "2026-01-19T19:00Z")[3:].min() >= 0.3


def test_a_great_storm_is_seen_with_its_plasma_blinded():
    shock_s = parse_iso("2024-10-10T14:47Z")
    real = ace_with_dst(2024).observations.between(shock_s - 3 * DAY_S, shock_s + DAY_S)
    plasma = real.get(Kind.PLASMA, "ACE").between(shock_s - 5 * HOUR_S, 2**62)
    values = plasma.values.copy()
    values[:, 1] = np.random.default_rng(0).normal(290, 4, len(values))
    blinded = Archive(real | Observations.of([("ACE", replace(plasma, values=values))]))
    assert chance_of_g3(blinded, "2024-10-10T15:00Z")[3:].min() >= 0.3


@pytest.mark.parametrize(
    ("source", "ceiling"),
    [(lambda: ace_with_dst(2024), 0.62), (lambda: omni(2024, 2024), 0.72)],
    ids=["minutes at L1", "hours at Earth"],
)
def test_the_shipped_fit_keeps_its_skill(source, ceiling):
    """These months are among its training data, so this guards the code and proves no skill."""
    report = kp_report(hindcast(source(), parse_iso("2024-04-01"), parse_iso("2024-06-01")))
    ours, _, persistence, *_ = report["scores"]
    assert ours["rmse"] < ceiling < persistence["rmse"]
    assert 0.88 < ours["band_holds"] < 0.98
