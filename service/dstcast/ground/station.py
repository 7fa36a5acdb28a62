"""One magnetometer station's fitted networks, and the forecasts that they give."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dstcast.arrays import Floats
from dstcast.errors import FormatError, UsageError
from dstcast.ground.disturbance import FLOOR_NT_MIN
from dstcast.ground.elman import ElmanPair, elman_inputs
from dstcast.ground.ensemble import Ensemble, ensemble_features
from dstcast.ground.estimates import ELMAN, ENSEMBLE
from dstcast.ground.geography import Position
from dstcast.ground.intervals import WindIntervals
from dstcast.models.fitted import SHIPPED, load_fitted

STATION_CODE_PATTERN = r"^[A-Za-z0-9]{3,4}$"


@dataclass(frozen=True)
class Station:
    code: str
    position: Position
    elman: ElmanPair
    ensemble: Ensemble
    elman_band: Floats
    """(2, 4): the quantiles of observed minus forecast log10 RMS."""
    ensemble_band: Floats
    """The same, in units of the spread that the ensemble forecasts."""
    version: str = ""

    def run(
        self, context: Floats, wind: WindIntervals, first_row: int
    ) -> tuple[Floats, dict[str, Floats]]:
        """Step the Elman networks from `first_row` on; earlier rows are the ensemble's history.

        Returns their context after each row, and each model's RMS in nT/min as (n, 2, LEVELS).
        """
        longitude = self.position.longitude
        contexts, elman_log = self.elman.run(context, elman_inputs(wind[first_row:], longitude))
        features = ensemble_features(wind, longitude, first_row=first_row)
        ensemble_log, spread = self.ensemble.run(features)
        return contexts, {
            ELMAN: _with_bands(elman_log, self.elman_band),
            ENSEMBLE: _with_bands(ensemble_log, spread[:, :, None] * self.ensemble_band),
        }

    def arrays(self) -> dict[str, NDArray[Any]]:
        networks = {
            f"{name}_{item.name}": getattr(network, item.name).astype(np.float32)
            for name, network in ((ELMAN, self.elman), (ENSEMBLE, self.ensemble))
            for item in fields(network)
        }
        position = np.array([self.position.latitude, self.position.longitude])
        bands = {"elman_band": self.elman_band, "ensemble_band": self.ensemble_band}
        return {"position": position, **networks, **bands}


def station_filename(code: str) -> str:
    return f"ground_station_{code}.npz"


def fitted_station_codes(folder: Path | None = None) -> list[str]:
    paths = (path for f in (SHIPPED, folder) if f for path in f.glob(station_filename("*")))
    return sorted({path.stem.rpartition("_")[2] for path in paths})


def load_station(code: str, folder: Path | None = None) -> Station:
    if code not in (known := fitted_station_codes(folder)):
        raise UsageError(
            f"the station {code} has no fitted networks; choose among {', '.join(known)}, "
            "or fit it with `dstcast train station`"
        )
    fitted = load_fitted(station_filename(code), folder)
    arrays = {name: values.astype(float) for name, values in fitted.arrays.items()}
    try:
        return Station(
            code,
            Position(*arrays["position"].tolist()),
            ElmanPair(**_network(arrays, ELMAN, ElmanPair)),
            Ensemble(**_network(arrays, ENSEMBLE, Ensemble)),
            arrays["elman_band"],
            arrays["ensemble_band"],
            fitted.version,
        )
    except KeyError as error:
        raise FormatError(f"{station_filename(code)}: not a station; it lacks {error}") from None


def _network(arrays: Mapping[str, Floats], name: str, kind: Any) -> dict[str, Floats]:
    return {item.name: arrays[f"{name}_{item.name}"] for item in fields(kind)}


def _with_bands(log_rms: Floats, offsets: Floats) -> Floats:
    centre = np.maximum(log_rms, np.log10(FLOOR_NT_MIN))[:, :, None]
    return np.asarray(10 ** np.concatenate([centre, centre + offsets], axis=2))
