"""Every table of forecasts. `declaration.py` says what follows from being named here."""

from dstcast.store.forecasts import FORECASTS, OUTLOOKS
from dstcast.store.ground import GROUND

FORECAST_TABLES = (FORECASTS, OUTLOOKS, GROUND)
