"""Synthetic weather and instruments, and the hindcast of peaks on them."""

import numpy as np

from dstcast.engine.peak_hindcast import PeakHindcast
from dstcast.ground.chain import load_chain
from dstcast.ground.peaks.forecaster import PeakForecaster
from dstcast.ground.settings import GroundSettings
from dstcast.observations import Archive, Kind, Observations, Series
from dstcast.times import HOUR_S
from tests.support.synthetic import START_S, minutes, wind

HOURS = 14
ISSUE_S = START_S + 13 * HOUR_S
OTTAWA = {"latitude": 45.4, "longitude": -75.55}
METER = OTTAWA | {"source": "neutral.csv"}


def weather(stormy=False, count=HOURS * 60, **changes):
    """`stormy` is true or false, or either for each minute."""
    noise = np.random.default_rng(0).normal(size=(4, count))
    values = {
        "by_nt": np.where(stormy, -10 + 2 * noise[3], -4 + 0.4 * noise[3]),
        "bz_nt": np.where(stormy, -22 + 2 * noise[0], 1 + 0.4 * noise[0]),
        "speed_km_s": np.where(stormy, 700, 400) + 4 * noise[1],
        "density_cm3": np.where(stormy, 14, 5) * (1 + 0.04 * noise[2]),
    }
    return wind(minutes(count), **values | changes)


def current_a(size_a, count=HOURS * 60):
    return (size_a * np.random.default_rng(1).normal(size=count)).round(2)


def meter(gic_a, name="T1"):
    return Observations.of([(name, Series.build(Kind.GIC, minutes(len(gic_a)), gic_a=gic_a))])


def forecaster(**settings):
    ground = GroundSettings(**settings)
    return PeakForecaster.load(ground, load_chain(ground))


def hindcast(observations, first_s=ISSUE_S, last_s=None, heard=(), **settings):
    span = {"start_s": first_s, "end_s": (last_s or first_s) + 1}
    blocks = list(PeakHindcast(Archive(observations), forecaster(**settings), heard, **span))
    return {name: np.concatenate([block[name] for block in blocks]) for name in blocks[0]}


def row_of(columns, place, within_min=20):
    """The newest."""
    index = np.flatnonzero((columns["place"] == place) & (columns["within_min"] == within_min))[-1]
    return {name: values[index] for name, values in columns.items()}
