"""What the minutes tell beyond their ten-minute means."""

from dataclasses import dataclass

import numpy as np

from dstcast.arrays import Floats

SLOTS = 19
"""Ten-minute bins of the closed hour and the next two, and last the newest ten minutes at L1."""


@dataclass(frozen=True)
class MinuteDetail:
    """Shapes are (rows, SLOTS) unless stated, and NaN means that there is nothing to tell."""

    turbulence_nt: Floats
    """The mean change of the field from one minute to the next."""
    inferred_speed_km_s: Floats
    """Where the plasma is blinded, or is missing in a field too strong for its last reading."""
    inferred_density_cm3: Floats
    speed_spread: Floats
    """Of the inferred speed, as the standard deviation of its logarithm."""
    density_spread: Floats
    blinded_share: Floats
    newest_arrives_s: Floats
    """(rows,): when the newest wind reaches Earth. What arrives later is unknown, or overtaken."""

    @classmethod
    def none(cls, rows: int) -> "MinuteDetail":
        """Of hourly means."""
        nothing = np.broadcast_to(np.nan, (rows, SLOTS))
        return cls(nothing, nothing, nothing, nothing, nothing, nothing, nothing[:, 0])

    def __getitem__(self, rows: slice) -> "MinuteDetail":
        return MinuteDetail(*[part[rows] for part in vars(self).values()])
