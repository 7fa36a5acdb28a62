"""Issued forecasts of Dst as rows of the `forecast` table."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dstcast.arrays import Columns
from dstcast.engine.runner import Issue
from dstcast.models.base import OPTIONAL_COLUMNS, Mode, WindUse
from dstcast.quality import describe
from dstcast.solarwind.inputs import HORIZONS
from dstcast.times import HOUR_S

_PLACE_OF = {name: place for place, name in enumerate(("dst_nt", *OPTIONAL_COLUMNS))}


def forecast_columns(
    issues: Sequence[Issue], horizons: Sequence[int] = (), *, preliminary: bool = False
) -> Columns:
    """The issues must have the same inputs. With no `horizons`, all are given."""
    inputs, horizon_h = issues[0].inputs, np.array(horizons or range(1, HORIZONS + 1))
    issuable = np.array([issue.issuable for issue in issues])
    which, row, horizon = np.nonzero(issuable[..., None].repeat(len(horizon_h), axis=2))
    horizon_h = horizon_h[horizon]

    def by_issue(values: list[Any]) -> NDArray[Any]:
        return np.asarray(np.array(values)[which])

    every_cell = np.full((len(_PLACE_OF), len(issues), len(inputs), HORIZONS), np.nan)
    every_cell[0] = [issue.prediction.dst_nt for issue in issues]
    for number, issue in enumerate(issues):
        for name, values in issue.prediction.columns.items():
            every_cell[_PLACE_OF[name], number] = values

    flags = np.array([issue.quality for issue in issues])[issuable]
    dst_age_h = np.array([issue.dst_age_h for issue in issues])[which, row]
    uses_wind = by_issue([i.model.modes[i.mode].wind is not WindUse.NONE for i in issues])
    uses_dst = by_issue([issue.mode is Mode.EXTRAPOLATION for issue in issues])
    return {
        "issued_at": inputs.issued_s[row],
        "valid_at": inputs.hour_s[row] + HOUR_S * horizon_h,
        "horizon_h": horizon_h,
        "model": by_issue([issue.model.name for issue in issues]),
        "mode": by_issue([issue.mode.value for issue in issues]),
        "preliminary": np.full(len(row), preliminary),
        **dict(zip(_PLACE_OF, every_cell[:, which, row, horizon_h - 1], strict=True)),
        "l1_lead_time_min": np.where(uses_wind, inputs.lead_time_min[row], np.nan),
        "spacecraft": np.where(uses_wind, inputs.spacecraft[row], ""),
        "dst_age_h": np.where(uses_dst, dst_age_h, np.nan),
        "quality": np.array(list(map(describe, flags.tolist())), dtype=str).repeat(
            len(horizons) or HORIZONS
        ),
        "model_version": by_issue([issue.model.version for issue in issues]),
    }
