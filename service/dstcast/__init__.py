"""Forecasts of the Dst index from the solar wind at L1.

The public Python interface is `dstcast.api`, for reading files and scoring models on them, and
`dstcast.models`, for centres that plug in their own model.
"""

from importlib.metadata import version

__version__ = version("dstcast")
