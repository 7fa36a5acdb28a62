"""The reasons why a forecast is not `ok`. A name's meaning never changes."""

from enum import IntFlag, auto
from functools import cache


class Quality(IntFlag):
    FIELD_FILLED = auto()
    PLASMA_FILLED = auto()
    NO_WIND = auto()
    NO_PLASMA = auto()
    WIND_STALE = auto()
    FIELD_FALLBACK = auto()
    PLASMA_FALLBACK = auto()
    DENSITY_UNCALIBRATED = auto()
    PLASMA_SUSPECT = auto()
    DST_PART_HOUR = auto()
    DST_STALE = auto()
    DST_SCREENED = auto()
    DST_BASELINE_JUMP = auto()
    SPINNING_UP = auto()
    STATION_STAND_IN = auto()
    DST_DRIFT = auto()
    FIELD_SUSPECT = auto()
    FIELD_SCREENED = auto()
    KP_STALE = auto()
    POLAR_LATITUDE = auto()
    LOW_LATITUDE = auto()
    SOUTHERN_HEMISPHERE = auto()
    INSTRUMENT_SILENT = auto()
    METER_UNCALIBRATED = auto()
    METER_SCREENED = auto()


DST_FLAGS = (
    Quality.DST_PART_HOUR
    | Quality.DST_STALE
    | Quality.DST_SCREENED
    | Quality.DST_BASELINE_JUMP
    | Quality.DST_DRIFT
)
GROUND_FLAGS = (
    Quality.STATION_STAND_IN
    | Quality.POLAR_LATITUDE
    | Quality.LOW_LATITUDE
    | Quality.SOUTHERN_HEMISPHERE
    | Quality.INSTRUMENT_SILENT
    | Quality.METER_UNCALIBRATED
    | Quality.METER_SCREENED
)
WIND_FLAGS = ~(DST_FLAGS | GROUND_FLAGS | Quality.SPINNING_UP | Quality.KP_STALE)
ROUTINE = Quality.DST_PART_HOUR
"""Raised in every healthy hour, so it is no sign of trouble."""

EXPLANATIONS = {
    Quality.FIELD_FILLED: "a gap in the magnetic field was filled with its last value",
    Quality.PLASMA_FILLED: "a gap in speed or density was filled with its last value",
    Quality.NO_WIND: "there is no usable solar wind",
    Quality.NO_PLASMA: "there is no usable speed or density",
    Quality.WIND_STALE: "the newest solar wind is more than 15 minutes old",
    Quality.FIELD_FALLBACK: "the magnetic field comes from a backup spacecraft",
    Quality.PLASMA_FALLBACK: "the plasma comes from a backup spacecraft",
    Quality.DENSITY_UNCALIBRATED: "the backup's density could not be scaled to the primary's",
    Quality.PLASMA_SUSPECT: "the plasma contradicts the field or the other spacecraft",
    Quality.DST_PART_HOUR: "the newest Dst rests on part of its hour and may be revised",
    Quality.DST_STALE: "the last hour has no trusted Dst to extrapolate from",
    Quality.DST_SCREENED: "the newest Dst looks like a spike or a frozen value and was left out",
    Quality.DST_BASELINE_JUMP: "Dst stepped to a new level that the solar wind does not explain",
    Quality.SPINNING_UP: "the model has not yet forgotten its starting state",
    Quality.STATION_STAND_IN: "a magnetometer gave no data, so its neighbours stand in for it",
    Quality.DST_DRIFT: "Dst has long been far from what the wind explains, and may be revised",
    Quality.FIELD_SUSPECT: "the spacecraft disagree about the magnetic field",
    Quality.FIELD_SCREENED: "the newest minutes of the magnetic field look false and were left out",
    Quality.KP_STALE: "the last three hours have no observed Kp",
    Quality.POLAR_LATITUDE: "the place is nearer the magnetic pole than any that the model knows",
    Quality.LOW_LATITUDE: "the place is nearer the magnetic equator than any that the model knows",
    Quality.SOUTHERN_HEMISPHERE: "the model knows no place in the southern hemisphere",
    Quality.INSTRUMENT_SILENT: "the place's own instrument is silent, late or stuck",
    Quality.METER_UNCALIBRATED: "the meter has not yet been calibrated in a storm",
    Quality.METER_SCREENED: "a spike, fill value or stuck reading of the meter was left out",
}


@cache
def describe(flags: int) -> str:
    """The text of the `quality` column: `ok`, or the reasons separated by commas."""
    return ",".join(str(flag.name).lower() for flag in Quality(flags)) or "ok"


def explain(quality: str, without: int = 0) -> list[str]:
    """The plain words for the text of a `quality` column."""
    reasons = set(quality.split(",")) - set(describe(without).split(","))
    return [words for flag, words in EXPLANATIONS.items() if describe(flag) in reasons]
