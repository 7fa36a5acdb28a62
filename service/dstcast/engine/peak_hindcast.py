"""Archives through the forecast of peaks, each minute, with no database."""

from collections.abc import Collection, Iterator

import numpy as np

from dstcast.arrays import Columns, Floats
from dstcast.errors import DstcastError
from dstcast.ground.peaks.forecaster import PeakForecaster
from dstcast.ground.peaks.meter import CALIBRATION_STEP_S, clock_error_h
from dstcast.ground.peaks.observed import LATE_S, meter_minutes, observed_peaks, span_around
from dstcast.ground.peaks.recent import magnetometer_sizes
from dstcast.ground.peaks.rows import RowMaker
from dstcast.ground.peaks.spells import spells
from dstcast.ground.peaks.wind import CONTEXT_S, WindFeatures, wind_features
from dstcast.observations import Archive, Kind
from dstcast.solarwind.inputs import ARCHIVE_LATENCY_S
from dstcast.solarwind.merge import merge_spacecraft
from dstcast.times import DAY_S, MINUTE_S

_LONGEST_SPELL_S = 10 * DAY_S
_MOST_ROWS = 20_000
_END_OF_TIME_S = 2**62


class PeakHindcast:
    """Only the magnetometers in `heard` are inputs. Any in the archive gives `observed`."""

    def __init__(
        self,
        archive: Archive,
        forecaster: PeakForecaster,
        heard: Collection[str] = (),
        *,
        start_s: int | None = None,
        end_s: int | None = None,
    ) -> None:
        fields = archive.observations.sources(Kind.FIELD).values()
        if not fields or archive.wind_step_s != MINUTE_S or archive.wind_at_earth:
            raise DstcastError("forecasts of peaks need minutes of solar wind timed at L1")
        issued_s = np.unique(np.concatenate([s.time_s for s in fields])) + ARCHIVE_LATENCY_S
        wanted = (issued_s >= (start_s or 0)) & (issued_s < (end_s or _END_OF_TIME_S))
        self._spells = list(spells(issued_s[wanted], _LONGEST_SPELL_S))
        self._observations, self._forecaster = archive.observations, forecaster
        self._heard = [code for code in forecaster.magnetometers if code in heard]
        self.calibrations = {name: forecaster.first_calibration(name) for name in forecaster.meters}
        """As they stand after the blocks that have been taken."""

    def __iter__(self) -> Iterator[Columns]:
        row_maker = RowMaker(self._forecaster)
        at_once = _MOST_ROWS // len(self._forecaster.places) + 1
        for start_s, minutes in self._spells:
            issued_s = start_s + MINUTE_S * np.arange(minutes)
            l1 = merge_spacecraft(self._observations, start_s - CONTEXT_S, int(issued_s[-1]))
            wind = wind_features(l1, issued_s, ARCHIVE_LATENCY_S)
            yield from self._blocks(wind, row_maker, at_once)

    def _blocks(self, wind: WindFeatures, row_maker: RowMaker, at_once: int) -> Iterator[Columns]:
        observations, forecaster = self._observations, self._forecaster
        span = span_around(int(wind.issued_s[0]), int(wind.issued_s[-1]))
        magnetometers = {
            code: magnetometer_sizes(observations.get(Kind.GROUND, code), *span)
            for code in self._heard
        }
        # The spell's last intervals are left out: they end after the next spell's first issues.
        ended = wind.issued_s + 2 * CALIBRATION_STEP_S <= wind.issued_s[-1]
        steps, meters = wind[ended & (wind.issued_s % CALIBRATION_STEP_S == 0)], {}
        for name in forecaster.meters:
            minutes = meter_minutes(observations.get(Kind.GIC, name), *span)
            self._check_clock(name, minutes.sizes.peaks_after(steps.issued_s)[:, 0], steps)
            meters[name], self.calibrations[name] = forecaster.calibrate(
                name, minutes, steps, wind.issued_s, self.calibrations[name]
            )
        for first in range(0, len(wind), at_once):
            part = slice(first, first + at_once)
            own = {name: meter[part] for name, meter in meters.items()}
            forecast = forecaster.forecast(
                wind[part], wind.issued_s[part] - LATE_S, magnetometers, own
            )
            rows = row_maker.rows(forecast, wind[part])
            if len(rows["place"]):
                yield rows | observed_peaks(rows, observations)

    def _check_clock(self, meter: str, peaks_a: Floats, steps: WindFeatures) -> None:
        if len(steps) and (
            hours := clock_error_h(peaks_a, self._forecaster.foretold_nt_min(meter, steps))
        ):
            raise DstcastError(
                f"meter {meter}: its storms come about {abs(hours)} h "
                f"{'after' if hours > 0 else 'before'} the wind's, so its stamps seem to be in "
                f"local time; set ground.meters.{meter}.timezone"
            )
