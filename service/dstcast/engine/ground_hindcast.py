"""Archives through the ground models, with no database."""

from collections.abc import Iterator

import numpy as np

from dstcast.arrays import Columns
from dstcast.errors import DstcastError
from dstcast.ground.chain import Chain
from dstcast.ground.disturbance import with_observed
from dstcast.ground.elman import WARM_UP_S
from dstcast.ground.ensemble import HISTORY
from dstcast.ground.forecast import GroundState, forecast_columns, initial_state, run_networks
from dstcast.ground.intervals import INTERVAL_S, ISSUE_DELAY_S, archive_intervals
from dstcast.observations import Archive, Kind, Observations
from dstcast.times import MINUTE_S, floor_to

_MOST_INTERVALS = 20_000
_MOST_ROWS = 300_000
_AGE_AT_ISSUE_S = INTERVAL_S + ISSUE_DELAY_S


def ground_hindcast(
    archive: Archive, chain: Chain, *, start_s: int | None = None, end_s: int | None = None
) -> Iterator[Columns]:
    """The forecasts issued from `start_s` up to `end_s`, with `observed_rms` for ΔX and ΔY."""
    observations = archive.observations
    field = observations.only(Kind.FIELD)
    is_at_l1 = archive.wind_step_s == MINUTE_S and not archive.wind_at_earth
    if field.oldest_s is None or field.newest_s is None or not is_at_l1:
        raise DstcastError("ground forecasts need minutes of solar wind timed at L1")
    first_s = field.oldest_s if start_s is None else max(field.oldest_s, start_s - _AGE_AT_ISSUE_S)
    stop_s = (
        field.newest_s + 1 if end_s is None else min(field.newest_s + 1, end_s - _AGE_AT_ISSUE_S)
    )
    starts_s = range(floor_to(first_s - WARM_UP_S, INTERVAL_S), stop_s, INTERVAL_S)
    return _blocks(observations, chain, starts_s, start_s or 0)


def _blocks(
    observations: Observations, chain: Chain, starts_s: range, first_issue_s: int
) -> Iterator[Columns]:
    state = initial_state(chain)
    at_once = min(_MOST_INTERVALS, _MOST_ROWS // len(chain.places) + 1)
    for first in range(0, len(starts_s), at_once):
        chunk_s = starts_s[first : first + at_once]
        wind = archive_intervals(
            observations, chunk_s[0] - HISTORY * INTERVAL_S, HISTORY + len(chunk_s)
        )
        contexts, by_model = run_networks(chain, state, wind, HISTORY)
        state = GroundState(contexts[-1])
        issued_s = np.array(chunk_s) + _AGE_AT_ISSUE_S
        early = int(issued_s.searchsorted(first_issue_s))
        wanted = {model: levels[:, early:] for model, levels in by_model.items()}
        for block in forecast_columns(chain, wind[HISTORY + early :], wanted, issued_s[early:]):
            if len(block["rms"]):
                yield with_observed(block, observations)
