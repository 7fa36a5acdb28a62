"""The minute and hour cycles.

A state is a pure function of the stored observations. Storing an observation deletes, in the same
transaction, the checkpoints that it could change; a cycle steps forward from whichever are left.
Cold start, outage, late input and a crash at any instant are therefore one and the same case.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import sqlalchemy as sa
import structlog

from dstcast.engine.forecast_rows import forecast_columns
from dstcast.engine.observation_log import ObservationLog
from dstcast.engine.runner import WARM_UP_S, Issue, first_hour_to_step
from dstcast.engine.stepping import Decoded, Stepped, find_resumes, step_to_present
from dstcast.errors import DstcastError
from dstcast.models.base import Model
from dstcast.observations import Archive, Delivery, Kind, Observations
from dstcast.quality import describe
from dstcast.solarwind.blinded import new_weigher
from dstcast.solarwind.inputs import Inputs, history_needed_s
from dstcast.solarwind.picture import Picture, take_picture
from dstcast.store import checkpoints, forecasts, health
from dstcast.store.health import Origin
from dstcast.store.sql import Row, undone_on_error
from dstcast.store.writer import Writer
from dstcast.times import DAY_S, HOUR_S, MINUTE_S, floor_to

_DRIVING = (Kind.FIELD, Kind.PLASMA, Kind.POSITION, Kind.DST)
_DEEPEST_REWIND_S = WARM_UP_S - 2 * DAY_S
_LEAP_S = 5 * MINUTE_S

_log = structlog.get_logger()


@dataclass(frozen=True)
class Cycle:
    """What one cycle knew and issued."""

    now_s: int
    preliminary: bool
    origin: Origin
    archive: Archive
    """At least the last eight days of observations, of every kind."""
    inputs: Inputs
    """One row: the last closed hour."""
    issues: list[Issue]
    """Without those that were withheld."""
    picture: Picture
    """The screened observations. A stage reads these, and not the archive's wind or Dst."""


Stage = Callable[[sa.Connection, Cycle], str | None]
"""Further work in the forecasts' own transaction. If it raises, only its own writes are undone.
It may instead return the reason why a part of it failed."""


class Engine:
    def __init__(
        self,
        writer: Writer,
        models: Sequence[Model[Any]],
        *,
        stages: Mapping[str, Stage] | None = None,
        origin: Origin = Origin.LIVE,
        keep_minutes_s: int | None = None,
        wind_at_earth: bool = False,
        latency_s: int = 0,
    ) -> None:
        with writer.database.read() as connection:
            _refuse_to_mix(health.read_last_cycle(connection), origin, str(writer.database))
        self._writer = writer
        self._models = models
        self._stages = stages or {}
        self._origin = origin
        self._keep_minutes_s = keep_minutes_s
        self._wind_at_earth = wind_at_earth
        self._latency_s = latency_s
        self._log = ObservationLog()
        self._log_term = -1
        self._decoded: Decoded = {}
        self._weigher = new_weigher()
        self._last_now_s = self._last_stored_cycle_s = 0

    def recent_observations(self, now_s: int) -> Observations:
        with self._writer.transaction() as connection:
            return self._open_log(connection, now_s).known

    def store(self, deliveries: Iterable[Delivery], now_s: int) -> None:
        with self._writer.transaction() as connection:
            log = self._open_log(connection, now_s)
            changes = [log.store(connection, delivery, now_s) for delivery in deliveries]
            oldest = (change.only(*_DRIVING).oldest_s for change in changes)
            if changed_s := [time_s for time_s in oldest if time_s is not None]:
                rewind_s = floor_to(max(min(changed_s), now_s - _DEEPEST_REWIND_S), HOUR_S)
                checkpoints.discard_checkpoints(connection, rewind_s)

    def run_cycle(self, now_s: int) -> Cycle | None:
        """The hour's cycle if it is still due, else the minute's; None if this minute had one."""
        closed_s = floor_to(now_s, HOUR_S) - HOUR_S
        with self._writer.transaction() as connection:
            earlier = health.read_cycles_this_hour(connection, now_s)
            if floor_to(now_s, MINUTE_S) in earlier:
                return None
            log = self._open_log(connection, now_s)
            term = self._writer.term
            resumes = find_resumes(connection, self._models, closed_s, self._decoded)
            cold_s = closed_s
            if any(resume.next_hour_s is None for resume in resumes):
                log.load(connection, _DRIVING, closed_s - WARM_UP_S, now_s)
                cold_s = first_hour_to_step(log.known, closed_s)
            firsts_s = [resume.next_hour_s or cold_s for resume in resumes]
            first_s = min(firsts_s, default=closed_s)
            log.load(connection, _DRIVING, history_needed_s(first_s), now_s)
            vintages = log.dst_vintages(connection, now_s)

        # Outside any transaction, so that a long catch-up does not let the lease run out.
        archive = Archive(log.known, self._wind_at_earth, dst_vintages=vintages)
        picture = take_picture(
            archive, now_s, first_hour_s=first_s, latency_s=self._latency_s, weigher=self._weigher
        )
        inputs = picture.inputs
        tails = {start_s: inputs[(start_s - first_s) // HOUR_S :] for start_s in set(firsts_s)}
        stepped = [step_to_present(r, tails[s]) for r, s in zip(resumes, firsts_s, strict=True)]
        issues = [issue for result in stepped for issue in result.issues if issue.issuable[0]]
        # An hour's cycle stays due until it has something to issue.
        preliminary = not all(earlier.values()) or not issues
        cycle = Cycle(now_s, preliminary, self._origin, archive, inputs[-1:], issues, picture)

        with self._writer.transaction() as connection:
            if self._writer.term != term:
                return None  # Another process may have led meanwhile.
            self._commit(connection, cycle, stepped)
        if not preliminary:
            log.forget_before(history_needed_s(closed_s - DAY_S))
        return cycle

    def _open_log(self, connection: sa.Connection, now_s: int) -> ObservationLog:
        # A log that was opened behind the database lacks what was received after its clock.
        was_behind = self._last_now_s < self._last_stored_cycle_s
        leapt = now_s < self._last_now_s or (was_behind and now_s > self._last_now_s + _LEAP_S)
        if self._log_term != self._writer.term or leapt:
            self._log, self._log_term = ObservationLog(), self._writer.term
            last = health.read_last_cycle(connection)
            self._last_stored_cycle_s = last["issued_at"] if last else 0
            # A clock that was ahead has stepped the models through hours that had no data yet.
            checkpoints.discard_checkpoints(connection, floor_to(now_s, HOUR_S))
        self._last_now_s = now_s
        self._log.load(connection, Kind, history_needed_s(now_s - 3 * HOUR_S), now_s)
        return self._log

    def _commit(self, connection: sa.Connection, cycle: Cycle, stepped: list[Stepped]) -> None:
        now_s, preliminary = cycle.now_s, cycle.preliminary
        quality = describe(int(cycle.inputs.quality[0]))
        summary = cycle.picture.summary
        health.write_cycle(
            connection, now_s, cycle.origin, quality, summary, preliminary=preliminary
        )
        if saved := [checkpoint for result in stepped for checkpoint in result.checkpoints]:
            checkpoints.write_checkpoints(connection, saved)
            checkpoints.thin_checkpoints(connection, int(cycle.inputs.hour_s[0]))
        if cycle.issues:
            block = forecast_columns(cycle.issues, preliminary=preliminary)
            forecasts.write_forecasts(connection, [block])
        for issue in cycle.issues:
            if outlook := issue.prediction.outlook:
                name = issue.model.name
                forecasts.write_outlook(connection, name, outlook, now_s, preliminary=preliminary)
        parts = [_model_status(result) for result in stepped]
        parts += [_run_stage(connection, cycle, *stage) for stage in self._stages.items()]
        health.write_parts(connection, parts)
        if self._keep_minutes_s is not None:
            health.prune_minute_cycles(connection, now_s - self._keep_minutes_s)


def _refuse_to_mix(last_cycle: Row | None, origin: Origin, database: str) -> None:
    """An exercise must never write among live forecasts, nor synthetic data pass for real."""
    held = last_cycle["origin"] if last_cycle else origin
    if held != origin and held in (Origin.LIVE, Origin.DEMO):
        raise DstcastError(
            f"database {database} holds {held} forecasts; give this {origin} run its own --database"
        )


def _model_status(result: Stepped) -> Row:
    reasons = "; ".join(
        f"{issue.mode}: {'' if issue.issuable[0] else 'withheld, '}"
        + describe(int(issue.quality[0]))
        for issue in result.issues
        if issue.quality[0]
    )
    issued = [bool(issue.issuable[0]) for issue in result.issues]
    state = "ok" if all(issued) else "partial" if any(issued) else "withheld"
    if result.failure:
        _log.error("model failed", model=result.model.name, reason=result.failure)
        state, reasons = "failed", result.failure
    return {"part": result.model.name, "kind": "model", "state": state, "detail": reasons}


def _run_stage(connection: sa.Connection, cycle: Cycle, name: str, stage: Stage) -> Row:
    try:
        with undone_on_error(connection):
            failure = stage(connection, cycle) or ""
    except sa.exc.OperationalError:
        raise  # The database itself is failing, and so is the cycle.
    except Exception as error:
        _log.exception("stage failed", stage=name)
        failure = f"{type(error).__name__}: {error}"
    state = "failed" if failure else "ok"
    return {"part": name, "kind": "stage", "state": state, "detail": failure[:300]}
