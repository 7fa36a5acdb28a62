"""The ten-minute step of the cycle: ground forecasts from the wind, nowcasts from magnetometers."""

from pathlib import Path

import numpy as np
import sqlalchemy as sa
import structlog

from dstcast.arrays import Columns
from dstcast.engine.cycle import Cycle
from dstcast.engine.state_json import decode_state, encode_state
from dstcast.errors import FormatError
from dstcast.ground.chain import Chain, load_chain
from dstcast.ground.disturbance import SCREEN_REACH_MIN
from dstcast.ground.elman import WARM_UP_S
from dstcast.ground.ensemble import HISTORY
from dstcast.ground.estimates import PlaceKind
from dstcast.ground.forecast import GroundState, forecast_columns, initial_state, run_networks
from dstcast.ground.intervals import INTERVAL_S, ISSUE_DELAY_S, LEAD_S, wind_intervals
from dstcast.ground.nowcast import Nowcast
from dstcast.ground.settings import GroundSettings
from dstcast.observations import Kind, Observations
from dstcast.solarwind.merge import L1Minutes
from dstcast.store import ground as store
from dstcast.store.checkpoints import Checkpoint, read_checkpoints, write_checkpoints
from dstcast.times import HOUR_S, MINUTE_S, floor_to

CHECKPOINT_NAME = "ground_elman"
_OLDEST_NOWCAST_S = 4 * HOUR_S
_WAIT_FOR_STATION_S = 70 * MINUTE_S
"""How far a magnetometer may trail the others before the currents go on without it."""

_log = structlog.get_logger()


class GroundStage:
    """Runs each minute, and learns from the database what is due, so it holds no state."""

    def __init__(self, chain: Chain, keep_grid_s: int | None = None) -> None:
        self.chain = chain
        self._keep_grid_s = keep_grid_s

    @classmethod
    def load(cls, settings: GroundSettings, parameters: Path | None = None) -> "GroundStage":
        return cls(load_chain(settings, parameters), settings.keep_grid_s)

    def __call__(self, connection: sa.Connection, cycle: Cycle) -> None:
        now_s, observations = cycle.now_s, cycle.archive.observations
        blocks = self._nowcast(connection, observations, now_s)
        if not cycle.archive.wind_at_earth:
            blocks += self._forecast(connection, cycle.picture.minutes, now_s)
        if blocks:
            store.write_places(connection, self.chain.places, self.chain.version)
            store.write_ground(connection, blocks)
        if self._keep_grid_s is not None:
            store.GROUND.prune_expired(connection, now_s - self._keep_grid_s)

    def _forecast(self, connection: sa.Connection, minutes: L1Minutes, now_s: int) -> list[Columns]:
        newest_s = floor_to(now_s - ISSUE_DELAY_S, INTERVAL_S) - INTERVAL_S
        if store.has_interval(connection, newest_s + LEAD_S):
            return []
        state, first_s = self._resume(connection, newest_s)
        count = (newest_s - first_s) // INTERVAL_S + 1
        wind = wind_intervals(minutes, first_s - HISTORY * INTERVAL_S, HISTORY + count)
        contexts, by_model = run_networks(self.chain, state, wind, HISTORY)
        version = self.chain.networks_version
        saved = [
            Checkpoint(end_s - HOUR_S, CHECKPOINT_NAME, version, encode_state(GroundState(context)))
            for end_s, context in zip(
                (wind.start_s[HISTORY:] + INTERVAL_S).tolist(), contexts, strict=True
            )
            if end_s % HOUR_S == 0
        ]
        write_checkpoints(connection, saved)
        if not wind.usable[-1]:
            return []
        newest = {model: levels[:, -1:] for model, levels in by_model.items()}
        return forecast_columns(self.chain, wind[-1:], newest, np.array([now_s]))

    def _resume(self, connection: sa.Connection, newest_s: int) -> tuple[GroundState, int]:
        """A state, and the interval that follows it. Late wind has deleted what it would change."""
        initial, earliest_s = initial_state(self.chain), floor_to(newest_s - WARM_UP_S, HOUR_S)
        versions = {CHECKPOINT_NAME: self.chain.networks_version}
        for found in read_checkpoints(connection, versions, earliest_s, newest_s - HOUR_S):
            try:
                return decode_state(found.state, initial), found.hour_s + HOUR_S
            except FormatError as error:
                _log.warning("skipped a checkpoint", model=CHECKPOINT_NAME, reason=str(error))
        return initial, earliest_s

    def _nowcast(
        self, connection: sa.Connection, observations: Observations, now_s: int
    ) -> list[Columns]:
        earliest_s = floor_to(now_s - _OLDEST_NOWCAST_S, INTERVAL_S)

        def unstored(end_s: int, kind: PlaceKind, place: str | None = None) -> Nowcast | None:
            stored_s = store.read_last_nowcast(connection, kind, place, earliest_s)
            first_s = earliest_s if stored_s is None else stored_s + INTERVAL_S
            count = (end_s - first_s) // INTERVAL_S
            return Nowcast(self.chain, observations, first_s, count) if count > 0 else None

        blocks, ends_s = [], []
        for code in self.chain.magnetometers:
            series = observations.get(Kind.GROUND, code).between(earliest_s, now_s + 1)
            if len(series):
                ends_s.append(int(series.time_s[-1]) - SCREEN_REACH_MIN * MINUTE_S)
                if nowcast := unstored(ends_s[-1], PlaceKind.STATION, code):
                    blocks += nowcast.at_station(code, now_s)
        if ends_s:
            end_s = min(s for s in ends_s if s >= max(ends_s) - _WAIT_FOR_STATION_S)
            if self.chain.sites and (nowcast := unstored(end_s, PlaceKind.SITE)):
                blocks += nowcast.at_sites(now_s)
            if self.chain.circuit and (nowcast := unstored(end_s, PlaceKind.SUBSTATION)):
                blocks += _thinned(nowcast.in_grid(now_s))
        return blocks


def _thinned(blocks: list[Columns]) -> list[Columns]:
    """Of a batch that arrives at once, only the newest interval is stored for the whole grid."""
    newest_s = max((block["valid_at"].max() for block in blocks), default=0)
    kept = (
        (b["valid_at"] == newest_s) | (b["exposure_rank"] <= store.MOST_EXPOSED) for b in blocks
    )
    return [{n: v[rows] for n, v in b.items()} for b, rows in zip(blocks, kept, strict=True)]
