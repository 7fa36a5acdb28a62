"""An invented storm for the demo: a shock, a turbulent sheath and a magnetic cloud, repeating."""

from collections.abc import Mapping

import numpy as np

from dstcast.arrays import Floats
from dstcast.daemon.synthetic_outlook import synthetic_outlook
from dstcast.feeds.poller import Poll
from dstcast.feeds.schedule import FeedStatus
from dstcast.kp_scale import KP_INTERVAL_S, to_thirds
from dstcast.observations import KYOTO, Delivery, Kind, Observations, Series
from dstcast.solarwind.inputs import ARCHIVE_LATENCY_S
from dstcast.times import DAY_S, HOUR_S, MINUTE_S, Clock, floor_to

SPACECRAFT = "SYNTHETIC"
_PERIOD_MIN = 6 * 24 * 60
_HISTORY_S = 3 * DAY_S
_TRAVEL_MIN = 35
# Hours after the shock, then By and Bz (nT), their scatter, density (cm⁻³) and speed (km/s).
_COURSE = np.array(
    [
        (0, -3, 1, 1.2, 5, 410),
        (0.03, -12, -9, 4, 19, 690),
        (1.5, -14, -15, 6, 24, 720),
        (2.5, 10, -8, 7, 21, 730),
        (3.5, 18, -29, 2, 11, 740),
        (7, 6, -35, 1.5, 7, 710),
        (11, -20, -16, 1.5, 5, 670),
        (16, -19, 9, 1.5, 4, 630),
        (24, -6, 7, 2, 3, 560),
        (48, -3, 1, 1.5, 4, 450),
        (144, -3, 1, 1.2, 5, 410),
    ]
)


class SyntheticStorm:
    """Stands in for the feeds, and publishes each sample as late as they would."""

    def __init__(self, clock: Clock, shock_s: int) -> None:
        self._clock = clock
        self._shock_s = floor_to(shock_s, MINUTE_S)
        self._wind = _wind(np.random.default_rng(1989))
        self._dst_nt = _hourly_running_dst_nt(self._wind)
        self._disturbance = _disturbance_in_kp(self._wind)

    def poll(self, before: Mapping[str, FeedStatus], known: Observations) -> Poll:
        now_s = self._clock()
        since_s = known.newest_usable_s(Kind.DST) or floor_to(now_s - _HISTORY_S, HOUR_S)
        minute_s = np.arange(since_s, now_s - ARCHIVE_LATENCY_S + 1, MINUTE_S)
        hour_s = np.arange(since_s, now_s - HOUR_S + 1, HOUR_S)
        minutes, hours = ((s - self._shock_s) // MINUTE_S % _PERIOD_MIN for s in (minute_s, hour_s))
        wind = {name: values[minutes] for name, values in self._wind.items()}
        series = [
            (SPACECRAFT, Series.build(Kind.FIELD, minute_s, active=1, **wind)),
            (SPACECRAFT, Series.build(Kind.PLASMA, minute_s, active=1, **wind)),
            (SPACECRAFT, Series.build(Kind.POSITION, hour_s, x_km=1.5e6)),
            (KYOTO, Series.build(Kind.DST, hour_s, dst_nt=self._dst_nt[hours])),
            (SPACECRAFT, self._kp_so_far(since_s, now_s)),
        ]
        period_s = _PERIOD_MIN * MINUTE_S
        nearest_shock_s = self._shock_s + round((now_s - self._shock_s) / period_s) * period_s
        outlook = synthetic_outlook(nearest_shock_s, now_s)
        return Poll([Delivery("synthetic", Observations.of(series))], [], [], [outlook])

    def _kp_so_far(self, since_s: int, now_s: int) -> Series:
        starts_s = np.arange(floor_to(since_s, KP_INTERVAL_S), now_s + 1, KP_INTERVAL_S)
        minute_s = np.minimum(starts_s[:, None] + np.arange(0, KP_INTERVAL_S, MINUTE_S), now_s)
        kp = self._disturbance[(minute_s - self._shock_s) // MINUTE_S % _PERIOD_MIN].max(axis=1)
        running = starts_s + KP_INTERVAL_S > now_s
        return Series.build(Kind.KP, starts_s, kp=to_thirds(kp), part_interval=running)


def _wind(random: np.random.Generator) -> dict[str, Floats]:
    def wobble() -> Floats:
        kernel = np.exp(-np.arange(120) / 20)
        noise = np.convolve(random.standard_normal(_PERIOD_MIN + 119), kernel, "valid")
        return np.asarray(noise / noise.std())

    hours = np.arange(_PERIOD_MIN) / 60
    by, bz, scatter, density, speed = (np.interp(hours, _COURSE[:, 0], c) for c in _COURSE.T[1:])
    field = {"bx_nt": 2 + scatter * wobble()}
    field |= {"by_nt": by + scatter * wobble(), "bz_nt": bz + scatter * wobble()}
    return field | {
        "bt_nt": np.linalg.norm(list(field.values()), axis=0),
        "density_cm3": density * np.exp(0.12 * wobble()),
        "speed_km_s": speed + 6 * wobble(),
        "temperature_k": 0.5 * speed**2 * np.exp(0.2 * wobble()),
    }


def _disturbance_in_kp(wind: Mapping[str, Floats]) -> Floats:
    """An invented measure of each minute at Earth, whose highest value in three hours is Kp."""
    drive = wind["speed_km_s"] * (np.maximum(-wind["bz_nt"], 0) + 0.25 * wind["bt_nt"]) / 1000
    lasting = np.convolve(np.append(drive[-29:], drive), np.ones(30) / 30, "valid")
    return np.minimum(2.35 * np.log1p(1.3 * np.roll(lasting, _TRAVEL_MIN)), 9)


def _hourly_running_dst_nt(wind: Mapping[str, Floats]) -> Floats:
    """The mean of the hour from each minute, by a ring-current equation that no model shares."""
    speed = np.roll(wind["speed_km_s"], _TRAVEL_MIN)
    electric_mv_m = speed * np.maximum(-np.roll(wind["bz_nt"], _TRAVEL_MIN), 0) / 1000
    pressure_npa = 1.67e-6 * np.roll(wind["density_cm3"], _TRAVEL_MIN) * speed**2
    ring_nt = [-8.0]
    for driver in electric_mv_m[1:].tolist():
        decay_h = 5 + 11 / (1 + driver / 3)
        ring_nt.append(ring_nt[-1] - (3.4 * driver**0.95 + ring_nt[-1] / decay_h) / 60)
    dst_nt = np.array(ring_nt) + 8 * np.sqrt(pressure_npa) - 12
    return np.convolve(np.append(dst_nt, dst_nt[:59]), np.ones(60) / 60, "valid").round()
