"""Archives as training examples, through the same code that feeds the model in service."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields, replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from dstcast.arrays import Bools, Floats, Ints, mean_by_bin
from dstcast.models.base import Mode
from dstcast.models.calibrated import dst_features, wind_features
from dstcast.models.calibrated.dst_features import DstHistory
from dstcast.models.calibrated.forecaster import Case
from dstcast.models.calibrated.model import make_case
from dstcast.observations import Archive, Kind
from dstcast.solarwind.averaging import BIN_S, BINS_PER_HOUR, HOURS_AHEAD
from dstcast.solarwind.fleet import DEFAULT_X_KM
from dstcast.solarwind.inputs import ARCHIVE_LATENCY_S, HORIZONS, Inputs, build_inputs
from dstcast.solarwind.propagate import travel_time_s
from dstcast.times import DAY_S, HOUR_S, MINUTE_S
from dstcast.training.calibrated import faults
from dstcast.training.plasma import blinding

_CHUNK_H = 365 * 24
_WARM_UP_H = 30 * 24
_COLD_H = 24
"""After a long gap the hours count from this on, much as the service's do after a cold start."""
_LONGEST_GAP_H = 10 * 24
_BLINDING_SHOCK = (15.0, 480.0)
"""The least field (nT) and speed (km/s) behind a shock whose particles could blind."""
_BLINDED_H_A_SHOCK = 1500
_MOST_BLINDINGS = 5
_LARGEST_ROTATION_DEG = 25.0
_LARGEST_SPEED_ERROR = 0.2


@dataclass(frozen=True)
class Examples:
    issued_s: Ints
    wind: Floats
    dst: Floats
    present_nt: Floats
    simulated_nt: Floats
    push_nt: Floats
    observed_nt: Floats
    """(rows, HORIZONS): the answers."""
    closed: Floats
    wind_given: Ints
    dst_age_h: Ints
    blinded: Bools
    has_field: Bools
    from_minutes: Bools
    plain: Bools
    """Issued on the hour from the archive as it is, with nothing degraded or made up."""

    def __len__(self) -> int:
        return len(self.issued_s)

    def __getitem__(self, rows: Bools | Ints) -> "Examples":
        return Examples(*(getattr(self, item.name)[rows] for item in fields(self)))

    def case(self, mode: Mode) -> Case:
        wind = wind_features.WindFeatures(
            self.wind, self.simulated_nt, self.push_nt, self.closed, self.wind_given
        )
        dst = dst_features.DstFeatures(self.dst, self.present_nt, self.dst_age_h)
        return make_case(mode, wind, dst)

    @classmethod
    def join(cls, parts: Sequence["Examples"]) -> "Examples":
        return cls(*(np.concatenate([getattr(p, f.name) for p in parts]) for f in fields(cls)))


@dataclass(frozen=True)
class _Variant:
    """One way of looking at a stretch of archive, and the share of its hours to keep."""

    share: float
    any_minute: bool = False
    made_up_transit: bool = False
    wind_faults: bool = False
    dst_faults: bool = False
    blinded: bool = False


_HOURLY_VARIANTS = (
    _Variant(1.0),
    _Variant(0.7, made_up_transit=True),
    _Variant(0.4, any_minute=True, made_up_transit=True, dst_faults=True),
    _Variant(0.3, any_minute=True, made_up_transit=True, wind_faults=True, dst_faults=True),
    _Variant(0.2, wind_faults=True, dst_faults=True),
)
_MINUTE_VARIANTS = (
    _Variant(1.0),
    _Variant(1.0, any_minute=True),
    _Variant(1.0, any_minute=True, dst_faults=True),
    _Variant(1.0, any_minute=True, wind_faults=True, dst_faults=True),
)
_BLINDED = _Variant(1.0, any_minute=True, dst_faults=True, blinded=True)


def make_examples(archives: Sequence[Archive], seed: int) -> Iterator[Examples]:
    """Examples from each archive, a stretch at a time. An hourly one vouches for the minutes."""
    reference = next((a for a in archives if a.wind_step_s == HOUR_S), None)
    for archive in archives:
        from_minutes = archive.wind_step_s == MINUTE_S
        for start_s, warm_up_h, hours in _stretches(archive):
            rng = np.random.default_rng([abs(seed), abs(start_s), archive.wind_step_s])
            end_s = start_s + (hours + HORIZONS) * HOUR_S
            part = replace(archive, observations=archive.observations.between(start_s, end_s))
            plain = build_inputs(part, start_s, hours)
            usable = np.arange(hours) >= warm_up_h
            if from_minutes and reference:
                usable &= ~disagreeing_days(plain, build_inputs(reference, start_s, hours))
            for variant in _MINUTE_VARIANTS if from_minutes else _HOURLY_VARIANTS:
                inputs = _vary(part, plain, variant, rng)
                yield _examples(part, inputs, usable, variant, rng)
            if from_minutes:
                yield from _blinded_examples(part, plain, usable, rng)


def _stretches(archive: Archive) -> Iterator[tuple[int, int, int]]:
    """The first hour, the warm-up and the whole length of each stretch of up to a year of wind."""
    heard = (series.time_s // HOUR_S for _, series in archive.observations.only(Kind.FIELD))
    hours = np.unique(np.concatenate([np.unique(of_source) for of_source in heard]))
    for run in np.split(hours, np.flatnonzero(np.diff(hours) > _LONGEST_GAP_H) + 1):
        first, end = int(run[0]), int(run[-1]) + 1
        for start in range(first + _COLD_H, end, _CHUNK_H):
            warm_up_h = min(start - first, _WARM_UP_H)
            yield (start - warm_up_h) * HOUR_S, warm_up_h, warm_up_h + min(end - start, _CHUNK_H)


def _blinded_examples(
    archive: Archive, plain: Inputs, usable: Bools, rng: np.random.Generator
) -> Iterator[Examples]:
    """The hours around each fast shock, with the plasma blinded.

    Shocks are chosen by their wind. Choosing by Dst would teach that blindness foretells a storm.
    """
    shocks_s = blinding.shock_times_s(archive, *_BLINDING_SHOCK).tolist()
    # Where shocks are dense, as in a file of storms, another showing costs little for each.
    showings = min(_MOST_BLINDINGS, math.ceil(len(shocks_s) * _BLINDED_H_A_SHOCK / len(plain)))
    for _ in range(showings):
        spells = blinding.faults_around(shocks_s, rng)
        during = np.zeros(len(plain), dtype=bool)
        for spell in spells:
            during |= (plain.issued_s > spell.start_s) & (plain.issued_s < spell.end_s + HOUR_S)
        inputs = _vary(blinding.blind(archive, spells, rng), plain, _BLINDED, rng)
        yield _examples(archive, inputs, usable & during, _BLINDED, rng)


def disagreeing_days(inputs: Inputs, reference: Inputs) -> Bools:
    """The hours of days whose field is turned about the x axis, or whose speed is far off."""
    day = inputs.hour_s // DAY_S - inputs.hour_s[0] // DAY_S
    ours, theirs = inputs.measured, reference.measured
    along, across, speed_error = (
        mean_by_bin(day, values, int(day[-1]) + 1)[day]
        for values in (
            ours.by_nt * theirs.by_nt + ours.bz_nt * theirs.bz_nt,
            ours.bz_nt * theirs.by_nt - ours.by_nt * theirs.bz_nt,
            np.abs(ours.speed_km_s / theirs.speed_km_s - 1),
        )
    )
    turned: Bools = np.abs(np.degrees(np.arctan2(across, along))) > _LARGEST_ROTATION_DEG
    return np.asarray(turned | (speed_error > _LARGEST_SPEED_ERROR))


def _vary(archive: Archive, plain: Inputs, variant: _Variant, rng: np.random.Generator) -> Inputs:
    start_s, hours = int(plain.hour_s[0]), len(plain)
    if variant.wind_faults:
        archive = faults.scale_wind(archive, faults.random_wind_faults(hours, rng), start_s)
    if variant.made_up_transit:
        after_s = rng.integers(HOUR_S, size=hours) * variant.any_minute
        return with_made_up_transit(build_inputs(archive, start_s, hours), after_s)
    if not (variant.any_minute or variant.wind_faults):
        return plain
    after_s = MINUTE_S * rng.integers(60, size=hours) * variant.any_minute
    return build_inputs(archive, start_s, hours, after_s=after_s)


def with_made_up_transit(inputs: Inputs, after_s: Ints) -> Inputs:
    """For training only: let hourly inputs see as far ahead as a spacecraft at L1 would.

    The great storms are older than the real-time minutes, and this is how the network meets one
    with wind in transit.
    """
    seen_s = after_s + travel_time_s(np.array(DEFAULT_X_KM), inputs.wind.speed_km_s)
    last_bin = np.minimum((seen_s - ARCHIVE_LATENCY_S) // BIN_S, HOURS_AHEAD * BINS_PER_HOUR - 1)
    bins = np.arange(HOURS_AHEAD * BINS_PER_HOUR)
    rows = np.arange(len(inputs))

    def coming(hourly: Floats) -> Floats:
        later = np.append(hourly, [np.nan] * HOURS_AHEAD)[rows[:, None] + 1 + bins // BINS_PER_HOUR]
        # Five minutes of an hour would not tell its mean, so an hour shows only once half is seen.
        half_seen = bins // BINS_PER_HOUR * BINS_PER_HOUR + 2 <= last_bin[:, None]
        return np.where((bins <= last_bin[:, None]) & half_seen, later, np.nan)

    return replace(inputs, ahead_fine=inputs.measured.map(coming))


def _examples(
    archive: Archive, inputs: Inputs, usable: Bools, variant: _Variant, rng: np.random.Generator
) -> Examples:
    _, wind = wind_features.wind_features(wind_features.initial_memory(), inputs)
    _, each = dst_features.extend_history(
        dst_features.initial_history(), inputs.dst_nt, wind.simulated_nt
    )
    dst_nt = archive.observations.dst.on_grid(int(inputs.hour_s[1]), len(inputs) + HORIZONS - 1)
    observed_nt = sliding_window_view(dst_nt[:, 0], HORIZONS)
    rows = usable & ~np.isnan(observed_nt.sum(axis=1) + inputs.dst_nt)
    rows &= rng.random(len(rows)) < variant.share
    n = int(rows.sum())
    histories = DstHistory(each.residual_nt[rows], each.simulated_nt[rows])
    deviation_nt = np.zeros(n)
    if variant.dst_faults:
        histories, deviation_nt = faults.random_dst_faults(histories, observed_nt[rows, 0], rng)
    dst = dst_features.dst_features(histories, deviation_nt)
    return Examples(
        issued_s=inputs.issued_s[rows],
        wind=wind.values[rows].astype(np.float32),
        dst=dst.values.astype(np.float32),
        present_nt=dst.present_nt.astype(np.float32),
        simulated_nt=wind.simulated_nt[rows].astype(np.float32),
        push_nt=wind.push_nt[rows].astype(np.float32),
        observed_nt=observed_nt[rows].astype(np.float32),
        closed=wind.closed[rows].astype(np.float16),
        wind_given=wind.given[rows],
        dst_age_h=dst.age_h,
        blinded=np.full(n, variant.blinded),
        has_field=inputs.field_usable[rows],
        from_minutes=np.full(n, archive.wind_step_s == MINUTE_S),
        plain=np.full(n, variant == _Variant(1.0)),
    )
