"""What observed and forecast Kp give the verdict to judge by."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from dstcast.kp_scale import G_NAMES, ObservedKp, describe_interval, describe_kp, g_level


@dataclass(frozen=True)
class OfficialWord:
    """Another provider's. It can keep the verdict from calm, and never gives it a level."""

    provider: str
    words: str
    """Like `G3 watch for 10 May`."""
    is_warning: bool


@dataclass(frozen=True)
class KpEvidence:
    observed: ObservedKp | None = None
    forecast: Sequence[Mapping[str, Any]] = ()
    """Our running and next interval, if they are current."""
    official: OfficialWord | None = None

    def highest_level(self, least_chance: float) -> int:
        return max((g for g in G_NAMES if (self.chance_of(g) or 0) >= least_chance), default=0)

    def chance_of(self, level: int) -> float | None:
        """That either interval reaches it."""
        return self.forecast[-1][f"p_reach_g{level}"] if self.forecast else None

    @property
    def observed_level(self) -> int:
        return g_level(self.observed.kp) if self.observed else 0

    @property
    def observed_words(self) -> str | None:
        if self.observed is None:
            return None
        kp, start_s, so_far = self.observed
        when = f"{'so far ' if so_far else ''}in {describe_interval(start_s)}"
        return f"Kp {'is' if so_far else 'was'} {describe_kp(kp)} {when}"
