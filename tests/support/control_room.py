"""A model of the world around the alerts: weather, outages, clocks, settings and receivers.

The stage, the outbox, the courier and the database are real. Rules read the model's weather, and
receivers are lists. The checks use only that weather and what the receivers took.
"""

import shutil
from collections import Counter, defaultdict
from contextlib import closing
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, rule

from dstcast.alerts.courier import Courier
from dstcast.alerts.events import Reading
from dstcast.alerts.failure import Failure
from dstcast.alerts.recipients import list_recipients
from dstcast.alerts.settings import DEFAULT_RULES, AlertSettings, rank
from dstcast.alerts.situation import Situation
from dstcast.alerts.stage import AlertStage
from dstcast.observations import Kind
from dstcast.solarwind.picture import InputReport, Summary
from dstcast.store import alerts, health
from dstcast.store.database import Database
from dstcast.store.health import Origin
from dstcast.store.writer import Writer
from dstcast.times import DAY_S, HOUR_S, MINUTE_S
from tests.support.receiver import SECRET
from tests.support.synthetic import START_S

KINDS = st.sampled_from(["forecast_dst", "observed_dst"])
SIGHTS = st.sampled_from(["usable", "usable", "doubted", "blind"])
LEVELS = [None, "moderate", "severe", "extreme"]
WARNINGS = ("raised", "escalated", "updated", "continues")
CALM_LASTS_S = 3 * HOUR_S
OUTAGE_S = 6 * HOUR_S
MAIL = "mailto://127.0.0.1?from=dst@example.org&to=a@example.org,b@example.org"
ENDS = ["hook", "other-hook", "a@example.org", "b@example.org"]
FAULTS = {
    "refuses": Failure("HTTP 500"),
    "hangs": Failure("no answer", answered=False),
    "gone": Failure("HTTP 410", gone=True),
}
NOTHING = Summary({kind: InputReport() for kind in Kind}, None, [])
TALLY = Counter()
"""What happened in all runs, to show that the checks had something to check."""


@cache
def empty_database():
    folder = TemporaryDirectory()
    with closing(Writer(Database(f"sqlite:///{folder.name}/empty"))):
        return folder


@dataclass
class Weather:
    level: str | None = None
    sight: str = "usable"
    """Or `doubted`, or `blind`."""
    calm_since_s: int | None = None
    """Since when every cycle has seen calm on usable inputs."""
    stormy_at_s: int = 0
    """When a cycle last saw a level."""
    storm_began_s: int = 0
    """No message from before this can be about the present storm."""
    ended_unseen: bool = False


class ControlRoom(RuleBasedStateMachine):
    def __init__(self):
        super().__init__()
        self.folder = TemporaryDirectory()
        file = shutil.copy(Path(empty_database().name) / "empty", self.folder.name)
        self.writer = Writer(Database(f"sqlite:///{file}"))
        self.now_s, self.cycled_s, self.clock_error_s = START_S, START_S, 0
        self.origin = Origin.LIVE
        self.weather = defaultdict(Weather)
        self.rule_names = {"forecast_dst": "forecast", "observed_dst": "observed"}
        self.names = {"hook": "hook", "other-hook": "other-hook", "mail": "mail"}
        self.least = dict.fromkeys(self.names, "minor")
        self.faults, self.indigestible, self.disabled = {}, set(), set()
        self.taken = defaultdict(list)
        self.restart()

    def restart(self):
        rules = {name: {"enabled": False} for name in DEFAULT_RULES}
        rules |= {name: {"kind": kind} for kind, name in self.rule_names.items() if name}
        named = {
            end: {"name": n, "least_severity": self.least[end]} for end, n in self.names.items()
        }
        mail = named.pop("mail") | {"url": MAIL}
        hooks = [
            s | {"url": f"http://127.0.0.1/{end}", "secret": SECRET} for end, s in named.items()
        ]
        settings = AlertSettings(rules=rules, webhooks=hooks, apprise=[mail])
        self.recipients = dict(zip(ENDS, list_recipients(settings), strict=True))
        self.disabled &= {recipient.key for recipient in self.recipients.values()}
        self.stage = AlertStage(settings, read_rule=self.read)
        self.courier = Courier(self.writer, settings, self.clock, self.receive)

    def clock(self):
        return self.now_s + self.clock_error_s

    def read(self, alert_rule, _situation):
        weather = self.weather[alert_rule.kind]
        # By a clock that is far out, every input is stale.
        if weather.sight == "blind" or self.clock_error_s:
            return {"": None}
        return {"": Reading(weather.level, weather.level, "", "", usable=weather.sight == "usable")}

    def receive(self, recipient, story, _sender, _backdrop):
        end = next(end for end, known in self.recipients.items() if known == recipient)
        messages = story if "@" in end else story[-1:]
        if fault := self.faults.get(end):
            if fault == "gone":
                self.disabled.add(recipient.key)
            return FAULTS[fault]
        if any(message["id"] in self.indigestible for message in messages):
            return FAULTS["hangs" if end == "other-hook" else "refuses"]
        self.taken[recipient.key] += messages
        self.arrivals.append((end, messages))
        return None

    @rule(
        kind=KINDS,
        course=st.lists(st.sampled_from(LEVELS), min_size=1, max_size=3),
        minutes=st.sampled_from([6, 100]),
    )
    def change_the_weather(self, kind, course, minutes):
        for level in course:
            self.weather[kind].level = level
            self.cycle(minutes * MINUTE_S)

    @rule(kind=KINDS, level=st.sampled_from(LEVELS[1:]), sight=SIGHTS, cycles=st.integers(1, 4))
    def let_a_storm_come_and_go(self, kind, level, sight, cycles):
        self.weather[kind].sight = "usable"
        self.change_the_weather(kind, [level], 6)
        self.weather[kind].sight = sight
        self.change_the_weather(kind, [None] * cycles, 100)

    @rule(kind=KINDS, sight=SIGHTS)
    def change_the_inputs(self, kind, sight):
        self.weather[kind].sight = sight
        self.cycle()

    @rule(cycles=st.integers(1, 5), minutes=st.sampled_from([6, 60, 175]))
    def let_time_pass(self, cycles, minutes):
        for _ in range(cycles):
            self.cycle(minutes * MINUTE_S)

    @rule(hours=st.sampled_from([240, 11, 7]), level=st.sampled_from(LEVELS))
    def go_down(self, hours, level):
        for weather in self.weather.values():
            weather.level = level
        self.restart()
        self.cycle(hours * HOUR_S)
        self.cycle(CALM_LASTS_S)

    @rule(error_s=st.sampled_from([3650 * DAY_S, DAY_S, 4 * HOUR_S, -DAY_S, -3650 * DAY_S]))
    def misread_the_clock(self, error_s):
        self.clock_error_s = error_s
        self.cycle()
        self.clock_error_s = 0

    @rule(kind=KINDS, suffix=st.sampled_from([None, "-1", "-2"]))
    def rename_or_remove_a_rule(self, kind, suffix):
        self.rule_names[kind] = suffix and kind + suffix
        self.restart()
        self.cycle()

    @rule(
        end=st.sampled_from(["hook", "other-hook", "mail"]),
        suffix=st.sampled_from(["", "-2"]),
        least=st.sampled_from(["minor", "severe"]),
    )
    def edit_a_subscriber(self, end, suffix, least):
        self.names[end], self.least[end] = end + suffix, least
        self.restart()
        self.cycle()

    @rule(end=st.sampled_from(ENDS), fault=st.sampled_from([None, *FAULTS]))
    def break_or_mend_a_receiver(self, end, fault):
        self.faults[end] = "refuses" if fault == "gone" and "@" in end else fault
        self.cycle()

    @rule(kind=KINDS)
    def choke_on_a_message(self, kind):
        """The receivers fail and recover, but will never take what was sent meanwhile."""
        self.faults = dict.fromkeys(ENDS, "refuses")
        self.change_the_weather(kind, ["moderate"], 6)
        with self.writer.transaction() as connection:
            self.indigestible |= {row["id"] for row in alerts.read_pending(connection)}
        self.faults.clear()
        self.change_the_weather(kind, ["extreme"], 6)

    @rule()
    def enable_the_disabled(self):
        with self.writer.transaction() as connection:
            while self.disabled:
                assert alerts.enable(connection, self.disabled.pop())
        self.faults.clear()
        self.cycle()

    @rule(kind=KINDS, level=st.sampled_from(LEVELS))
    def rehearse(self, kind, level):
        for origin in (Origin.REHEARSAL, Origin.LIVE):
            self.origin = origin
            self.change_the_weather(kind, [level], 6)

    def cycle(self, after_s=6 * MINUTE_S):
        self.now_s += after_s
        self.arrivals = []
        with self.writer.transaction() as connection:
            if self.clock() in health.read_cycles_this_hour(connection, self.clock()):
                return  # As in the engine: a wrong clock has used up this minute.
            health.write_cycle(
                connection, self.clock(), self.origin, "ok", NOTHING, preliminary=True
            )
            situation = Situation(self.clock(), None, [], START_S)
            assert self.stage.judge(connection, situation, self.origin) is None
            new = alerts.read_messages(connection, self.clock(), self.clock() + 1)
        self.courier.dispatch()
        self.courier.wait()
        TALLY.update(["cycles", *(message["change"] for message in new)])
        self.remember_the_weather()
        for message in new:
            if message["change"] == "cleared":
                self.check_all_clear(message)
        self.check_arrivals()
        if not self.clock_error_s and self.origin is Origin.LIVE:
            self.check_everyone_is_told()

    def remember_the_weather(self):
        for weather in self.weather.values():
            seen = weather.sight != "blind" and not self.clock_error_s
            if seen and weather.sight == "usable" and weather.level is None:
                weather.calm_since_s = weather.calm_since_s or self.now_s
            else:
                weather.calm_since_s = None
            # A cycle that a wrong clock has dated within the outage hides some of its length.
            weather.ended_unseen |= self.now_s - self.cycled_s > DAY_S + OUTAGE_S
            if seen and weather.level:
                if self.now_s - weather.stormy_at_s > OUTAGE_S + CALM_LASTS_S:
                    weather.storm_began_s = self.now_s
                weather.stormy_at_s, weather.ended_unseen = self.now_s, False
        self.cycled_s = self.now_s

    def check_all_clear(self, message):
        kind = next(kind for kind, name in self.rule_names.items() if name == message["rule"])
        weather = self.weather[kind]
        assert weather.calm_since_s and self.now_s - weather.calm_since_s >= CALM_LASTS_S
        assert not weather.ended_unseen

    def check_arrivals(self):
        for end, messages in self.arrivals:
            taken = self.taken[self.recipients[end].key]
            for message in messages:
                assert sum(other["id"] == message["id"] for other in taken) == 1
                if message.get("expired"):
                    TALLY["expired"] += 1
                    continue
                before = taken[: taken.index(message)]
                same_event = [row for row in before if row["event_id"] == message["event_id"]]
                assert all(row["sequence"] < message["sequence"] for row in same_event)
                if message["change"] == "cleared":
                    assert message["rule"] not in self.reached()
        if not self.indigestible:
            mails = Counter(end for end, _ in self.arrivals if "@" in end)
            assert max(mails.values(), default=0) <= 1

    def reached(self):
        seen = {k: w.level for k, w in self.weather.items() if w.sight != "blind" and w.level}
        named = {self.rule_names[kind]: (kind, level) for kind, level in seen.items()}
        return {} if self.clock_error_s else {name: at for name, at in named.items() if name}

    def check_everyone_is_told(self):
        for name, (kind, level) in self.reached().items():
            for end, recipient in self.recipients.items():
                listens = rank(level) >= rank(recipient.subscriber.least_severity)
                if not listens or self.faults.get(end) or recipient.key in self.disabled:
                    continue
                told = [
                    message
                    for message in self.believed(recipient)
                    if message["rule"] == name
                    and rank(message["severity"]) >= rank(level)
                    and message["status"] == "Actual"
                    and message["expires_at"] > self.weather[kind].storm_began_s
                ]
                assert told or self.chokes_on_news(name, recipient), (name, level, recipient.key)
                TALLY["checks that a recipient was told"] += 1

    def believed(self, recipient):
        """The warnings that reached it in time, of the events whose end has not."""
        taken = self.taken[recipient.key]
        ended = {message["event_id"] for message in taken if message["change"] not in WARNINGS}
        return [row for row in taken if row["event_id"] not in ended and not row.get("expired")]

    def chokes_on_news(self, name, recipient):
        with self.writer.transaction() as connection:
            followed = alerts.read_followed(connection, recipient.key)
        return any(row["rule"] == name and row["id"] in self.indigestible for row in followed)

    def teardown(self):
        """After a day's calm with every receiver mended, nothing is open and nothing waits."""
        with self.folder, closing(self.writer):
            self.faults, self.indigestible = {}, set()
            for weather in self.weather.values():
                weather.level, weather.sight = None, "usable"
            self.let_time_pass(cycles=4, minutes=181)
            with self.writer.transaction() as connection:
                assert alerts.read_open_events(connection) == []
                assert alerts.read_pending(connection) == alerts.read_held(connection) == []
                assert alerts.read_current_messages(connection, self.now_s) == []
