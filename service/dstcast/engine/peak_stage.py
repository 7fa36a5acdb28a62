"""The step of each minute's cycle that forecasts peaks, and keeps each meter's calibration."""

from collections.abc import Collection

import numpy as np
import sqlalchemy as sa
import structlog

from dstcast.engine.cycle import Cycle
from dstcast.ground.peaks.forecaster import MeterInput, PeakForecaster
from dstcast.ground.peaks.meter import CALIBRATION_STEP_S, Calibration, MeterMinutes
from dstcast.ground.peaks.observed import meter_minutes, span_around
from dstcast.ground.peaks.recent import FRESH_MIN, magnetometer_sizes
from dstcast.ground.peaks.rows import TURN_MIN, RowMaker
from dstcast.ground.peaks.wind import new_signaller, wind_features
from dstcast.observations import Kind
from dstcast.solarwind.inputs import ARCHIVE_LATENCY_S
from dstcast.store import peaks as store
from dstcast.store.sql import Row
from dstcast.times import HOUR_S, MINUTE_S, floor_to

_OLDEST_CALIBRATION_S = 12 * HOUR_S
"""Further back, the picture holds too little of the wind that came before."""
_NOTABLE_OFFSET_A = 1.0

_log = structlog.get_logger()


class PeakStage:
    def __init__(
        self, forecaster: PeakForecaster, keep_s: int | None = None, watched: Collection[str] = ()
    ) -> None:
        self.forecaster = forecaster
        self._row_maker = RowMaker(forecaster, watched)
        self._keep_s = keep_s
        self._signaller = new_signaller()

    def __call__(self, connection: sa.Connection, cycle: Cycle) -> None:
        now_s, forecaster = cycle.now_s, self.forecaster
        if self._keep_s is not None:
            store.PEAKS.prune_expired(connection, now_s - self._keep_s)
        if cycle.archive.wind_at_earth:
            return
        issued_s = np.array([now_s])
        meters = self._meters(connection, cycle) if forecaster.meters else {}
        wind = wind_features(cycle.picture.minutes, issued_s, 0, self._signaller)
        if not wind.usable[0]:
            return
        magnetometers = {
            code: magnetometer_sizes(series, *span_around(now_s, now_s))
            for code in forecaster.magnetometers
            if len(series := cycle.archive.observations.get(Kind.GROUND, code))
        }
        forecast = forecaster.forecast(wind, issued_s, magnetometers, meters)
        # After a start, an outage or a change of grid, no transformer waits for its turn.
        whole_grid = bool(forecaster.in_grid.any()) and forecaster.version != (
            store.read_newest_version(connection, now_s - TURN_MIN * MINUTE_S, now_s)
        )
        store.write_peak_places(connection, forecaster.places, forecaster.version)
        store.write_peaks(connection, self._row_maker.rows(forecast, wind, whole_grid=whole_grid))

    def _meters(self, connection: sa.Connection, cycle: Cycle) -> dict[str, MeterInput]:
        now_s, stored = cycle.now_s, store.read_meters(connection)
        first_s = floor_to(now_s - _OLDEST_CALIBRATION_S, CALIBRATION_STEP_S)
        step_s = np.arange(first_s, now_s - 2 * CALIBRATION_STEP_S + 1, CALIBRATION_STEP_S)
        steps = wind_features(cycle.picture.minutes, step_s, ARCHIVE_LATENCY_S, self._signaller)
        inputs, rows = {}, []
        for name in self.forecaster.meters:
            before = stored.get(name)
            calibration, through_s = self.forecaster.first_calibration(name), 0
            if before:
                through_s = min(before["calibrated_through_at"], now_s)
                if before["weight"] >= calibration.weight:
                    gain = float(np.log10(before["amperes_per_nt_min"]))
                    calibration = Calibration(gain, before["weight"])
            series = cycle.archive.observations.get(Kind.GIC, name).between(0, now_s + 1)
            newest_s = int(series.time_s[-1]) if len(series) else None
            due = steps[(step_s > through_s) & (step_s + CALIBRATION_STEP_S < (newest_s or 0))]
            minutes = meter_minutes(
                series, *span_around(int(due.issued_s.min(initial=now_s)), now_s)
            )
            inputs[name], calibration = self.forecaster.calibrate(
                name, minutes, due, np.array([now_s]), calibration
            )
            row = {
                "place": name,
                "amperes_per_nt_min": 10**calibration.log10_gain,
                "weight": calibration.weight,
                "calibrated_through_at": int(due.issued_s.max(initial=through_s)),
                **_condition(minutes, newest_s, now_s),
            }
            if row["remarks"] and row["remarks"] != (before and before["remarks"]):
                _log.warning("a meter needs attention", meter=name, remarks=row["remarks"])
            rows.append(row)
        store.write_meters(connection, rows)
        return inputs


def _condition(minutes: MeterMinutes, newest_s: int | None, now_s: int) -> Row:
    if newest_s is None or now_s - newest_s > FRESH_MIN * MINUTE_S:
        return {"newest_at": newest_s, "offset_a": None, "remarks": "it is silent"}
    newest = (newest_s - minutes.sizes.start_s) // MINUTE_S
    offset_a, remarks = float(minutes.offset_a[newest]), []
    if minutes.stuck[newest]:
        remarks.append("it is stuck at one value")
    if minutes.spike[newest - 60 : newest + 1].any():
        remarks.append("a spike or fill value of the last hour was left out")
    if abs(offset_a) >= _NOTABLE_OFFSET_A:
        remarks.append(f"an offset of about {offset_a:.0f} A is taken off")
    known_offset_a = None if np.isnan(offset_a) else offset_a
    return {"newest_at": newest_s, "offset_a": known_offset_a, "remarks": "; ".join(remarks)}
