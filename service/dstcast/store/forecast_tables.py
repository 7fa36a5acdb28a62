"""Every table of forecasts. `declaration.py` says what follows from being named here."""

from dstcast.store.forecasts import FORECASTS, OUTLOOKS
from dstcast.store.ground import GROUND
from dstcast.store.kp import KP_FORECASTS
from dstcast.store.peaks import PEAKS
from dstcast.store.relayed import PROVIDER_FORECASTS

FORECAST_TABLES = (FORECASTS, OUTLOOKS, GROUND, PEAKS, KP_FORECASTS, PROVIDER_FORECASTS)
