"""Which of the numerical targets the scores meet."""

from collections.abc import Mapping

import numpy as np

from benchmarks.dstcast_skill import accuracy
from benchmarks.dstcast_skill.runs import Run
from benchmarks.papers.markdown import table
from dstcast.arrays import Floats


def targets_table(runs: Mapping[str, Run]) -> str:
    minutes, hourly, sindy = (runs[name] for name in ("minutes", "hourly", "sindy"))
    rows = [
        [name, *_against(run.rmse_nt(storms=storms), reference)]
        for name, run, storms, reference in (
            ("minutes: below the baseline", minutes, False, accuracy.MINUTE_REFERENCES["baseline"]),
            ("the same, storm hours", minutes, True, accuracy.MINUTE_STORM_BASELINE),
            ("minutes: below the goal", minutes, False, accuracy.MINUTE_REFERENCES["goal"]),
            ("OMNI: below the baseline", hourly, False, accuracy.HOURLY_REFERENCES["baseline"]),
            ("the same, storm hours", hourly, True, accuracy.HOURLY_STORM_BASELINE),
            ("below SolarSINDy", sindy, False, accuracy.SINDY_REFERENCES["SolarSINDy.jl V2.1"]),
        )
    ]
    overall, in_storms = (
        np.array([run.coverage(storms=storms) for run in (minutes, hourly)])
        for storms in (False, True)
    )
    for name, met in (
        ("the 90% band holds 87–93% of all hours, on both", abs(overall - 0.9) <= 0.03),
        ("and at least 85% of storm hours", in_storms >= 0.85),
    ):
        rows.append([name, *np.where(met.all(axis=0), "met", "**missed**")])
    return table(["target", *accuracy.HOURS], rows)


def _against(rmse_nt: Floats, reference: str) -> list[str]:
    """Compared to as many decimals as the reference was given with."""
    verdicts = []
    for ours_nt, text in zip(rmse_nt, reference.split(), strict=True):
        if text == "–":
            verdicts.append(text)
            continue
        excess_nt = round(float(ours_nt), len(text.partition(".")[2])) - float(text)
        verdicts.append("met" if excess_nt < 0 else "**missed**" if excess_nt else "**tied**")
    return verdicts
