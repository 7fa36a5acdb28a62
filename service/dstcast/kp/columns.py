"""The names of a Kp forecast's columns."""

from dstcast.kp_scale import G_THIRDS

MODEL = "dstcast"
REFERENCE = "persistence"
HORIZONS = 2
QUANTILES = {"q05": 0.05, "q25": 0.25, "q75": 0.75, "q95": 0.95}
LEVEL_CHANCES = {f"p_g{level}": level for level in G_THIRDS}
REACH_CHANCES = {f"p_reach_g{level}": level for level in G_THIRDS}
SPREAD = (*QUANTILES, *LEVEL_CHANCES, *REACH_CHANCES)
"""Null for persistence."""
