"""The cycle's forecast of Kp. It holds no state: each issue is made from the last day's picture."""

import numpy as np
import sqlalchemy as sa

from dstcast.engine.cycle import Cycle
from dstcast.kp.drivers import Minutes, derive_drivers, new_deriver
from dstcast.kp.features import HISTORY_S, PAST_DST_H, PAST_INTERVALS, values_at
from dstcast.kp.forecast import Known, forecast_kp
from dstcast.kp.model import KpModel
from dstcast.kp.observed import observed_kp, whole_intervals
from dstcast.kp_scale import KP_INTERVAL_S
from dstcast.observations import Kind, Series
from dstcast.store.kp import KP_FORECASTS
from dstcast.times import HOUR_S, floor_to


class KpStage:
    def __init__(self, model: KpModel) -> None:
        self._model = model
        self._deriver = new_deriver()

    def __call__(self, connection: sa.Connection, cycle: Cycle) -> None:
        now_s, picture = cycle.now_s, cycle.picture
        running_s = floor_to(now_s, KP_INTERVAL_S)
        first_s = running_s - PAST_INTERVALS * KP_INTERVAL_S
        kp = observed_kp(cycle.archive.observations.only(Kind.KP).between(first_s, now_s + 1))
        first_hour_s = floor_to(now_s, HOUR_S) - PAST_DST_H * HOUR_S
        dst_nt = picture.trusted_dst_nt(first_hour_s)
        known = Known(
            issued_s=np.array([now_s]),
            latency_s=0,
            quality=cycle.inputs.quality,
            lead_time_min=cycle.inputs.lead_time_min,
            kp=whole_intervals(kp),
            dst=Series(Kind.DST, first_hour_s + HOUR_S * np.arange(len(dst_nt)), dst_nt[:, None]),
            running_kp=values_at(kp, np.array([running_s])),
        )
        minutes = Minutes.of(picture.minutes, at_earth=cycle.archive.wind_at_earth)
        drivers = derive_drivers(minutes.since(floor_to(now_s - HISTORY_S, HOUR_S)), self._deriver)
        rows = forecast_kp(self._model, drivers, known, preliminary=cycle.preliminary)
        KP_FORECASTS.write(connection, [rows])
