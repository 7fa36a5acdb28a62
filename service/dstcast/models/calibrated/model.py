"""The `dstcast` model behind the common protocol."""

from collections.abc import Mapping
from dataclasses import astuple, dataclass, field, replace
from pathlib import Path

import numpy as np

from dstcast.arrays import Floats
from dstcast.errors import FormatError
from dstcast.models.base import Mode, Needs, Prediction, WindUse
from dstcast.models.calibrated import drift, dst_features, wind_features
from dstcast.models.calibrated.drift import DriftGauge
from dstcast.models.calibrated.dst_features import DstFeatures, DstHistory
from dstcast.models.calibrated.first_values import FirstValues, OpenHour, sharpened
from dstcast.models.calibrated.forecaster import Case, Forecaster, Spread, describe
from dstcast.models.calibrated.wind_features import Given, WindFeatures, WindMemory
from dstcast.models.fitted import load_fitted
from dstcast.quality import Quality
from dstcast.solarwind.inputs import Inputs
from dstcast.solarwind.live_dst import LiveDst

FILENAME = "dstcast.npz"
FEATURES = 4
"""Goes up whenever a feature changes, because a fitted file suits only the features it met."""
_STORM_NT = 50.0
_OLD_DST_H = 4
_MODES = {
    Mode.SIMULATION: Needs(WindUse.OPTIONAL, warmup_h=48),
    Mode.EXTRAPOLATION: Needs(WindUse.OPTIONAL),
}


@dataclass(frozen=True)
class CalibratedState:
    wind: WindMemory
    dst: DstHistory
    departure_nt: Floats
    """Observed Dst minus the drift gauge's simulation, for each of the last hours, or NaN."""


@dataclass(frozen=True)
class Calibrated:
    forecasters: Mapping[Mode, Forecaster]
    first_values: FirstValues
    passed_on: Floats
    """The share of an error in the first hour that each horizon inherits."""
    drift_gauge: DriftGauge
    version: str = ""
    name: str = "dstcast"
    modes: Mapping[Mode, Needs] = field(default_factory=_MODES.copy)

    def initial_state(self) -> CalibratedState:
        return CalibratedState(
            wind_features.initial_memory(),
            dst_features.initial_history(),
            np.full(drift.WINDOW_H, np.nan),
        )

    def run(
        self, state: CalibratedState, inputs: Inputs
    ) -> tuple[CalibratedState, Mapping[Mode, Prediction]]:
        memory, wind = wind_features.wind_features(state.wind, inputs)
        history, each = dst_features.extend_history(state.dst, inputs.dst_nt, wind.simulated_nt)
        departure_nt = inputs.dst_nt - self.drift_gauge.simulate_nt(wind.closed)
        departure_nt[np.isnan(inputs.measured.bz_nt) | ~inputs.plasma_usable] = np.nan
        departure_nt = np.concatenate([state.departure_nt, departure_nt])

        live = inputs.live_dst or LiveDst.none(len(inputs))
        bias_nt, deviation_nt = self.first_values.expected_error(live)
        is_first = inputs.quality & int(Quality.DST_PART_HOUR) > 0
        each = dst_features.with_newest_moved(each, -bias_nt * is_first)
        dst = dst_features.dst_features(each, deviation_nt * is_first)
        open_hour = OpenHour(live.open_nt - bias_nt, deviation_nt)
        found = drift.judge_drift(departure_nt[1:], wind.simulated_nt, live)
        simulation, extrapolation = describe(
            self.forecasters[Mode.SIMULATION].distribute(make_case(Mode.SIMULATION, wind, dst)),
            self._extrapolate(make_case(Mode.EXTRAPOLATION, wind, dst), open_hour, found),
        )
        drifting = found.flagged * int(Quality.DST_DRIFT)
        return CalibratedState(memory, history, departure_nt[-drift.WINDOW_H :]), {
            Mode.SIMULATION: simulation,
            Mode.EXTRAPOLATION: replace(extrapolation, quality=drifting),
        }

    def _extrapolate(self, case: Case, open_hour: OpenHour, found: drift.Drift) -> Spread:
        dst_nt, mixture, storm_weight = self.forecasters[Mode.EXTRAPOLATION].distribute(case)
        if not np.isnan(open_hour.dst_nt).all():
            dst_nt, mixture = sharpened(dst_nt, mixture, case.start_nt, open_hour, self.passed_on)
        return Spread(*found.allowed_for(dst_nt, mixture), storm_weight)

    def to_arrays(self) -> dict[str, Floats]:
        arrays = {
            "first_values": np.array(astuple(self.first_values)),
            "passed_on": self.passed_on,
            "drift_gauge": self.drift_gauge.weights,
        }
        for mode, forecaster in self.forecasters.items():
            arrays |= forecaster.to_arrays(mode.value)
        return arrays


@dataclass(frozen=True)
class State3:
    wind: WindMemory
    dst: DstHistory


@dataclass(frozen=True)
class Calibrated3:
    """Runs a file fitted for features 3, which knows no open hour, no drift and no steadiness."""

    forecasters: Mapping[Mode, Forecaster]
    version: str
    name: str = "dstcast"
    modes: Mapping[Mode, Needs] = field(default_factory=_MODES.copy)

    def initial_state(self) -> State3:
        return State3(wind_features.initial_memory(), dst_features.initial_history())

    def run(self, state: State3, inputs: Inputs) -> tuple[State3, Mapping[Mode, Prediction]]:
        memory, wind = wind_features.wind_features_3(state.wind, inputs)
        history, each = dst_features.extend_history(state.dst, inputs.dst_nt, wind.simulated_nt)
        dst = dst_features.dst_features(each, inputs.quality & Quality.DST_PART_HOUR > 0)
        return State3(memory, history), {
            mode: self.forecasters[mode].predict(make_case(mode, wind, dst)) for mode in self.modes
        }


def make_case(mode: Mode, wind: WindFeatures, dst: DstFeatures) -> Case:
    if mode is Mode.SIMULATION:
        features, start_nt, given = wind.values, wind.simulated_nt, wind.given
    else:
        features, start_nt = np.concatenate([wind.values, dst.values], axis=1), dst.present_nt
        is_old = (dst.age_h >= _OLD_DST_H) & (wind.given != Given.NO_FIELD.value)
        given = np.where(is_old, Given.OLD_DST.value, wind.given)
    activity = np.hypot(1, np.hypot(start_nt, wind.push_nt) / _STORM_NT)
    return Case(features, start_nt, activity, given)


def load(parameters: Path | None) -> Calibrated | Calibrated3:
    fitted = load_fitted(FILENAME, parameters)
    features, arrays = fitted.record.get("features"), fitted.arrays
    version = f"{features}-{fitted.version}"
    try:
        forecasters = {mode: Forecaster.from_arrays(arrays, mode.value) for mode in Mode}
        if features == 3:
            return Calibrated3(forecasters, version)
        if features == FEATURES:
            first_values = FirstValues(*arrays["first_values"].tolist())
            gauge = DriftGauge(arrays["drift_gauge"])
            return Calibrated(forecasters, first_values, arrays["passed_on"], gauge, version)
    except KeyError:
        pass
    raise FormatError(
        f"{FILENAME}: fitted for another model or release; run `dstcast train dstcast` again"
    )
