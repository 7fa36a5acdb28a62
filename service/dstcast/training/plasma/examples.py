"""Minutes of wind, whole and blinded, as evidence with the right answer beside it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields, replace

import numpy as np

from dstcast.arrays import Bools, Floats, trailing_count
from dstcast.files.merging import as_minutes
from dstcast.observations import MEASURED, Archive, Kind, Observations, Series
from dstcast.solarwind.fleet import screen_fleet
from dstcast.solarwind.merge import merge_as_read
from dstcast.solarwind.plasma_evidence import gather_evidence
from dstcast.solarwind.trailing import trailing_means
from dstcast.solarwind.wind import Wind
from dstcast.times import DAY_S, HOUR_S, MINUTE_S, floor_to
from dstcast.training.plasma import blinding

_STRETCH_S = 30 * DAY_S
_KEPT_IN_CALM = 0.025
_STRONG_NT = 12.0
_TRUE_DENSITY_RATIO = (0.9, 1.4)
"""A stretch teaches the density only if it is this near the hourly archive's."""
_SMOOTH_SHARE = 0.3
_FAULTS_ANYWHERE = 4
_REAL_FAULT_SHOWINGS = 8


@dataclass(frozen=True)
class Examples:
    field: Floats
    plasma: Floats
    blinded: Bools
    log_plasma: Floats
    """(rows, 2): the true speed and density, or NaN where they are not known well."""

    @classmethod
    def join(cls, parts: Sequence["Examples"]) -> "Examples":
        return cls(*(np.concatenate([getattr(p, f.name) for p in parts]) for f in fields(cls)))


def make_examples(
    hourly: Archive, minutes: Archive, rng: np.random.Generator
) -> Iterator[Examples]:
    """The hourly archive tells which minutes were healthy, and lends some smooth wind."""
    field = minutes.observations.only(Kind.FIELD)
    for start_s in range(floor_to(field.oldest_s or 0, DAY_S), field.newest_s or 0, _STRETCH_S):
        heard = field.between(start_s, start_s + _STRETCH_S)
        if heard.oldest_s is None or heard.newest_s is None:
            continue
        span = (floor_to(heard.oldest_s, HOUR_S), floor_to(heard.newest_s, HOUR_S) + HOUR_S)
        reference = as_minutes(replace(hourly, observations=hourly.observations.between(*span)))
        archive = Archive(minutes.observations.between(*span))
        truth, read = _wind(reference, span), _wind(archive, span)
        healthy = ~_really_blinded(read, truth)
        log_plasma = _true_log_plasma(read, truth)
        yield _examples(read, healthy, np.zeros_like(healthy), log_plasma, rng)
        if (wrong := ~healthy & (read.speed_km_s < 0.75 * truth.speed_km_s)).any():
            for _ in range(_REAL_FAULT_SHOWINGS):
                yield _examples(read, wrong, wrong, np.full_like(log_plasma, np.nan), rng)
        shocks_s = blinding.shock_times_s(archive, _STRONG_NT, 450.0)
        for _ in range(3 if len(shocks_s) else 1):
            yield _blinded(archive, span, shocks_s.tolist(), healthy, rng)
        if rng.random() < _SMOOTH_SHARE or len(shocks_s):
            yield from _smooth(reference, span, shocks_s.tolist(), rng)


def _wind(archive: Archive, span: tuple[int, int]) -> Wind:
    return merge_as_read(screen_fleet(archive.observations, *span), archive.observations).wind


def _really_blinded(read: Wind, truth: Wind) -> Bools:
    """Hours around those in which the speed was far below the hourly archive's."""
    (ratio,) = trailing_means(read.speed_km_s / truth.speed_km_s, (180,))
    wrong = trailing_count(ratio < 0.78, 360) > 0
    return np.asarray(trailing_count(wrong[::-1], 240)[::-1] > 0)


def _true_log_plasma(read: Wind, truth: Wind) -> Floats:
    ratios = read.density_cm3 / truth.density_cm3
    ratio = np.nanmedian(ratios) if np.isfinite(ratios).any() else np.nan
    if not _TRUE_DENSITY_RATIO[0] < ratio < _TRUE_DENSITY_RATIO[1]:
        ratio = np.nan
    return np.column_stack([np.log(read.speed_km_s), np.log(read.density_cm3 / ratio)])


def _blinded(
    archive: Archive,
    span: tuple[int, int],
    shocks_s: list[int],
    healthy: Bools,
    rng: np.random.Generator,
    *,
    smooth: bool = False,
) -> Examples:
    times_s = [*rng.integers(*span, _FAULTS_ANYWHERE).tolist(), *shocks_s]
    faults = blinding.faults_around(times_s, rng)
    read = _wind(blinding.blind(archive, faults, rng), span)
    time_s = np.arange(*span, MINUTE_S)
    blinded, near = np.zeros((2, len(time_s)), dtype=bool)
    for fault in faults:
        blinded |= (time_s >= fault.start_s) & (time_s < fault.end_s)
        near |= (time_s >= fault.start_s) & (time_s < fault.end_s + 3 * HOUR_S)
    if smooth:
        error = np.abs(np.log(read.speed_km_s / _wind(archive, span).speed_km_s))
        # Hourly means hide when the field and the speed stepped, so only a gross fault can show.
        near &= ~(blinded & (error > 0.3) & (read.bt_nt < _STRONG_NT))
        blinded &= (error > 0.4) & (read.bt_nt > 2 * _STRONG_NT)
    return _examples(read, healthy & near, blinded, np.full((len(time_s), 2), np.nan), rng)


def _smooth(
    reference: Archive, span: tuple[int, int], shocks_s: list[int], rng: np.random.Generator
) -> Iterator[Examples]:
    """Hourly means given as minutes, as `replay` gives them: a steady speed is no fault here."""

    def with_noise(series: Series) -> Series:
        if series.kind not in (Kind.FIELD, Kind.PLASMA):
            return series
        values = series.values.copy()
        size = 10 ** rng.uniform(-3.5, -1.3) * (1.0 if series.kind is Kind.FIELD else 0.4)
        measured = values[:, : len(MEASURED[series.kind])]
        measured *= np.exp(rng.normal(0, size, measured.shape))
        return replace(series, values=values)

    archive = Archive(Observations.of((name, with_noise(s)) for name, s in reference.observations))
    read = _wind(archive, span)
    every = np.ones(len(read.bz_nt), dtype=bool)
    log_plasma = _true_log_plasma(read, read)
    log_plasma[rng.random(len(every)) > _SMOOTH_SHARE] = np.nan
    yield _examples(read, every, ~every, log_plasma, rng)
    for _ in range(2):
        yield _blinded(archive, span, shocks_s, every, rng, smooth=True)


def _examples(
    read: Wind, wanted: Bools, blinded: Bools, log_plasma: Floats, rng: np.random.Generator
) -> Examples:
    """A sample of the wanted minutes, with far more of those in a strong or a rising field."""
    for name in ("density_cm3", "temperature_k"):
        if rng.random() < 0.1:
            read = replace(read, **{name: np.full(len(wanted), np.nan)})
    # After an outage, as after a cold start, there is no history to judge by.
    back = rng.integers(len(wanted))
    since_outage = np.arange(len(wanted)) - back
    lost = (since_outage < 0) & (since_outage > -600)
    read = read.map(lambda values: np.where(lost, np.nan, values))
    evidence = gather_evidence(read)
    hour_nt, now_nt = trailing_means(read.bt_nt, (60, 5))
    strength = np.maximum(now_nt / 8, 1) ** 2 * np.where(now_nt > 1.4 * hour_nt, 4, 1)
    strength[back : back + 120] *= 10
    rows = wanted & evidence.has_field & ~np.isnan(read.speed_km_s)
    rows &= rng.random(len(rows)) < _KEPT_IN_CALM * strength
    return Examples(
        evidence.field.T[rows],
        evidence.plasma.T[rows],
        blinded[rows],
        log_plasma[rows].astype(np.float32),
    )
