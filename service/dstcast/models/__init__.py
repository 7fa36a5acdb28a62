"""The forecast models. These names are the public interface for a centre's own model."""

from dstcast.models.base import Mode, Model, Needs, Prediction, WindUse
from dstcast.solarwind.inputs import HORIZONS, Inputs
from dstcast.solarwind.wind import Wind

__all__ = ["HORIZONS", "Inputs", "Mode", "Model", "Needs", "Prediction", "Wind", "WindUse"]
