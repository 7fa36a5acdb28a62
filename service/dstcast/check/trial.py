"""Tries everything once. Whether the service could forecast is settled by having it do so."""

from collections.abc import Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path
from tempfile import TemporaryDirectory
from urllib.request import getproxies_environment

from dstcast import __version__
from dstcast.check.clock import check_clock
from dstcast.check.database import check_database
from dstcast.check.feeds import describe_feed
from dstcast.check.findings import Finding, Report, Result
from dstcast.check.replies import Replies, Secrets, save
from dstcast.config import Settings
from dstcast.daemon.assembly import Parts, live_poller
from dstcast.daemon.minute import work_one_minute
from dstcast.feeds.poller import Answer, Poll
from dstcast.feeds.schedule import FeedStatus
from dstcast.observations import Observations
from dstcast.quality import ROUTINE, describe, explain
from dstcast.store import health
from dstcast.store.database import Database
from dstcast.store.writer import Writer
from dstcast.times import Clock, stopped_clock, to_iso, wall_clock


def run_check(settings: Settings, at_s: int | None, save_in: Path | None) -> Report:
    clock = wall_clock if at_s is None else stopped_clock(at_s)
    parts, replies = Parts.load(settings), Replies()
    database = check_database(settings.database.get_secret_value())
    with closing(live_poller(settings, clock, replies.keep)) as poller:
        answers = poller.try_every_feed()
    now_s = clock()
    essentials = [
        database,
        check_clock(replies, answers)
        if at_s is None
        else Finding("clock", Result.OK, "not tried, because --at sets it"),
        _try_a_cycle(parts, answers, stopped_clock(now_s)),
    ]
    urls = [url for answer in answers for url in answer.feed.urls(now_s - 1, now_s)]
    proxies = [url for name, url in getproxies_environment().items() if name != "no"]
    secrets = Secrets([*urls, *proxies])
    findings = [*(describe_feed(answer, replies, now_s) for answer in answers), *essentials]
    report = Report(
        release=__version__,
        checked_at=to_iso(now_s),
        could_forecast=all(finding.result is not Result.FAILED for finding in essentials),
        checks=[replace(f, detail=_printable(secrets.hide(f.detail))) for f in findings],
    )
    if save_in:
        save(save_in, report, replies, secrets)
    return report


def _printable(text: str) -> str:
    """Outside text must neither break the line nor steer the terminal."""
    return "".join(c if c.isprintable() else " " for c in text)


@dataclass(frozen=True)
class _Answered:
    answers: Sequence[Answer]

    def poll(self, before: Mapping[str, FeedStatus], known: Observations) -> Poll:
        return Poll.of(self.answers)


def _try_a_cycle(parts: Parts, answers: Sequence[Answer], clock: Clock) -> Finding:
    """In a database that is thrown away, along with any alert that the cycle raises."""
    with (
        TemporaryDirectory(prefix="dstcast-check-") as folder,
        closing(Writer(Database(f"sqlite:///{folder}/trial.sqlite"))) as writer,
    ):
        engine = parts.engine(writer, health.Origin.LIVE)
        cycle = work_one_minute(writer, engine, _Answered(answers), clock)
        with writer.transaction() as connection:
            failed = [row for row in health.read_parts(connection) if row["state"] == "failed"]
    faults = [f"{row['part']} failed: {row['detail']}" for row in failed]
    if not cycle or not cycle.issues:
        detail = "; ".join(["no model could forecast from what came", *faults])
        return Finding("forecast", Result.FAILED, detail, "mend the feeds of the wind or of Dst")
    models = len({issue.model.name for issue in cycle.issues})
    doubts = explain(describe(int(cycle.inputs.quality[0])), without=ROUTINE)
    issued = f"{models} of {len(parts.models)} models forecast from what came"
    if faults or doubts:
        advice = "the service would run, but degraded; see the lines above"
        return Finding("forecast", Result.WARNING, "; ".join([issued, *doubts, *faults]), advice)
    return Finding("forecast", Result.OK, issued)
