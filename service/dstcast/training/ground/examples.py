"""Pairs of wind at L1 and the ground disturbance that followed it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields, replace

import numpy as np

from dstcast.arrays import Bools, Floats, Ints
from dstcast.ground.disturbance import (
    ROUNDING_NT2,
    field_steps_nt,
    floored_log,
    interval_rms,
    is_rounded,
)
from dstcast.ground.elman import elman_inputs
from dstcast.ground.ensemble import HISTORY, ensemble_features
from dstcast.ground.intervals import INTERVAL_S, LEAD_S, MINUTES, WindIntervals, archive_intervals
from dstcast.observations import Kind, Observations, Series
from dstcast.times import DAY_S, floor_to

VIEWS = 3
_DENSITY_LOG_SD = 0.4
_DENSITY_DRIFT_S = 3 * DAY_S


@dataclass(frozen=True)
class HoldOut:
    """Times that a fit must not see, at any station."""

    every_nth_week: int | None = None
    """ISO weeks whose number this divides."""
    spans_s: Sequence[tuple[int, int]] = ()

    def covers(self, time_s: Ints) -> Bools:
        covered = np.zeros(len(time_s), dtype=bool)
        if self.every_nth_week:
            covered |= iso_week(time_s) % self.every_nth_week == 0
        for start_s, end_s in self.spans_s:
            covered |= (time_s >= start_s) & (time_s < end_s)
        return covered

    def remove_from(self, observations: Observations) -> Observations:
        """Only the ground is hidden: earlier wind is an input, and tells nothing of a target."""
        return Observations.of(
            (name, s.take(~self.covers(s.time_s)) if s.kind is Kind.GROUND else s)
            for name, s in observations
        )


@dataclass(frozen=True)
class Examples:
    """Runs of consecutive intervals, each led in by a day without targets."""

    valid_s: Ints
    elman_inputs: Floats
    """(n, VIEWS, 10). View 0 is the wind as measured; the others have a density that drifts."""
    features: Floats
    log_rms: Floats
    """(n, 2), floored; NaN where there is no target or no usable wind."""
    rounding_nt2: Floats
    """(n, 2): what a record in whole nT adds to the mean square."""

    @property
    def has_target(self) -> Bools:
        return np.asarray(~np.isnan(self.log_rms).any(axis=1))

    @classmethod
    def joined(cls, parts: Sequence["Examples"]) -> "Examples":
        return cls(*(np.concatenate([getattr(p, f.name) for p in parts]) for f in fields(cls)))


def iso_week(time_s: Ints) -> Ints:
    days = time_s // DAY_S
    thursday = (days - (days + 3) % 7 + 3).astype("datetime64[D]")
    return np.asarray((thursday - thursday.astype("datetime64[Y]")).astype(np.int64) // 7 + 1)


def build_examples(
    observations: Observations,
    code: str,
    longitude: float,
    random: np.random.Generator,
    log_level: Floats,
    lead_s: int = LEAD_S,
) -> list[Examples]:
    """One for each stretch that both the station and the wind cover, raised by `log_level`."""
    gain = 10**log_level
    series = observations.get(Kind.GROUND, code)
    parts = []
    for first_s, count in runs_of_days(_minutes_with_wind(series, observations)):
        wind = archive_intervals(
            observations, first_s - lead_s - HISTORY * INTERVAL_S, HISTORY + count
        )
        valid_s = wind.start_s + lead_s
        steps_nt = field_steps_nt(series, int(valid_s[0]), len(wind) * MINUTES)
        wanted = wind.usable & (valid_s >= first_s)
        views = [wind, *(_with_drifting_density(wind, random) for _ in range(VIEWS - 1))]
        features = [ensemble_features(view, longitude, lead_s) for view in views]
        parts.append(
            Examples(
                valid_s,
                np.stack([elman_inputs(view, longitude) for view in views], axis=1),
                np.stack(features, axis=1, dtype=np.float32),
                np.where(wanted[:, None], floored_log(gain * interval_rms(steps_nt)), np.nan),
                is_rounded(steps_nt)[:, None] * ROUNDING_NT2 * gain**2,
            )
        )
    return parts


def _minutes_with_wind(series: Series, observations: Observations) -> Ints:
    wind_days = [field.time_s // DAY_S for field in observations.sources(Kind.FIELD).values()]
    return series.time_s[np.isin(series.time_s // DAY_S, np.concatenate([[], *wind_days]))]


def runs_of_days(time_s: Ints) -> Iterator[tuple[int, int]]:
    """The first interval and the number of intervals of each run of minutes with no long gap."""
    for run_s in np.split(time_s, np.flatnonzero(np.diff(time_s) > 2 * DAY_S) + 1):
        if len(run_s):
            first_s = floor_to(int(run_s[0]), INTERVAL_S)
            yield first_s, (int(run_s[-1]) - first_s) // INTERVAL_S + 1


def _with_drifting_density(wind: WindIntervals, random: np.random.Generator) -> WindIntervals:
    """Spacecraft, and years of one spacecraft, disagree on the density by a factor of two."""
    knots_s = np.arange(wind.start_s[0], wind.start_s[-1] + _DENSITY_DRIFT_S, _DENSITY_DRIFT_S)
    factor = np.exp(
        np.interp(wind.start_s, knots_s, random.normal(0, _DENSITY_LOG_SD, len(knots_s)))
    )
    return replace(
        wind, density_cm3=factor * wind.density_cm3, density_sd_cm3=factor * wind.density_sd_cm3
    )
