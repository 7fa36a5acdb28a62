"""Reads every rule in the forecast's own transaction, and queues what there is to say."""

import uuid
from collections.abc import Mapping
from dataclasses import asdict, fields

import sqlalchemy as sa

from dstcast.alerts import dst_rules, ground_rules, input_rules, settings
from dstcast.alerts.events import VALID_FOR_S, Event, Reading, advance
from dstcast.alerts.settings import AlertSettings, AnyRule, Severity, Subscriber, rank
from dstcast.alerts.situation import Situation
from dstcast.engine.cycle import Cycle
from dstcast.errors import DstcastError
from dstcast.store import alerts as store
from dstcast.store.alerts import Change, DeliveryState
from dstcast.store.forecasts import reading_rank
from dstcast.store.health import Origin, read_first_cycle_time
from dstcast.store.sql import Row
from dstcast.times import MINUTE_S

_UNKNOWN = Reading(
    None,
    None,
    "the inputs to judge it are missing",
    "The alert stays open because nothing shows that it is over.",
    "unknown",
)
_RULE_REMOVED = Reading(
    None, None, "This alert's rule was turned off", "This is not an all-clear.", "unknown"
)


def read_rule(rule: AnyRule, situation: Situation) -> Mapping[str, Reading | None]:
    """Readings by subject; most rules have one, named ""."""
    match rule:
        case settings.ForecastRule():
            return {"": dst_rules.read_forecast(rule, situation)}
        case settings.ObservedRule():
            return {"": dst_rules.read_observed(rule, situation)}
        case settings.SevereStormRule():
            return {"": dst_rules.read_severe_storm(rule, situation)}
        case settings.ShockRule():
            return {"": input_rules.read_shock(rule, situation)}
        case settings.InputsLostRule():
            return input_rules.read_inputs_lost(rule, situation)
        case settings.GroundRule():
            return {"": ground_rules.read_ground(rule, situation)}


class AlertStage:
    def __init__(self, alert_settings: AlertSettings) -> None:
        self._rules = {name: rule for name, rule in alert_settings.rules.items() if rule.enabled}
        self._subscribers = alert_settings.subscribers

    def __call__(self, connection: sa.Connection, cycle: Cycle) -> str | None:
        situation = Situation(
            cycle.now_s,
            cycle.archive,
            sorted(cycle.issues, key=lambda issue: reading_rank(issue.model.name, issue.mode)),
            read_first_cycle_time(connection),
            ground_rules.current_forecasts(connection, cycle.now_s),
        )
        events = {
            (row["rule"], row["subject"]): Event(*(row[item.name] for item in fields(Event)))
            for row in store.read_open_events(connection)
        }
        failures = []
        for name, rule in self._rules.items():
            try:
                readings = read_rule(rule, situation)
            except (ArithmeticError, LookupError, TypeError, ValueError, DstcastError) as error:
                failures.append(f"rule {name}: {error!r}")
                readings = {subject: None for owner, subject in events if owner == name}
            for subject, reading in readings.items():
                before = events.pop((name, subject), None)
                clear_after_s = rule.clear_after_min * MINUTE_S
                after, change = advance(before, reading, cycle.now_s, clear_after_s)
                if after and after != before:
                    row = {"rule": name, "subject": subject, **asdict(after)}
                    store.write_open_event(connection, row)
                if change and (event := after or before):
                    self._announce(connection, cycle, name, event, change, reading or _UNKNOWN)
        for (name, _), orphan in events.items():
            self._announce(connection, cycle, name, orphan, Change.CLEARED, _RULE_REMOVED)
        return "; ".join(failures) or None

    def _announce(
        self,
        connection: sa.Connection,
        cycle: Cycle,
        rule: str,
        event: Event,
        change: Change,
        reading: Reading,
    ) -> None:
        if change is Change.CLEARED:
            store.close_event(connection, event.event_id)
        exercise = cycle.origin is not Origin.LIVE
        opening = {Change.CONTINUES: "Still open: ", Change.CLEARED: "Cleared: "}.get(change, "")
        message = _compose(reading, rule, change, event.severity, cycle.now_s, event.event_id)
        message["headline"] = "EXERCISE: " * exercise + opening + reading.headline
        message["status"] = "Exercise" if exercise else "Actual"
        told = store.read_newest_deliveries(connection, event.event_id)
        listening = [] if cycle.origin is Origin.REPLAY else self._subscribers
        keys = [s.key for s in listening if _wants(s, message, told.get(s.key))]
        store.write_message(connection, message, keys)


def compose_test(now_s: int) -> Row:
    text = "This only checks that alerts reach you. There is no storm behind it, and nothing to do."
    reading = Reading(None, None, "TEST of the space-weather alert channel", text, "unknown")
    return _compose(reading, "test", Change.TEST, Severity.MINOR, now_s, f"evt_{uuid.uuid4().hex}")


def _compose(
    reading: Reading, rule: str, change: Change, severity: str, now_s: int, event_id: str
) -> Row:
    """A row of the `alert_message` table. Its id is the one that every retry carries."""
    return {
        "id": f"msg_{uuid.uuid4().hex}",
        "event_id": event_id,
        "rule": rule,
        "change": change.value,
        "severity": str(severity),
        "certainty": reading.certainty,
        "status": "Test",
        "sent_at": now_s,
        "onset_at": reading.onset_s,
        "expires_at": now_s + VALID_FOR_S,
        "headline": reading.headline,
        "text": reading.text,
        "facts": reading.facts,
    }


def _wants(subscriber: Subscriber, message: Row, last_told: Row | None) -> bool:
    if message["change"] == Change.CLEARED:
        return last_told is not None
    if subscriber.rules is not None and message["rule"] not in subscriber.rules:
        return False
    if rank(message["severity"]) < rank(subscriber.least_severity):
        return False
    if message["change"] == Change.CONTINUES and last_told:
        # A renewal is for those who never got a current warning, not one more page for the rest.
        in_time = last_told["state"] == DeliveryState.DELIVERED and (
            last_told["attempted_at"] < last_told["expires_at"]
        )
        return not in_time
    return True
