"""Which function reads each kind of rule.

A new kind needs a class in `settings.AnyRule`, a function in a module of its own, and a line here.
The function is given the rule and the `Situation`. It returns a `Reading`, or None if it cannot
tell. A rule that follows several things at once returns a mapping from each one's name, its
subject, to that. An open subject that it leaves out stays open.
"""

import hashlib
from collections.abc import Callable, Collection, Mapping
from typing import Any

from dstcast.alerts import dst_rules, ground_rules, input_rules, kp_rules, official_rule, shock_rule
from dstcast.alerts.events import Reading
from dstcast.alerts.settings import AnyRule
from dstcast.alerts.situation import Situation

Readings = Mapping[str, Reading | None]

_READERS: Mapping[str, Callable[[Any, Situation], Reading | Readings | None]] = {
    "forecast_dst": dst_rules.read_forecast,
    "observed_dst": dst_rules.read_observed,
    "forecast_kp": kp_rules.read_forecast,
    "observed_kp": kp_rules.read_observed,
    "official": official_rule.read_official,
    "severe_storm": dst_rules.read_severe_storm,
    "shock": shock_rule.read_shocks,
    "inputs_lost": input_rules.read_inputs_lost,
    "dbdt": ground_rules.read_ground,
    "gic": ground_rules.read_ground,
}


def read_rule(rule: AnyRule, situation: Situation) -> Readings:
    """Readings by subject. Most rules have one, named ""."""
    found = _READERS[rule.kind](rule, situation)
    return found if isinstance(found, Mapping) else {"": found}


def define(rule: AnyRule, watched: Collection[str]) -> str:
    """The rule's kind, and a digest of all else that decides whether a level is reached."""
    settings = sorted(rule.model_dump(mode="json", exclude={"clear_after_min"}).items())
    ordered = [(key, sorted(v.items()) if isinstance(v, dict) else v) for key, v in settings]
    digest = hashlib.sha256(repr((ordered, sorted(watched))).encode())
    return f"{rule.kind}:{digest.hexdigest()[:12]}"


def is_of_kind(definition: str, rule: AnyRule) -> bool:
    """An event from before definitions were stored has none, and suits any rule of its name."""
    return definition.partition(":")[0] in ("", rule.kind)
