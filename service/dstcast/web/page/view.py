"""Everything that the operators' page draws, for the present or as it stood at a past time."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import sqlalchemy as sa

from dstcast import __version__
from dstcast.alerts.settings import rank
from dstcast.arrays import Floats
from dstcast.models.base import STORM_LEVELS_NT
from dstcast.observations import Kind
from dstcast.quality import ROUTINE, explain
from dstcast.solarwind.inputs import HORIZONS
from dstcast.status import FRESH_FOR_S, dst_source, read_status
from dstcast.store import alerts, forecasts, health, listings
from dstcast.store.observations import read_observations
from dstcast.times import HOUR_S, floor_to
from dstcast.web.page.glance import Glance, read_glance
from dstcast.web.page.ground_view import read_ground_view
from dstcast.web.page.kp_view import read_geospace_dst_nt, read_kp_view
from dstcast.web.page.observed import read_wind_at_earth, rounded

_CLOSE_UP_H = 6
_ALERT_LOG = 20


@dataclass(frozen=True)
class Window:
    as_of_s: int
    past: bool
    hours: int
    horizon_h: int

    @property
    def start_s(self) -> int:
        return floor_to(self.as_of_s, HOUR_S) - self.hours * HOUR_S

    @property
    def close_up_s(self) -> int:
        """Up to a day, the minute data get a shorter axis, on which the next hour can be seen."""
        return self.as_of_s - _CLOSE_UP_H * HOUR_S if self.hours <= 24 else self.start_s

    @property
    def slots(self) -> int:
        """The hours on the axis, from the start to the last horizon."""
        return self.hours + HORIZONS


def read_view(connection: sa.Connection, window: Window, now_s: int) -> dict[str, Any]:
    as_of_s = window.as_of_s
    glance = read_glance(connection, window.start_s, as_of_s, past=window.past)
    current = alerts.read_current_messages(connection, as_of_s)
    # Wind from a spacecraft that takes no time to arrive is a replay of an archive timed at Earth.
    firsts = (rows[0] for rows in glance.issue)
    at_earth = any(row["spacecraft"] and row["l1_lead_time_min"] is None for row in firsts)
    hours_s = range(window.start_s, window.start_s + window.slots * HOUR_S, HOUR_S)
    return {
        "version": __version__,
        "now_s": now_s,
        "as_of_s": as_of_s,
        "past": window.past,
        "start_s": window.start_s,
        "close_up_s": window.close_up_s,
        "hours": window.hours,
        "horizon_h": window.horizon_h,
        "levels_nt": STORM_LEVELS_NT,
        "exercise": glance.exercise,
        "health": _health(connection, window, glance),
        "verdict": vars(glance.verdict) | {"shade": glance.verdict.shade},
        "kp": {
            "observed": glance.kp.observed and list(glance.kp.observed),
            "forecast": glance.kp.forecast,
        },
        "kp_tracks": read_kp_view(connection, window.start_s, as_of_s, glance.days_ahead),
        "days_ahead": glance.days_ahead,
        "present": glance.dst.present,
        "forecast": glance.forecast,
        "dst": {
            "trusted_nt": rounded(glance.dst.trusted_nt),
            "rejected_nt": rounded(glance.dst.rejected_nt),
            "geospace_nt": read_geospace_dst_nt(connection, hours_s, as_of_s),
            "hindsight_nt": _hindsight_nt(connection, window) if window.past else [],
        },
        "models": _models(connection, window, glance),
        "wind": read_wind_at_earth(connection, window.close_up_s, as_of_s, timed_at_earth=at_earth),
        "outlook": _outlook(connection, glance),
        "alerts": sorted(current, key=lambda message: -rank(message["severity"])),
        "alert_log": alerts.read_messages(connection, window.start_s, as_of_s + 1, _ALERT_LOG),
        "ground": read_ground_view(connection, window.close_up_s, as_of_s),
    }


def _health(connection: sa.Connection, window: Window, glance: Glance) -> dict[str, Any]:
    status = read_status(connection, window.as_of_s)
    inputs = {found.input: vars(found).copy() for found in status.inputs}
    cycle = health.read_last_cycle(connection, window.as_of_s)
    if not window.past:
        cycling = cycle is not None and window.as_of_s - cycle["issued_at"] <= FRESH_FOR_S
        alerting = any(stage.name == "alerts" and stage.state == "ok" for stage in status.stages)
        return vars(status) | {"inputs": inputs, "alerting": cycling and alerting}
    # Feeds and models keep no history, and the newest Dst by its label was not yet known then.
    present = glance.dst.present
    inputs[Kind.DST] = {"input": Kind.DST, "state": "missing"}
    if present:
        state, age_s = "stale" if present.stale else "ok", window.as_of_s - present.hour_s
        inputs[Kind.DST] |= {"state": state, "source": dst_source(cycle), "age_s": age_s}
    down = glance.forecast is None or glance.forecast.stale
    problems = explain(cycle["quality"], without=ROUTINE) if cycle and not down else []
    return {"problems": problems, "inputs": inputs, "models": [], "alerting": not down}


def _hindsight_nt(connection: sa.Connection, window: Window) -> list[float]:
    end_s = window.start_s + window.slots * HOUR_S
    dst = read_observations(connection, Kind.DST, window.start_s, end_s).dst
    return rounded(dst.on_grid(window.start_s, window.slots)[:, 0])


def _models(connection: sa.Connection, window: Window, glance: Glance) -> list[dict[str, Any]]:
    """Each model's hourly forecasts at one horizon, and its newest forecast at all of them."""
    tracks: dict[tuple[str, str], dict[str, Floats]] = {}

    def put(row: dict[str, Any], track: str) -> None:
        entrant, slot = (row["model"], row["mode"]), (row["valid_at"] - window.start_s) // HOUR_S
        if 0 <= slot < window.slots:
            if entrant not in tracks:
                tracks[entrant] = {n: np.full(window.slots, np.nan) for n in ("past", "newest")}
            tracks[entrant][track][slot] = row["dst_nt"]

    hourly = listings.list_forecasts(horizons_h=[window.horizon_h], preliminary=False)
    for row in hourly.each(connection, window.start_s - HORIZONS * HOUR_S, window.as_of_s + 1):
        put(row, "past")
    for rows in glance.issue:
        for row in rows:
            put(row, "newest")
    return [
        {"model": model, "mode": mode}
        | {f"{name}_nt": rounded(values) for name, values in tracks[model, mode].items()}
        for model, mode in sorted(tracks, key=lambda entrant: forecasts.reading_rank(*entrant))
    ]


def _outlook(connection: sa.Connection, glance: Glance) -> dict[str, Any] | None:
    if glance.forecast is None or glance.forecast.stale:
        return None
    return next(iter(forecasts.read_outlooks(connection, glance.forecast.issued_s)), None)
