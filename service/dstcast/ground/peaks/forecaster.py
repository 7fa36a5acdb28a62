"""From the wind and the instruments to the peaks of every place. It serves live and in hindcast."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

import numpy as np

from dstcast.arrays import Bools, Floats, Ints
from dstcast.ground.chain import Chain, digest
from dstcast.ground.geography import Position, distance_km
from dstcast.ground.peaks.distribution import WITHIN_MIN, Peaks
from dstcast.ground.peaks.magnetic import Magnetic, corrected, year_of
from dstcast.ground.peaks.meter import (
    CALIBRATED_WEIGHT,
    CALIBRATION_STEP_S,
    FLOOR_A,
    Calibration,
    MeterMinutes,
    running_calibration,
)
from dstcast.ground.peaks.model import KNOWN_LATITUDES, PeakModel, load_peak_model, place_inputs
from dstcast.ground.peaks.places import Basis, PeakKind, PeakPlace, peak_places
from dstcast.ground.peaks.recent import Sizes, recent_features
from dstcast.ground.peaks.wind import WindFeatures
from dstcast.ground.region import coordinates
from dstcast.ground.settings import GroundSettings
from dstcast.last_result import remembering
from dstcast.quality import Quality

REACH_KM = 250
"""A magnetometer's minutes serve the places within this distance."""
_SCATTER_AT_REACH_LOG10 = 0.12
_UNTESTED_LOG10 = 0.2
METER_FROM_WIND_LOG10 = 0.15
_UNCALIBRATED_LOG10 = 0.45
_CELL_DEGREES = np.array([0.5, 1.5])
"""Transformers within one such cell share a forecast of dB/dt."""
_SCREENED_SHOWS_MIN = 20
BASES = tuple(Basis)


@dataclass
class Forecast:
    """Shapes are (issues, places), and (issues, places, WITHIN_MIN) for `peaks`."""

    peaks: Peaks
    basis: Ints
    """Indexes `BASES`."""
    quality: Ints
    issuable: Bools

    def replace(self, rows: tuple[Ints, Ints | int], peaks: Peaks, basis: Basis) -> None:
        for own, new in zip(vars(self.peaks).values(), vars(peaks).values(), strict=True):
            own[rows] = new
        self.basis[rows] = BASES.index(basis)


@dataclass(frozen=True)
class MeterInput:
    minutes: MeterMinutes
    gain: Floats
    """Of its calibration at each issue, as is the weight."""
    weight: Floats

    def __getitem__(self, issues: slice) -> "MeterInput":
        return MeterInput(self.minutes, self.gain[issues], self.weight[issues])


class PeakForecaster:
    def __init__(
        self,
        model: PeakModel,
        places: Sequence[PeakPlace],
        magnetometers: Mapping[str, Position],
        *,
        relied_on: Sequence[str] = (),
        grid_scatter_log10: float = 0.0,
    ) -> None:
        """A place is flagged while a magnetometer in `relied_on` should serve it and does not."""
        self.model, self.places = model, tuple(places)
        self.version = digest((model.version, self.places, grid_scatter_log10))
        self.in_grid = np.array([place.kind is PeakKind.TRANSFORMER for place in places])
        self.meters = {p.name: i for i, p in enumerate(places) if p.kind is PeakKind.METER}
        self.positions = coordinates(place.position for place in places)
        rounded = np.round(self.positions / _CELL_DEGREES) * _CELL_DEGREES
        points = np.where(self.in_grid[:, None], rounded, self.positions)
        points = np.vstack([points, coordinates(magnetometers.values())])
        self._points, point_of = np.unique(points, axis=0, return_inverse=True)
        self._point_of_place, stations = np.split(point_of.ravel(), [len(places)])
        self._point_of_station = dict(zip(magnetometers, stations.tolist(), strict=True))
        self._away_km = {
            code: distance_km(*self.positions.T, *vars(position).values())
            for code, position in magnetometers.items()
        }
        self.magnetometers = [c for c, km in self._away_km.items() if (km <= REACH_KM).any()]
        self._relied_on = relied_on
        gains = np.array([max(place.amperes_per_nt_min or 0.0, 1e-9) for place in places])
        self._grid_gain = np.where(self.in_grid, np.log10(gains) + model.field_ratio_log10, 0.0)
        self._grid_scatter = self.in_grid * np.hypot(model.field_scatter_log10, grid_scatter_log10)
        self._magnetic = lru_cache(maxsize=4)(lambda year: corrected(self._points, year))

    @classmethod
    def load(
        cls,
        settings: GroundSettings,
        chain: Chain,
        parameters: Path | None = None,
        more_stations: Mapping[str, Position] = {},
    ) -> "PeakForecaster":
        return cls(
            load_peak_model(parameters),
            peak_places(settings, chain, more_stations),
            {**chain.magnetometers, **more_stations},
            relied_on=list(settings.fast_magnetometers),
            grid_scatter_log10=chain.shape.scatter_log10,
        )

    def forecast(
        self,
        wind: WindFeatures,
        known_s: Ints,
        magnetometers: Mapping[str, Sizes],
        meters: Mapping[str, MeterInput],
    ) -> Forecast:
        """The instruments' minutes are used up to `known_s`. The first issue sets the epoch."""
        inputs, at_points = self._from_wind(wind, np.arange(len(self._points)))
        shape = (len(wind), len(self.places))
        result = Forecast(
            at_points[:, self._point_of_place],
            np.zeros(shape, dtype=np.int64),
            wind.quality[:, None].repeat(len(self.places), axis=1),
            wind.usable[:, None].repeat(len(self.places), axis=1),
        )
        self._use_magnetometers(result, inputs, at_points, wind.issued_s, known_s, magnetometers)
        for name, place in self.meters.items():
            point = self._point_of_place[place]
            own = inputs[:, point], at_points[:, point], wind.issued_s, known_s
            self._use_meter(result, place, meters[name], *own)

        latitude = self._magnetic(int(year_of(wind.issued_s[0]))).latitude[self._point_of_place]
        untested = _untested(latitude)
        result.quality |= untested
        scatter = np.hypot(self._grid_scatter, _UNTESTED_LOG10 * (untested > 0))
        scatter = np.hypot(scatter, wind.doubt_log10[:, None])
        result.peaks = result.peaks.times(self._grid_gain[:, None], scatter[:, :, None])
        return result

    def foretold_nt_min(self, meter: str, wind: WindFeatures) -> Floats:
        """The median of the next twenty minutes at a meter, from the wind; NaN if in doubt."""
        _, peaks = self._from_wind(wind, self._point_of_place[[self.meters[meter]]])
        trusted = wind.usable & (wind.doubt_log10 == 0)
        return np.where(trusted, 10 ** peaks.middle[:, 0, 0], np.nan)

    def first_calibration(self, meter: str) -> Calibration:
        stated = self.places[self.meters[meter]].amperes_per_nt_min
        return Calibration(float(np.log10(stated)), CALIBRATED_WEIGHT) if stated else Calibration()

    def calibrate(
        self,
        meter: str,
        minutes: MeterMinutes,
        steps: WindFeatures,
        issued_s: Ints,
        start: Calibration,
    ) -> tuple[MeterInput, Calibration]:
        """`steps` has the wind at multiples of `CALIBRATION_STEP_S` that are not yet taken in."""
        assert not (steps.issued_s % CALIBRATION_STEP_S).any()
        observed_a = minutes.sizes.peaks_after(steps.issued_s)[:, 0]
        foretold = self.foretold_nt_min(meter, steps) if len(steps) else observed_a
        gain, weight, end = running_calibration(
            steps.issued_s, observed_a, foretold, issued_s, start
        )
        return MeterInput(minutes, gain, weight), end

    def _from_wind(self, wind: WindFeatures, points: Ints) -> tuple[Floats, Peaks]:
        """The networks' inputs and their answer, each by issue and point."""
        issue, point = np.divmod(np.arange(len(wind) * len(points)), len(points))
        latitude, longitude = self._magnetic(int(year_of(wind.issued_s[0])))
        magnetic = Magnetic(latitude[points[point]], longitude[points[point]])
        inputs = place_inputs(wind.values[issue], wind.issued_s[issue], magnetic)
        shape = (len(wind), len(points), len(WITHIN_MIN))
        peaks = Peaks(
            *(part.reshape(shape) for part in vars(self.model.from_wind(inputs)).values())
        )
        return inputs.reshape(*shape[:2], -1), peaks

    def _use_magnetometers(
        self,
        result: Forecast,
        inputs: Floats,
        from_wind: Peaks,
        issued_s: Ints,
        known_s: Ints,
        sizes: Mapping[str, Sizes],
    ) -> None:
        """A place takes the nearest fresh one's forecast, scaled as the wind's is between them."""
        nearest_km = np.full(result.basis.shape, np.inf)
        expected = np.zeros(len(self.places), dtype=bool)
        for code in self.magnetometers:
            away_km, point = self._away_km[code], self._point_of_station[code]
            expected |= (away_km <= REACH_KM) & (code in self._relied_on)
            if code not in sizes:
                continue
            recent = recent_features(sizes[code], issued_s, known_s)
            served = recent.fresh[:, None] & (away_km <= REACH_KM) & (away_km < nearest_km)
            if not served.any():
                continue
            issue, place = np.nonzero(served)
            own = self.model.with_magnetometer(inputs[:, point], from_wind[:, point], recent)
            shift = from_wind.middle[issue, self._point_of_place[place]]
            shift -= from_wind.middle[issue, point]
            scatter = _SCATTER_AT_REACH_LOG10 * np.sqrt(away_km[place, None] / REACH_KM)
            result.replace((issue, place), own[issue].times(shift, scatter), Basis.MAGNETOMETER)
            nearest_km[issue, place] = away_km[place]
        expected[list(self.meters.values())] = False
        result.quality |= (expected & np.isinf(nearest_km)) * int(Quality.INSTRUMENT_SILENT)

    def _use_meter(
        self,
        result: Forecast,
        place: int,
        meter: MeterInput,
        inputs: Floats,
        from_wind: Peaks,
        issued_s: Ints,
        known_s: Ints,
    ) -> None:
        """A silent meter's current is forecast from the field, through its calibration."""
        uncalibrated = meter.weight < CALIBRATED_WEIGHT
        scatter = np.where(uncalibrated, _UNCALIBRATED_LOG10, METER_FROM_WIND_LOG10)
        from_field = result.peaks[:, place].times(meter.gain[:, None], scatter[:, None])
        basis = result.basis[:, place].copy()
        result.replace((np.arange(len(issued_s)), place), from_field, Basis.WIND)
        result.basis[:, place] = basis

        sizes = meter.minutes.sizes
        recent = recent_features(sizes, issued_s, known_s, FLOOR_A)
        own = self.model.with_meter(inputs, from_wind, recent, meter.gain, meter.weight)
        fresh = np.flatnonzero(recent.fresh)
        result.replace((fresh, place), own[fresh], Basis.METER)

        left_out = np.cumsum(meter.minutes.spike | meter.minutes.stuck)
        known = np.clip(sizes.index(known_s), 0, len(left_out) - 1)
        screened = left_out[known] > left_out[np.maximum(known - _SCREENED_SHOWS_MIN, 0)]
        result.quality[:, place] |= (
            ~recent.fresh * int(Quality.INSTRUMENT_SILENT)
            | uncalibrated * int(Quality.METER_UNCALIBRATED)
            | screened * int(Quality.METER_SCREENED)
        )
        # Of a meter that was never heard, nothing is known.
        result.issuable[:, place] &= recent.fresh | (meter.weight > Calibration().weight)


@remembering
def _untested(latitude: Floats) -> Ints:
    lowest, highest = KNOWN_LATITUDES
    return np.asarray(
        (np.abs(latitude) > highest) * int(Quality.POLAR_LATITUDE)
        | (np.abs(latitude) < lowest) * int(Quality.LOW_LATITUDE)
        | (latitude < 0) * int(Quality.SOUTHERN_HEMISPHERE)
    )
