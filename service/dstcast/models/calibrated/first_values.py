"""How wrong Kyoto's first value of an hour is, and what it adds to the forecast of that hour."""

from dataclasses import dataclass, replace

import numpy as np

from dstcast.arrays import Floats, zero_gaps
from dstcast.models.calibrated.distribution import Mixture
from dstcast.solarwind.live_dst import LiveDst

LEAN = 0.125
"""The mean of an hour's first half lies this share of the two steps around the hour behind the
mean of the whole, if Dst moves evenly. The real first values do just that."""
UNEVEN_SHARE = 0.4
"""Dst does not move evenly, which adds this share of the forecast's own doubt."""
_WORTH_HOURS = 12.0
"""How many of the service's own vintages weigh as much as the fitted figures."""


@dataclass(frozen=True)
class FirstValues:
    """The error of a first value, as fitted to real vintages."""

    bias_nt: float
    deviation_nt: float
    carried_share: float
    """Of one hour's error, into the next."""

    def expected_error(self, live: LiveDst) -> tuple[Floats, Floats]:
        """Mean and deviation for the newest first value, after the vintages seen in service."""
        hours = zero_gaps(live.first_count) + _WORTH_HOURS
        bias_nt = (zero_gaps(live.first_error_sum_nt) + _WORTH_HOURS * self.bias_nt) / hours
        fitted_nt2 = _WORTH_HOURS * (self.bias_nt**2 + self.deviation_nt**2)
        squares_nt2 = (fitted_nt2 + zero_gaps(live.first_error_squares_nt2)) / hours
        carried = np.where(np.isnan(live.last_error_nt), 0.0, self.carried_share)
        return (
            bias_nt + carried * zero_gaps(live.last_error_nt - bias_nt),
            np.sqrt(np.maximum(squares_nt2 - bias_nt**2, 1.0) * (1 - carried**2)),
        )


@dataclass(frozen=True)
class OpenHour:
    """The open hour's first value without its bias, or NaN, and the deviation of its error."""

    dst_nt: Floats
    deviation_nt: Floats


def sharpened(
    dst_nt: Floats, mixture: Mixture, start_nt: Floats, open_hour: OpenHour, passed_on: Floats
) -> tuple[Floats, Mixture]:
    """The forecast after a Kalman update by the first value.

    `passed_on` is the share of an error in the first hour that each horizon inherits.
    """
    expected_nt = dst_nt[:, 0] - LEAN * (dst_nt[:, 1] - start_nt)
    surprise_nt = (open_hour.dst_nt - expected_nt)[:, None]
    shown = 1 - LEAN * passed_on[1]
    passed_on = np.tile(passed_on, 2)
    variance_nt2 = mixture.variance_nt2()
    noise_nt2 = open_hour.deviation_nt[:, None] ** 2
    # A surprise far beyond the band shows that the band was too narrow.
    doubt_nt2 = np.fmax(variance_nt2[:, :1], (surprise_nt / 2.5) ** 2)
    gain = shown * doubt_nt2 / ((shown**2 + UNEVEN_SHARE**2) * doubt_nt2 + noise_nt2)
    gain = np.where(np.isnan(surprise_nt), 0.0, gain)

    shift_nt = passed_on * gain * zero_gaps(surprise_nt)
    change_nt2 = passed_on**2 * ((1 - gain * shown) * doubt_nt2 - variance_nt2[:, :1])
    moved = replace(mixture, centre_nt=mixture.centre_nt + shift_nt)
    return dst_nt + shift_nt[:, : dst_nt.shape[1]], moved.with_more_variance(change_nt2)
