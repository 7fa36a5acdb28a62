"""The `[alerts]` section: rules, and who hears about them."""

import base64
import binascii
import hashlib
from enum import StrEnum
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    SecretStr,
    StringConstraints,
    field_validator,
    model_validator,
)

from dstcast.config_types import Secret, Section, check_http_url
from dstcast.models.base import STORM_LEVELS_NT


class Severity(StrEnum):
    """CAP's scale, mildest first."""

    MINOR = "minor"
    MODERATE = "moderate"
    SEVERE = "severe"
    EXTREME = "extreme"


_RANKS: dict[str | None, int] = {level: rank for rank, level in enumerate([None, *Severity])}


def rank(severity: str | None) -> int:
    return _RANKS[severity]


Name = Annotated[str, StringConstraints(pattern=r"^[A-Za-z0-9_-]{1,64}$")]
Levels = Annotated[dict[Severity, float], Field(min_length=1)]
_STORM_LEVELS = dict(zip(list(Severity)[1:], map(float, STORM_LEVELS_NT.values()), strict=True))


class Rule(Section):
    enabled: bool = True
    clear_after_min: float = Field(default=180, ge=0, le=10_000)
    """How long things must stay well short of a level before the event drops below it."""


class DstRule(Rule):
    levels: Levels = _STORM_LEVELS

    @field_validator("levels")
    @classmethod
    def _check_deepening(cls, levels: dict[Severity, float]) -> dict[Severity, float]:
        in_order = [0.0, *(levels[severity] for severity in sorted(levels, key=rank))]
        if in_order != sorted(set(in_order), reverse=True):
            raise ValueError("levels of Dst are negative, and deeper for each higher severity")
        return levels


class ForecastRule(DstRule):
    kind: Literal["forecast_dst"] = "forecast_dst"
    within_h: int = Field(default=6, ge=1, le=6)
    probability: float | None = Field(default=None, gt=0, lt=1)
    """If set, a level counts when it is this likely to be reached, not when the forecast is."""

    @model_validator(mode="after")
    def _check_probability_levels(self) -> Self:
        if self.probability and not set(self.levels.values()) <= set(STORM_LEVELS_NT.values()):
            raise ValueError("probabilities exist for the levels -50, -100 and -250 only")
        return self


class ObservedRule(DstRule):
    kind: Literal["observed_dst"] = "observed_dst"


class RisingRule(Rule):
    levels: Levels

    @field_validator("levels")
    @classmethod
    def _check_rising(cls, levels: dict[Severity, float]) -> dict[Severity, float]:
        in_order = [0.0, *(levels[severity] for severity in sorted(levels, key=rank))]
        if in_order != sorted(set(in_order)):
            raise ValueError("levels are positive, and higher for each higher severity")
        return levels


class ShockRule(RisingRule):
    """Levels are the step in speed, km/s."""

    kind: Literal["shock"] = "shock"
    levels: Levels = Field(default={Severity.MODERATE: 60, Severity.SEVERE: 200})
    clear_after_min: float = Field(default=60, ge=0, le=10_000)


class SevereStormRule(Rule):
    kind: Literal["severe_storm"] = "severe_storm"
    severity: Severity = Severity.SEVERE


class InputsLostRule(Rule):
    kind: Literal["inputs_lost"] = "inputs_lost"
    severity: Severity = Severity.MODERATE
    wind_after_min: float = Field(default=60, ge=5, le=10_000)
    routine_gap_min: float = Field(default=720, ge=5, le=10_000)
    """The wait in calm weather when the wind often drops out, unless `wind_after_min` is set."""
    dst_after_min: float = Field(default=240, ge=120, le=10_000)
    clear_after_min: float = Field(default=30, ge=0, le=10_000)


class GroundRule(RisingRule):
    """With `probability`, levels are peaks: of dB/dt in nT/min, or of current in amperes.

    Without it they are the 10-minute RMS of dB/dt, or the 10-minute peak of a substation's current.
    """

    kind: Literal["dbdt", "gic"]
    places: list[str] | None = Field(default=None, min_length=1)
    """All of them if absent."""
    judge_by: Literal["median", "high68", "high95"] = "high68"
    """Not the median by default: a storm's worst ten minutes lie far above it."""
    probability: float | None = Field(default=None, gt=0, lt=1)
    within_min: Literal[20, 60] = 60
    of_limit: bool = False
    """Levels are multiples of each place's own limit."""

    @model_validator(mode="after")
    def _check_keys_apply(self) -> Self:
        if self.probability is None and self.model_fields_set & {"within_min", "of_limit"}:
            raise ValueError("within_min and of_limit need a probability")
        if self.probability is not None and "judge_by" in self.model_fields_set:
            raise ValueError("give judge_by or probability, not both")
        return self


def _without_g(level: Any) -> Any:
    return level.upper().removeprefix("G") if isinstance(level, str) else level


GLevel = Annotated[int, BeforeValidator(_without_g)]


class GRule(Rule):
    """Levels are those of NOAA's G scale, written 3 or "G3"."""

    levels: Annotated[dict[Severity, GLevel], Field(min_length=1)] = Field(
        default={Severity.MODERATE: 2, Severity.SEVERE: 3, Severity.EXTREME: 4}
    )

    @field_validator("levels")
    @classmethod
    def _check_scale(cls, levels: dict[Severity, int]) -> dict[Severity, int]:
        in_order = [0, *(levels[severity] for severity in sorted(levels, key=rank)), 6]
        if in_order != sorted(set(in_order)):
            raise ValueError(
                "levels are G1 to G5 (Kp 7 is G3), and higher for each higher severity"
            )
        return levels


class KpForecastRule(GRule):
    kind: Literal["forecast_kp"] = "forecast_kp"
    probability: float = Field(default=0.25, gt=0, lt=1)
    """A level counts when the running or the next interval is this likely to reach it."""


class KpObservedRule(GRule):
    kind: Literal["observed_kp"] = "observed_kp"


class OfficialRule(GRule):
    kind: Literal["official"] = "official"
    clear_after_min: float = Field(default=0, ge=0, le=10_000)


AnyRule = (
    ForecastRule | ObservedRule | ShockRule | SevereStormRule | InputsLostRule | GroundRule
) | (KpForecastRule | KpObservedRule | OfficialRule)

DEFAULT_RULES: dict[str, dict[str, Any]] = {
    "storm_forecast": {"kind": "forecast_dst", "probability": 0.5},
    "storm_observed": {"kind": "observed_dst"},
    "kp_forecast": {"kind": "forecast_kp"},
    "kp_observed": {"kind": "observed_kp"},
    "official": {"kind": "official"},
    "shock": {"kind": "shock"},
    "severe_storm": {"kind": "severe_storm"},
    "inputs_lost": {"kind": "inputs_lost"},
    "dbdt": {
        "kind": "dbdt",
        "probability": 0.5,
        "levels": {"moderate": 42, "severe": 90, "extreme": 300},
    },
    "gic": {
        "kind": "gic",
        "probability": 0.35,
        "of_limit": True,
        "levels": {"moderate": 1 / 3, "severe": 1, "extreme": 3},
    },
}
_RMS_RULES: dict[str, dict[str, Any]] = {
    "dbdt": {"kind": "dbdt", "levels": {"moderate": 15, "severe": 40, "extreme": 100}},
    "gic": {"kind": "gic", "levels": {"moderate": 25, "severe": 75, "extreme": 225}},
}


def _default_rule(name: str, given: dict[str, Any]) -> dict[str, Any]:
    """A ground rule that is set with the keys of the ten-minute forecast, and with none of the
    peaks', is a rule on the ten-minute forecast."""
    default = DEFAULT_RULES.get(name, {})
    if name not in _RMS_RULES:
        return default
    on_peaks = given.keys() & {"probability", "within_min", "of_limit"}
    if not on_peaks and given.keys() & {"kind", "levels", "judge_by", "places"}:
        return _RMS_RULES[name]
    # Levels that are given are in their own unit, unless they are said to be multiples.
    return {key: v for key, v in default.items() if key != "of_limit" or "levels" not in given}


def _check_secret_url(url: SecretStr) -> SecretStr:
    check_http_url(url.get_secret_value())
    return url


SecretUrl = Annotated[Secret, AfterValidator(_check_secret_url)]


class Subscriber(Section):
    url: Secret
    name: str | None = Field(default=None, pattern=r"^\w[\w .-]{0,63}$")
    rules: list[str] | None = Field(default=None, min_length=1)
    least_severity: Severity = Severity.MINOR

    @property
    def key(self) -> str:
        """Names the subscriber in the outbox and the logs, where its URL must not appear."""
        digest = hashlib.sha256(self.url.get_secret_value().encode()).hexdigest()
        return self.name or f"{type(self).__name__.lower()}-{digest[:8]}"


class Webhook(Subscriber):
    url: SecretUrl
    secret: Secret
    """Several, separated by blanks, while one is being replaced."""
    format: Literal["json", "cap"] = "json"

    @field_validator("secret")
    @classmethod
    def _check_secret(cls, secret: SecretStr) -> SecretStr:
        try:
            keys = signing_keys(secret)
        except (binascii.Error, ValueError):
            keys = []
        if not keys or min(map(len, keys)) < 16:
            raise ValueError("expected whsec_ and base64, as from `openssl rand -base64 32`")
        return secret


def signing_keys(secret: SecretStr) -> list[bytes]:
    encoded = (
        word.removeprefix("whsec_").rstrip("=") for word in secret.get_secret_value().split()
    )
    return [base64.b64decode(text + "=" * (-len(text) % 4), validate=True) for text in encoded]


class Apprise(Subscriber):
    @field_validator("url")
    @classmethod
    def _check_url(cls, url: SecretStr) -> SecretStr:
        import apprise  # Large, so only for those who use it.

        if apprise.Apprise.instantiate(url.get_secret_value()) is None:
            raise ValueError("Apprise does not understand this URL")
        return url


class AlertSettings(Section):
    sender: str = Field(default="dstcast", pattern=r"^[A-Za-z0-9_.@-]{1,100}$")
    rules: dict[Name, Annotated[AnyRule, Field(discriminator="kind")]] = Field(
        default={}, validate_default=True
    )
    webhooks: list[Webhook] = Field(default=[])
    apprise: list[Apprise] = Field(default=[])
    heartbeat_url: SecretUrl | None = None

    @field_validator("rules", mode="before")
    @classmethod
    def _over_defaults(cls, rules: Any) -> Any:
        if not isinstance(rules, dict):
            return rules
        return DEFAULT_RULES | {
            name: _default_rule(name, rule) | rule if isinstance(rule, dict) else rule
            for name, rule in rules.items()
        }

    @model_validator(mode="after")
    def _check_subscribers(self) -> Self:
        keys = [subscriber.key for subscriber in self.subscribers]
        if len(set(keys)) < len(keys):
            raise ValueError("two subscribers have the same name or URL; give each its own name")
        for subscriber in self.subscribers:
            if unknown := set(subscriber.rules or ()) - set(self.rules):
                raise ValueError(f"rules: {min(unknown)!r} is not one of {', '.join(self.rules)}")
        return self

    @property
    def subscribers(self) -> list[Subscriber]:
        return [*self.webhooks, *self.apprise]
