"""Synthetic rows of a hindcast whose errors are known."""

import numpy as np

from dstcast.times import HOUR_S
from dstcast.verify.comparison import compare
from dstcast.verify.report import report_on
from tests.support.synthetic import START_S

STORM_NT = np.array([0.0, -10, -40, -70, -110, -120, -100, -80, -50, -30])


def rows(model, dst_nt, observed_nt=STORM_NT, *, mode="extrapolation", horizon_h=1, **changes):
    """One row for each hour from `START_S` whose forecast is not NaN."""
    valid_s = START_S + HOUR_S * np.arange(len(observed_nt))
    columns = {
        "issued_at": valid_s - HOUR_S * (horizon_h - 1),
        "valid_at": valid_s,
        "horizon_h": horizon_h,
        "model": model,
        "mode": mode,
        "preliminary": False,
        "dst_nt": dst_nt,
        **dict.fromkeys(("q05_nt", "q25_nt", "q75_nt", "q95_nt"), np.nan),
        **dict.fromkeys(("p_below_100", "p_reach_100"), np.nan),
        "observed_nt": observed_nt,
    } | changes
    issued = ~np.isnan(dst_nt)
    return {name: np.broadcast_to(v, len(valid_s))[issued] for name, v in columns.items()}


def persistence(observed_nt=STORM_NT):
    return rows("persistence", np.append(observed_nt[0], observed_nt[:-1]), observed_nt)


def joined(*blocks):
    return {name: np.concatenate([block[name] for block in blocks]) for name in blocks[0]}


def only(hours, values):
    kept = np.full(len(values), np.nan)
    kept[hours] = values[hours]
    return kept


def build_report(columns, *, models=None, bootstrap=True):
    return report_on(compare(columns, models=models), bootstrap=bootstrap)
