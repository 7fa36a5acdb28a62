"""Recognises a blinded plasma instrument, and infers the speed and density that it cannot see.

The particles that run ahead of a fast CME swamp plasma instruments, which go on sending plausible
numbers. The magnetometer is not affected. Two small networks, fitted by `dstcast train plasma`,
read the evidence: one gives the odds that the plasma is wrong, and one what the field implies.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

import numpy as np

from dstcast.arrays import Bools, Floats, fill_gaps, hold, last_true_index
from dstcast.incremental import Incremental
from dstcast.solarwind import plasma_evidence, transit
from dstcast.solarwind.plasma_evidence import Evidence, gather_evidence
from dstcast.solarwind.trailing import TrailingSums
from dstcast.solarwind.wind import QUIET, Wind

FILENAME = "plasma.npz"
LAYERS = 3
_FLAG_ABOVE, _CLEAR_BELOW = 4.0, -1.5
"""Log odds. The gap between them keeps the flag, and so the lead time, from flickering."""
_WEAK_FIELD_NT, _FLAG_IN_WEAK_FIELD_ABOVE = 12.0, 5.0
"""In a weak field a wrong speed does little harm, so it takes more to raise the flag."""
_SLOW_KM_S = 340.0
"""There it also takes a reading as slow as real faults give, or a noisy field would raise it."""
_LONGEST_DOUBT_MIN = 150
"""How long the flag outlasts the last minute with odds high enough to raise it."""
_UNSEEN_STORM_SPREAD = 0.12
"""Fast storms are few, so the fitted spread of log speed is too narrow for the next one."""
_GAP_MIN = 10
_OUTRAN_BY = 1.6
_LAST_READING_MIN = 360
LOOK_BACK_MIN = plasma_evidence.LOOK_BACK_MIN + _LONGEST_DOUBT_MIN


@dataclass(frozen=True)
class InferredPlasma:
    """Log-normal distributions: a median, and the standard deviation of the logarithm."""

    speed_km_s: Floats
    speed_spread: Floats
    density_cm3: Floats
    density_spread: Floats

    @classmethod
    def nowhere(cls, minutes: int) -> "InferredPlasma":
        return cls(*np.full((4, minutes), np.nan))

    def knowing_speed(self, speed_km_s: Floats, spread: float) -> "InferredPlasma":
        """Combined, by their precisions, with another estimate where that has a number."""
        if np.isnan(speed_km_s).all():
            return self
        share = ~np.isnan(speed_km_s) / (1 + (spread / self.speed_spread) ** 2)
        return replace(
            self,
            speed_km_s=(self.speed_km_s * (speed_km_s / self.speed_km_s) ** share).round(),
            speed_spread=(self.speed_spread * np.sqrt(1 - share)).round(2),
        )

    def only_at(self, minutes: Bools) -> "InferredPlasma":
        return InferredPlasma(*(np.where(minutes, part, np.nan) for part in self.parts()))

    def __getitem__(self, minutes: slice) -> "InferredPlasma":
        return InferredPlasma(*(part[minutes] for part in self.parts()))

    def parts(self) -> list[Floats]:
        return [self.speed_km_s, self.speed_spread, self.density_cm3, self.density_spread]


@dataclass(frozen=True)
class PlasmaJudge:
    arrays: Mapping[str, Floats]

    def log_odds(self, evidence: Evidence) -> Floats:
        """That the plasma is wrong."""
        return np.asarray(
            self._network("odds", np.concatenate([evidence.field, evidence.plasma]))[0]
        )

    def implied_by_field(self, evidence: Evidence) -> InferredPlasma:
        log_speed, log_density, *spreads = self._network("implied", evidence.field).astype(float)
        # Rounded, so that a minute's arrival does not hang on how many were computed with it.
        return InferredPlasma(
            np.exp(log_speed).clip(250, 2000).round(),
            np.hypot(np.exp(spreads[0]), _UNSEEN_STORM_SPREAD).clip(0, 0.5).round(2),
            np.exp(log_density).clip(0.5, 60).round(1),
            np.exp(spreads[1]).clip(0.3, 1.5).round(2),
        )

    def _network(self, name: str, values: Floats) -> Floats:
        for layer in range(LAYERS):
            values = self.arrays[f"{name}.weight{layer}"] @ values
            values += self.arrays[f"{name}.bias{layer}"][:, None]
            if layer < LAYERS - 1:
                np.maximum(values, 0, out=values)
        return values


def load_judge(folder: Path) -> PlasmaJudge:
    with np.load(folder / FILENAME, allow_pickle=False) as contents:
        return PlasmaJudge({name: contents[name] for name in contents.files})


@cache
def shipped_judge() -> PlasmaJudge:
    return load_judge(Path(__file__).parent)


def new_weigher() -> Incremental:
    """Given to each call of `judge_plasma`, it saves weighing the same minutes again."""
    return Incremental(_weigh, plasma_evidence.LOOK_BACK_MIN)


def _weigh(stacked_wind: Floats, first: int) -> Floats:
    """Judges each minute from `first` on, without regard to the verdicts on earlier ones.

    The rows are the recent speed, the log odds of a fault, the odds needed to raise the flag,
    whether the field is strong, and the parts of the plasma that the field implies.
    """
    judge, wind = shipped_judge(), Wind(*stacked_wind)
    evidence = gather_evidence(wind, first)
    start = max(first - _GAP_MIN, 0)
    sums = TrailingSums.of(np.array([wind.speed_km_s[start:], wind.bt_nt[start:]]), _GAP_MIN)
    recent_km_s, strength_nt = sums.mean(_GAP_MIN, first - start)[0], sums.mean(5, first - start)[1]
    log_odds = np.where(~np.isnan(recent_km_s) & evidence.has_field, judge.log_odds(evidence), 0.0)
    in_weak_field = np.where(recent_km_s < _SLOW_KM_S, _FLAG_IN_WEAK_FIELD_ABOVE, np.inf)
    is_strong = strength_nt > _WEAK_FIELD_NT
    needed = np.where(is_strong, _FLAG_ABOVE, in_weak_field)
    implied = judge.implied_by_field(evidence).parts()
    return np.array([recent_km_s, log_odds, needed, is_strong & evidence.has_field, *implied])


def judge_plasma(
    wind: Wind, suspect: Bools, by_transit_km_s: Floats, weigher: Incremental | None = None
) -> tuple[Wind, Bools, InferredPlasma]:
    """For consecutive minutes: the wind to go by, where its plasma is in doubt, and the inference.

    `suspect` are the minutes that the other spacecraft, or a plain limit, have put in doubt.
    """
    weighed = (weigher or new_weigher())(wind.stacked())
    recent_km_s, log_odds, needed, in_strong_field, *by_field = weighed
    heard = ~np.isnan(recent_km_s)
    # A shock that came far too soon for the speed behind it settles a case that was in doubt.
    outran = (by_transit_km_s > _OUTRAN_BY * recent_km_s) & (log_odds > _CLEAR_BELOW)
    alarming, unheard = (log_odds > needed) | outran, ~heard & (in_strong_field > 0)
    if not (alarming | suspect | unheard).any():
        return wind, suspect, InferredPlasma.nowhere(len(suspect))
    raised, cleared = last_true_index(alarming), last_true_index(log_odds < _CLEAR_BELOW)
    in_doubt = (raised > cleared) & (np.arange(len(raised)) - raised <= _LONGEST_DOUBT_MIN)
    blinded = (in_doubt & heard) | suspect

    implied = InferredPlasma(*by_field).knowing_speed(by_transit_km_s, transit.SPREAD)
    last_km_s = hold(recent_km_s, _LAST_READING_MIN)
    least_km_s = implied.speed_km_s * np.exp(-implied.speed_spread)
    overtaken = unheard & (least_km_s > fill_gaps(last_km_s, QUIET.speed_km_s))
    replaced = replace(
        wind,
        speed_km_s=np.where(blinded, implied.speed_km_s, wind.speed_km_s),
        density_cm3=np.where(blinded, implied.density_cm3, wind.density_cm3),
        temperature_k=np.where(blinded, np.nan, wind.temperature_k),
    )
    doubted = blinded | (overtaken & ~np.isnan(last_km_s))
    return replaced, doubted, implied.only_at(blinded | overtaken)
