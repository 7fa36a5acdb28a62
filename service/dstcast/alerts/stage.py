"""Reads every rule in the forecast's own transaction, and queues what there is to say."""

from collections import defaultdict
from collections.abc import Callable, Collection, Mapping
from dataclasses import fields, replace

import sqlalchemy as sa

from dstcast.alerts import ground_rules, rules
from dstcast.alerts.events import Event, Terms, Transition, step
from dstcast.alerts.recipients import list_recipients
from dstcast.alerts.settings import AlertSettings, AnyRule
from dstcast.alerts.situation import Situation
from dstcast.alerts.telling import Teller
from dstcast.engine.cycle import Cycle
from dstcast.store import alerts as store
from dstcast.store.alerts import Change
from dstcast.store.forecasts import reading_rank
from dstcast.store.health import Origin, read_first_cycle_time, read_last_cycle
from dstcast.times import MINUTE_S, floor_to


class AlertStage:
    def __init__(
        self,
        settings: AlertSettings,
        watched: Mapping[str, Collection[str]] | None = None,
        read_rule: Callable[[AnyRule, Situation], rules.Readings] = rules.read_rule,
    ) -> None:
        """`watched` names, for a kind of rule, the places or models that it depends on.

        A rule with none left is off. Its events are cancelled, and do not stay open for ever.
        """
        watched = watched or {}
        self._read_rule = read_rule
        self._rules = {
            name: rule
            for name, rule in settings.rules.items()
            if rule.enabled and watched.get(rule.kind, True)
        }
        self._definitions = {
            name: rules.define(rule, watched.get(rule.kind, ()))
            for name, rule in self._rules.items()
        }
        self._ground_kinds = ground_rules.kinds_read_by(self._rules.values())
        self._recipients = list_recipients(settings)

    def __call__(self, connection: sa.Connection, cycle: Cycle) -> str | None:
        situation = Situation(
            cycle.now_s,
            cycle.archive,
            sorted(cycle.issues, key=lambda issue: reading_rank(issue.model.name, issue.mode)),
            read_first_cycle_time(connection),
            ground_rules.current_forecasts(connection, cycle.now_s, self._ground_kinds),
            connection=connection,
            screened=cycle.picture,
        )
        return self.judge(connection, situation, cycle.origin)

    def judge(self, connection: sa.Connection, situation: Situation, origin: Origin) -> str | None:
        """Moves every event on by one cycle. Returns the reasons why any rules failed."""
        now_s = situation.now_s
        recipients = [] if origin is Origin.REPLAY else self._recipients
        storm_rules = [name for name, rule in self._rules.items() if rule.kind != "inputs_lost"]
        teller = Teller(connection, recipients, storm_rules, now_s)
        events = self._adopt_events(connection, teller)
        before = read_last_cycle(connection, floor_to(now_s, MINUTE_S) - 1) if events else None
        unwatched_s = now_s - before["issued_at"] if before else 0
        failures = []
        for name, rule in self._rules.items():
            try:
                own = replace(situation, events=events[name]) if events[name] else situation
                readings = self._read_rule(rule, own)
            except sa.exc.SQLAlchemyError:
                raise
            except Exception as error:
                failures.append(f"rule {name}: {error!r}")
                readings = {}
            terms = Terms(
                now_s,
                rule.clear_after_min * MINUTE_S,
                self._definitions[name],
                exercise=origin is not Origin.LIVE,
                unwatched_s=unwatched_s,
            )
            for subject, reading in {**dict.fromkeys(events[name]), **readings}.items():
                event, transitions = step(events[name].get(subject), reading, terms)
                if event and not transitions and teller.owes_news(name, event):
                    transitions = [Transition(Change.CONTINUES, event, reading)]
                for transition in transitions:
                    _record(connection, teller, name, subject, transition)
                if event and event != events[name].get(subject):
                    row = {"rule": name, "subject": subject, **vars(event)}
                    store.write_open_event(connection, row)
        teller.finish()
        return "; ".join(failures) or None

    def _adopt_events(
        self, connection: sa.Connection, teller: Teller
    ) -> defaultdict[str, dict[str, Event]]:
        """The open events by rule and subject. Those that have lost their rule are cancelled."""
        events: defaultdict[str, dict[str, Event]] = defaultdict(dict)
        for row in store.read_open_events(connection):
            name, subject = row["rule"], row["subject"]
            event = Event(*(row[item.name] for item in fields(Event)))
            if name in self._rules and rules.is_of_kind(event.definition, self._rules[name]):
                events[name][subject] = event
            else:
                cancellation = Transition(Change.CANCELLED, event, None)
                _record(connection, teller, name, subject, cancellation)
        return events


def _record(
    connection: sa.Connection, teller: Teller, rule: str, subject: str, transition: Transition
) -> None:
    if transition.change.ends_event:
        store.close_event(connection, transition.event.event_id)
    teller.announce(rule, subject, transition)
