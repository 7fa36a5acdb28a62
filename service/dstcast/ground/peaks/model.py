"""The three networks: from the wind alone, with a magnetometer's minutes, and with a meter's.

The second and third correct the first. One set of weights serves every place, which is given to
it as corrected geomagnetic latitude and magnetic local time.
"""

from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dstcast.arrays import Floats, Ints
from dstcast.errors import FormatError
from dstcast.ground.peaks.distribution import SD_PER_WIDTH, WITHIN_MIN, Peaks
from dstcast.ground.peaks.magnetic import Magnetic, local_time_h
from dstcast.ground.peaks.recent import FRESH_MIN, Recent
from dstcast.models.calibrated.network import Networks
from dstcast.models.fitted import load_fitted

FILENAME = "ground_peaks.npz"
FEATURES_VERSION = 1
NARROWEST = 0.02
KNOWN_LATITUDES = (38.0, 67.0)
"""Corrected latitudes with data. A place beyond them is forecast as if it lay at their edge."""
_LATITUDE_KNOTS = np.array([44.0, 50.0, 55.0, 60.0])


@dataclass(frozen=True)
class Stage:
    """Networks with the centre and scale of their inputs. The members' quantiles are averaged."""

    centre: Floats
    scale: Floats
    networks: Networks
    widening: Floats
    """Networks are surer of the storms that they were fitted to than they should be of others."""

    def __call__(self, inputs: Floats, start: Floats) -> Peaks:
        """The networks give the median as a step from `start`."""
        standard: NDArray[Any] = ((inputs - self.centre) / self.scale).astype(np.float32)
        outputs = self.networks(standard).astype(float)
        outputs = outputs.reshape(*outputs.shape[:2], 3, len(WITHIN_MIN)).transpose(2, 0, 1, 3)
        steps, members = outputs[0], outputs.shape[1]
        widths = self.widening * (
            NARROWEST + np.logaddexp(0, outputs[1:]).sum(axis=1) / members / 5
        )
        step = steps.sum(axis=0) / members
        # Where the members disagree, the forecast is in doubt by that much more.
        disagreement = np.sqrt(((steps - step) ** 2).sum(axis=0) / members)
        below, above = np.hypot(widths, disagreement / SD_PER_WIDTH)
        middle = start + step
        # The hour holds the twenty minutes, so none of its quantiles may lie lower.
        middle = np.maximum.accumulate(middle, axis=1)
        slack = (middle[:, 1] - middle[:, 0]) / np.log(19)
        below[:, 1] = np.minimum(below[:, 1], below[:, 0] + slack)
        above[:, 1] = np.maximum(above[:, 1], above[:, 0] - slack)
        return Peaks(middle, below, above)


@dataclass(frozen=True)
class PeakModel:
    wind: Stage
    magnetometer: Stage
    meter: Stage
    field_ratio_log10: float
    """The peak of the electric field along one direction, over what a typical spectrum gives."""
    field_scatter_log10: float
    version: str = ""

    def from_wind(self, inputs: Floats) -> Peaks:
        """In nT/min, for the rows of `place_inputs`."""
        return self.wind(inputs, np.zeros((len(inputs), len(WITHIN_MIN))))

    def with_magnetometer(self, inputs: Floats, from_wind: Peaks, recent: Recent) -> Peaks:
        return self.magnetometer(own_inputs(inputs, from_wind, recent), from_wind.middle)

    def with_meter(
        self, inputs: Floats, from_wind: Peaks, recent: Recent, gain: Floats, weight: Floats
    ) -> Peaks:
        """In amperes. `gain` and `weight` are those of the meter's `Calibration`."""
        own = meter_inputs(inputs, from_wind, recent, gain, weight)
        return self.meter(own, from_wind.middle + gain[:, None])

    def arrays(self) -> dict[str, NDArray[Any]]:
        arrays = {
            "features": np.array(FEATURES_VERSION),
            "field": np.array([self.field_ratio_log10, self.field_scatter_log10]),
        }
        for name in _STAGES:
            stage: Stage = getattr(self, name)
            parts = {
                "centre": stage.centre,
                "scale": stage.scale,
                "widening": stage.widening,
            } | vars(stage.networks)
            arrays |= {f"{name}_{part}": values for part, values in parts.items()}
        return arrays


_STAGES = ("wind", "magnetometer", "meter")


def load_peak_model(folder: Path | None = None) -> PeakModel:
    fitted = load_fitted(FILENAME, folder)
    arrays = fitted.arrays
    if arrays.get("features") != FEATURES_VERSION:
        raise FormatError(f"{FILENAME}: fitted for other inputs; run `dstcast train peaks` again")

    def stage(name: str) -> Stage:
        networks = Networks(*(arrays[f"{name}_{part.name}"] for part in fields(Networks)))
        centre, scale, widening = (arrays[f"{name}_{n}"] for n in ("centre", "scale", "widening"))
        return Stage(centre, scale, networks, widening)

    wind, magnetometer, meter = map(stage, _STAGES)
    ratio, scatter = arrays["field"].tolist()
    return PeakModel(wind, magnetometer, meter, ratio, scatter, fitted.version)


def place_inputs(wind_values: Floats, issued_s: Ints, magnetic: Magnetic) -> Floats:
    """Row by row: the wind at an issue, and a place."""
    latitude = np.abs(magnetic.latitude).clip(*KNOWN_LATITUDES)[:, None]
    angle = local_time_h(magnetic.longitude, issued_s)[:, None] * np.pi / 12 * np.array([1, 2])
    poleward = np.tanh((latitude - _LATITUDE_KNOTS) / 4)
    return np.hstack([wind_values, latitude, poleward, np.cos(angle), np.sin(angle)])


def own_inputs(inputs: Floats, from_wind: Peaks, recent: Recent) -> Floats:
    late_min = np.minimum(recent.late_min, FRESH_MIN)
    return np.column_stack([inputs, from_wind.middle, recent.log_sizes, late_min])


def meter_inputs(
    inputs: Floats, from_wind: Peaks, recent: Recent, gain: Floats, weight: Floats
) -> Floats:
    """The meter's amperes are given as the nT/min that they stand for."""
    as_field = Recent(recent.log_sizes - gain[:, None], recent.late_min, recent.fresh)
    trust = np.log10(np.clip(weight, 0.01, 30))
    return np.column_stack(
        [own_inputs(inputs, from_wind, as_field), np.clip(gain, -1.5, 0.5), trust]
    )
