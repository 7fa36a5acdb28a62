"""Training examples: issues at which both the wind and an instrument's next hour are known."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from dstcast.arrays import Bools, Floats, Ints
from dstcast.files.measured_gic import MeasuredGic
from dstcast.ground.geography import Position
from dstcast.ground.peaks.magnetic import Magnetic, corrected, year_of
from dstcast.ground.peaks.meter import FLOOR_A, screen_meter
from dstcast.ground.peaks.model import place_inputs
from dstcast.ground.peaks.recent import FLOOR, Recent, Sizes, magnetometer_sizes, recent_features
from dstcast.ground.peaks.spells import minute_grid, spells
from dstcast.ground.peaks.wind import CONTEXT_S, wind_features
from dstcast.ground.region import coordinates
from dstcast.observations import Kind, Observations
from dstcast.solarwind.blinded import judge_plasma
from dstcast.solarwind.inputs import ARCHIVE_LATENCY_S
from dstcast.solarwind.merge import L1Minutes, merge_spacecraft
from dstcast.solarwind.wind import PLASMA_NAMES
from dstcast.times import DAY_S, HOUR_S, MINUTE_S

STEP_S = 5 * MINUTE_S
WIND_VARIANTS = ("as measured", "denser", "no plasma")
_DENSER = 1.7
"""ACE's real-time density reads about this much below that of today's spacecraft."""
_ROUNDED_FLOOR = 3.0
_LATENESS_MIN = (1, 2, 2, 3, 3, 4, 4, 5, 5, 5, 6, 8, 11, 15)


@dataclass(frozen=True)
class Examples:
    """Rows, in order of instrument and then of time."""

    instrument: Ints
    issued_s: Ints
    wind_row: Ints
    latitude: Floats
    """Corrected geomagnetic, as is the longitude."""
    longitude: Floats
    peak: Floats
    floor: Floats
    """The record tells no two peaks apart that lie below this."""
    log_sizes: Floats
    late_min: Floats
    fresh: Bools

    def __len__(self) -> int:
        return len(self.issued_s)

    def __getitem__(self, rows: Ints | Bools) -> "Examples":
        return Examples(*(column[rows] for column in vars(self).values()))

    @property
    def recent(self) -> Recent:
        return Recent(self.log_sizes, self.late_min, self.fresh)


@dataclass(frozen=True)
class TrainingSet:
    wind: Floats
    """(WIND_VARIANTS, issues, features)."""
    stations: tuple[str, ...]
    magnetometers: Examples
    meters: Examples
    steps_nt: tuple[Floats, ...]
    """Stretches of ΔX and ΔY, from which the electric field's peaks are learnt."""

    @property
    def span_s(self) -> tuple[int, int]:
        issued_s = np.append(self.magnetometers.issued_s, self.meters.issued_s)
        return int(issued_s.min()), int(issued_s.max())

    def without(self, hidden: Callable[[Ints], Bools]) -> "TrainingSet":
        """Leaves out the examples whose hour begins or ends at a hidden time."""
        magnetometers, meters = (
            part[~(hidden(part.issued_s) | hidden(part.issued_s + HOUR_S))]
            for part in (self.magnetometers, self.meters)
        )
        return replace(self, magnetometers=magnetometers, meters=meters)

    def inputs(self, examples: Examples, variant: Ints | int = 0) -> Floats:
        magnetic = Magnetic(examples.latitude, examples.longitude)
        return place_inputs(self.wind[variant, examples.wind_row], examples.issued_s, magnetic)


def training_set(
    observations: Observations,
    stations: Mapping[str, Position],
    meters: list[tuple[MeasuredGic, Position]],
    seed: int,
    late_min: int | None = None,
) -> TrainingSet:
    """Each instrument's minutes are made late at random, or all by `late_min`."""
    ground = {code: observations.get(Kind.GROUND, code) for code in stations}
    times_s = [s.time_s for s in ground.values()] + [meter.time_s for meter, _ in meters]
    issued_s, wind = _wind(observations, np.unique(np.concatenate(times_s) // STEP_S) * STEP_S)
    random = np.random.default_rng(seed)

    def examples(number: int, position: Position, sizes: Sizes, floor: float) -> Examples:
        end_s = sizes.start_s + MINUTE_S * len(sizes.settled)
        rows = np.arange(*issued_s.searchsorted([sizes.start_s, end_s]))
        peak = sizes.peaks_after(issued_s[rows])
        rows, peak = rows[~np.isnan(peak[:, 0])], peak[~np.isnan(peak[:, 0])]
        late_s = MINUTE_S * random.choice([late_min] if late_min else _LATENESS_MIN, len(rows))
        recent = recent_features(sizes, issued_s[rows], issued_s[rows] - late_s, floor)
        magnetic = corrected(coordinates([position]), int(year_of(np.array(sizes.start_s))))
        return Examples(
            np.full(len(rows), number),
            issued_s[rows],
            rows,
            magnetic.latitude.repeat(len(rows)),
            magnetic.longitude.repeat(len(rows)),
            peak,
            np.full(len(rows), floor),
            *vars(recent).values(),
        )

    at_stations, at_meters, steps_nt = [], [], []
    for number, (code, series) in enumerate(ground.items()):
        for start_s, minutes in spells(series.time_s):
            sizes = magnetometer_sizes(series, start_s, minutes)
            found = examples(number, stations[code], sizes, FLOOR)
            field_nt = series.on_grid(start_s, minutes)
            rounded = _in_whole_nt(field_nt)[np.minimum(sizes.index(found.issued_s), minutes - 1)]
            at_stations.append(replace(found, floor=np.where(rounded, _ROUNDED_FLOOR, FLOOR)))
            if minutes < 5 * DAY_S // MINUTE_S:
                settled = ~np.isnan(sizes.settled[1:, None])
                steps_nt.append(np.where(settled, np.diff(field_nt, axis=0), np.nan))
    for number, (meter, position) in enumerate(meters):
        for start_s, minutes in spells(meter.time_s):
            gic_a = minute_grid(meter.time_s, meter.gic_a, start_s, minutes)
            at_meters.append(
                examples(number, position, screen_meter(start_s, gic_a).sizes, FLOOR_A)
            )
    joined = _joined(at_stations)
    return TrainingSet(
        wind,
        tuple(stations),
        joined,
        _joined(at_meters) if at_meters else joined[np.arange(0)],
        tuple(steps_nt),
    )


def _joined(parts: list[Examples]) -> Examples:
    return Examples(*map(np.concatenate, zip(*(vars(p).values() for p in parts), strict=True)))


def _in_whole_nt(field_nt: Floats) -> Bools:
    whole = ~(field_nt % 1 > 0).any(axis=1)
    return np.asarray(np.convolve(whole, np.ones(21), "full")[20:] > 20.5)


def _wind(observations: Observations, wanted_s: Ints) -> tuple[Ints, Floats]:
    """Those of the wanted issues that have usable wind, and their features in each variant."""
    issues, features = [], []
    for start_s, length in spells(wanted_s, longest_s=30 * DAY_S):
        end_s = start_s + length * MINUTE_S
        issued_s = wanted_s[slice(*wanted_s.searchsorted([start_s, end_s]))]
        minutes = merge_spacecraft(observations, start_s - CONTEXT_S, end_s)
        variants = [wind_features(m, issued_s, ARCHIVE_LATENCY_S) for m in _variants(minutes)]
        issues.append(issued_s[variants[0].usable])
        features.append(np.stack([v.values[v.usable] for v in variants]).astype(np.float32))
    return np.concatenate(issues), np.concatenate(features, axis=1)


def _variants(minutes: L1Minutes) -> Iterator[L1Minutes]:
    wind, nothing = minutes.wind, np.full(len(minutes.quality), np.nan)
    yield minutes
    yield replace(minutes, wind=replace(wind, density_cm3=_DENSER * wind.density_cm3))
    field_alone = replace(wind, **dict.fromkeys(PLASMA_NAMES, nothing))
    _, _, inferred = judge_plasma(field_alone, np.zeros(len(nothing), dtype=bool), nothing)
    yield replace(minutes, wind=field_alone, inferred=inferred)
