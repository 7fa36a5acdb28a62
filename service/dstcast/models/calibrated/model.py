"""The `dstcast` model behind the common protocol."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from dstcast.errors import FormatError
from dstcast.models.base import Mode, Needs, Prediction, WindUse
from dstcast.models.calibrated import dst_features, wind_features
from dstcast.models.calibrated.dst_features import DstFeatures, DstHistory
from dstcast.models.calibrated.forecaster import Case, Forecaster
from dstcast.models.calibrated.wind_features import WindFeatures, WindMemory
from dstcast.models.fitted import load_fitted
from dstcast.quality import Quality
from dstcast.solarwind.inputs import Inputs

FILENAME = "dstcast.npz"
FEATURES = 3
"""Goes up whenever a feature changes, because a fitted file suits only the features it met."""
_STORM_NT = 50.0


@dataclass(frozen=True)
class CalibratedState:
    wind: WindMemory
    dst: DstHistory


@dataclass(frozen=True)
class Calibrated:
    forecasters: Mapping[Mode, Forecaster]
    version: str
    name: str = "dstcast"
    modes: Mapping[Mode, Needs] = field(
        default_factory=lambda: {
            Mode.SIMULATION: Needs(WindUse.OPTIONAL, warmup_h=48),
            Mode.EXTRAPOLATION: Needs(WindUse.OPTIONAL),
        }
    )

    def initial_state(self) -> CalibratedState:
        return CalibratedState(wind_features.initial_memory(), dst_features.initial_history())

    def run(
        self, state: CalibratedState, inputs: Inputs
    ) -> tuple[CalibratedState, Mapping[Mode, Prediction]]:
        memory, wind = wind_features.wind_features(state.wind, inputs)
        history, each = dst_features.extend_history(state.dst, inputs.dst_nt, wind.simulated_nt)
        dst = dst_features.dst_features(each, inputs.quality & Quality.DST_PART_HOUR > 0)
        return CalibratedState(memory, history), {
            mode: self.forecasters[mode].predict(make_case(mode, wind, dst)) for mode in self.modes
        }


def make_case(mode: Mode, wind: WindFeatures, dst: DstFeatures) -> Case:
    if mode is Mode.SIMULATION:
        features, start_nt = wind.values, wind.simulated_nt
    else:
        features, start_nt = np.hstack([wind.values, dst.values]), dst.present_nt
    return Case(features, start_nt, np.hypot(1, np.hypot(start_nt, wind.push_nt) / _STORM_NT))


def load(parameters: Path | None) -> Calibrated:
    fitted = load_fitted(FILENAME, parameters)
    unsuitable = FormatError(
        f"{FILENAME}: fitted for another model or release; run `dstcast train dstcast` again"
    )
    if fitted.record.get("features") != FEATURES:
        raise unsuitable
    try:
        forecasters = {mode: Forecaster.from_arrays(fitted.arrays, mode.value) for mode in Mode}
    except KeyError:
        raise unsuitable from None
    return Calibrated(forecasters, f"{FEATURES}-{fitted.version}")
