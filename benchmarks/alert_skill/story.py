"""What the daemon's state machine makes of a rule's readings, and how well that warns."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Mapping

import numpy as np

from dstcast.alerts.events import Terms, step
from dstcast.alerts.settings import rank
from dstcast.alerts.telling import HELD_ENDINGS, LONGEST_HOLD_S
from dstcast.store.alerts import Change
from dstcast.times import DAY_S, HOUR_S, MINUTE_S, parse_iso

START_S, END_S = parse_iso("2021-01-01"), parse_iso("2024-11-08")
YEARS = (END_S - START_S) / (365.25 * DAY_S)


class Story:
    """One rule's events: each change of the highest open severity, and the messages sent.

    `readings` gives pairs of a time and what the rule read then: a `Reading`, None, a mapping of
    them by subject, or a function of the open events that returns one of these.
    """

    def __init__(self, rule, readings):
        self.changes, self.warnings, self.messages = [(0, 0)], [], []
        self.kind, events = rule.kind, {}
        for now_s, read in readings:
            read = read(events) if callable(read) else read
            by_subject = read if isinstance(read, Mapping) else {"": read}
            terms = Terms(now_s, rule.clear_after_min * MINUTE_S)
            for subject, reading in {**dict.fromkeys(events), **by_subject}.items():
                before = events.pop(subject, None)
                event, transitions = step(before, reading, terms)
                events |= {subject: event} if event else {}
                for change in (transition.change for transition in transitions):
                    if change in (Change.RAISED, Change.ESCALATED):
                        was = rank(before.severity) if change is Change.ESCALATED else 0
                        self.warnings.append((now_s, was, rank(event.severity)))
                    if change is not Change.CONTINUES:
                        self.messages.append((now_s, change))
            highest = max((rank(event.severity) for event in events.values()), default=0)
            if highest != self.changes[-1][1]:
                self.changes.append((now_s, highest))

    def warnings_s(self, severity):
        return np.array([s for s, before, now in self.warnings if before < rank(severity) <= now])

    def is_open(self, severity, time_s):
        return self.changes[bisect_right(self.changes, (time_s, 9)) - 1][1] >= rank(severity)


def mails_a_year(stories):
    """For a subscriber to all these rules: one text a cycle, with endings held as `Teller` does."""
    stories, cycles = list(stories), defaultdict(list)
    storms = [story for story in stories if story.kind != "inputs_lost"]
    for story in stories:
        for now_s, change in story.messages:
            cycles[now_s].append(change in HELD_ENDINGS and story in storms)
    mails, held_since_s = 0, None
    for now_s, can_wait in sorted(cycles.items()):
        if held_since_s and now_s - held_since_s > LONGEST_HOLD_S:
            mails, held_since_s = mails + 1, None
        if all(can_wait) and any(story.is_open("minor", now_s) for story in storms):
            held_since_s = held_since_s or now_s
        else:
            mails, held_since_s = mails + 1, None
    return mails / YEARS


def score(story, severity, level_nt, dst, *, within_h, lasting=True):
    """A storm begins with the first hour at its level after a day above it."""
    past_s = dst.time_s[dst.column("dst_nt") <= level_nt]
    onsets_s = past_s[np.diff(past_s, prepend=0) > DAY_S]
    warnings_s = story.warnings_s(severity)
    ahead_min = []
    for onset_s in onsets_s.tolist():
        last_s = warnings_s[warnings_s < onset_s + HOUR_S].max(initial=0)
        in_force = story.is_open(severity, onset_s + HOUR_S - 1)
        if in_force if lasting else last_s > onset_s - within_h * HOUR_S:
            ahead_min.append((onset_s - last_s) / MINUTE_S)
    false = sum(
        not ((past_s > s - 2 * HOUR_S) & (past_s <= s + within_h * HOUR_S)).any()
        for s in warnings_s
    )
    early = sum(minutes >= 0 for minutes in ahead_min)
    median = f"{np.median(ahead_min):.0f}" if ahead_min else ""
    counts = (len(onsets_s), early, len(ahead_min) - early, len(onsets_s) - len(ahead_min))
    return [f"{level_nt:.0f}", *map(str, counts), f"{false / YEARS:.1f}", median]
