"""Quick-look Dst can stand 10 to 30 nT off for days, until Kyoto revises its baselines.

The only witness is the wind: a drift shows as a lasting departure from the Dst that the wind
alone explains. That simulation errs too, so a departure gives the chance and the likely size of a
drift, and never a certainty.
"""

from dataclasses import dataclass

import numpy as np

from dstcast.arrays import Bools, Floats, windows, zero_gaps
from dstcast.last_result import remembering
from dstcast.models.calibrated.distribution import Mixture
from dstcast.solarwind.live_dst import LiveDst

WINDOW_H = 24 * 20
_RECENT_H = 12
_FEWEST_H = 6
_USUAL_DEPARTURE_H = 24
"""Until it has been seen for longer than this, the usual departure is taken to be nearer 0."""
_CALM_DEPARTURE_NT, _DEPARTURE_SHARE = 6.0, 0.25
"""How far the final index departs in half a day: in calm, and as a share of a storm's depth."""
_DRIFT_NT = 15.0
_CHANCE, _CHANCE_WHILE_REVISED = 0.03, 0.5
_REVISED_NT = 2.0
"""Late revisions of this size show that Kyoto is still working on its baselines."""


@dataclass(frozen=True)
class Drift:
    """Shapes are (rows,)."""

    flagged: Bools
    expected_nt: Floats
    """Quick-look minus the index that will replace it."""
    variance_nt2: Floats

    def allowed_for(self, dst_nt: Floats, mixture: Mixture) -> tuple[Floats, Mixture]:
        shift_nt = self.expected_nt[:, None]
        moved = Mixture(mixture.weight, mixture.centre_nt - shift_nt, mixture.width_nt)
        return dst_nt - shift_nt, moved.with_more_variance(self.variance_nt2[:, None])


@dataclass(frozen=True)
class DriftGauge:
    weights: Floats
    """A linear simulation of the closed hour's Dst, from `WindFeatures.closed` and a constant."""

    def simulate_nt(self, closed: Floats) -> Floats:
        return np.asarray(closed @ self.weights[:-1] + self.weights[-1])


@remembering
def judge_drift(departure_nt: Floats, depth_nt: Floats, live: LiveDst) -> Drift:
    """`departure_nt` has an hour for each row, after the `WINDOW_H` − 1 hours before the first."""
    known = windows(~np.isnan(departure_nt), WINDOW_H)
    hours_nt = windows(zero_gaps(departure_nt), WINDOW_H)
    recent, earlier = slice(-_RECENT_H, None), slice(-_RECENT_H)
    count = known[:, recent].sum(axis=1)
    usual_nt = hours_nt[:, earlier].sum(axis=1) / (known[:, earlier].sum(1) + _USUAL_DEPARTURE_H)
    excess_nt = hours_nt[:, recent].sum(axis=1) / np.maximum(count, 1) - usual_nt
    excess_nt *= count >= _FEWEST_H

    revised_nt = zero_gaps(live.late_revision_nt)
    at_work = np.minimum(revised_nt / _REVISED_NT, 1.0)
    before = _CHANCE + (_CHANCE_WHILE_REVISED - _CHANCE) * at_work
    sound_nt2 = _CALM_DEPARTURE_NT**2 + (_DEPARTURE_SHARE * depth_nt) ** 2
    share = _DRIFT_NT**2 / (_DRIFT_NT**2 + sound_nt2)
    odds = np.sqrt(1 - share) * np.exp(np.minimum(share * excess_nt**2 / (2 * sound_nt2), 30))
    chance = before * odds / (before * odds + 1 - before)
    flagged = (chance > 0.5) & (np.abs(excess_nt) > _DRIFT_NT / 1.5)

    # Archived Dst is taken as the truth, so only the band allows for its drift, once flagged.
    is_live = ~np.isnan(live.late_revision_nt)
    chance = chance * (flagged | (at_work > 0))
    drift_nt = share * excess_nt
    expected_nt = chance * drift_nt * is_live
    variance_nt2 = chance * (drift_nt**2 + share * sound_nt2) - expected_nt**2
    return Drift(flagged, expected_nt, variance_nt2 + revised_nt**2)
