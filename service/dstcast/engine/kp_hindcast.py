"""Archives through the Kp forecast, with no database."""

from collections.abc import Iterator

import numpy as np

from dstcast.arrays import Columns
from dstcast.engine.hindcast import issue_span
from dstcast.kp.drivers import Minutes, derive_drivers
from dstcast.kp.features import HISTORY_S, PAST_DST_H, values_at
from dstcast.kp.forecast import Known, forecast_kp
from dstcast.kp.model import KpModel
from dstcast.kp.observed import observed_kp, whole_intervals
from dstcast.observations import Archive, Kind, Series
from dstcast.solarwind.inputs import ARCHIVE_LATENCY_S, build_inputs
from dstcast.times import DAY_S, HOUR_S, MINUTE_S

_CHUNK_S = 30 * DAY_S


def kp_hindcast(
    archive: Archive,
    model: KpModel,
    *,
    start_s: int | None = None,
    end_s: int | None = None,
    every_s: int = HOUR_S,
) -> Iterator[Columns]:
    """Forecasts issued on each hour, with `observed_kp` beside them.

    With a shorter `every_s` the issues between the hours are added, as preliminary ones that bear
    their hour's `quality`. Archives do not say how an interval's Kp grew, so none of it is known.
    """
    first_s, last_s = issue_span(archive, start_s, end_s)
    kp = whole_intervals(observed_kp(archive.observations))
    for chunk_s in range(first_s + -first_s % HOUR_S, last_s, _CHUNK_S):
        hours_s = np.arange(chunk_s, min(chunk_s + _CHUNK_S, last_s), HOUR_S)
        inputs = build_inputs(archive, chunk_s - PAST_DST_H * HOUR_S, len(hours_s) + PAST_DST_H - 1)
        dst = Series.build(Kind.DST, inputs.hour_s, dst_nt=inputs.dst_nt)
        inputs = inputs[PAST_DST_H - 1 :]
        minutes = Minutes.from_archive(archive, chunk_s - HISTORY_S, int(hours_s[-1]) + HOUR_S)
        drivers = derive_drivers(minutes)
        latency_s = MINUTE_S if archive.wind_at_earth else ARCHIVE_LATENCY_S
        unseen = np.full(len(hours_s), np.nan)
        for after_s in range(0, HOUR_S, max(every_s, archive.wind_step_s)):
            known = Known(
                hours_s + after_s, latency_s, inputs.quality, inputs.lead_time_min, kp, dst, unseen
            )
            rows = forecast_kp(model, drivers, known, preliminary=after_s > 0)
            yield rows | {"observed_kp": values_at(kp, rows["valid_at"])}
