"""`dstcast`: the one calibrated forecast that operators read. docs/forecast.md has its design."""

from dstcast.models.calibrated.model import load

__all__ = ["load"]
