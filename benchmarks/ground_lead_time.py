"""Skill against lead time on ESK (Wintoft §4.7): `python -m benchmarks.ground_lead_time`.

As in the paper, the 30-minute networks are trained further for each longer lead.
"""

import numpy as np

from benchmarks.ground_skill import archive_of
from dstcast.arrays import lagged
from dstcast.cli.output import print_table, track
from dstcast.ground.disturbance import as_recorded
from dstcast.ground.intervals import INTERVAL_S, LEAD_S
from dstcast.ground.station import load_station
from dstcast.times import MINUTE_S
from dstcast.training.ground.examples import Examples, HoldOut, build_examples
from dstcast.training.ground.stations import elman_forecast, fit_station
from dstcast.verify.scores import correlation

TEST_WEEKS = HoldOut(every_nth_week=3)


def correlations(observations, station, lead_s):
    random, longitude = np.random.default_rng(0), station.position.longitude
    parts = build_examples(observations, "ESK", longitude, random, np.zeros(2), lead_s)
    examples = Examples.joined(parts)
    rows = examples.has_target
    ensemble = station.ensemble.run(examples.features[rows, 0])[0]
    persistence = lagged(examples.log_rms, lead_s // INTERVAL_S)[rows]
    scored = TEST_WEEKS.covers(examples.valid_s[rows]) & ~np.isnan(persistence[:, 0])
    observed = examples.log_rms[rows][scored]
    return [
        correlation(forecast=forecast[scored, axis], observed=observed[:, axis])
        for forecast in (
            as_recorded(ensemble, examples.rounding_nt2[rows]),
            elman_forecast(station.elman, examples),
            persistence,
        )
        for axis in (0, 1)
    ]


def main():
    observations, shipped = archive_of([2015], "ESK").observations, load_station("ESK")
    training, rows = TEST_WEEKS.remove_from(observations), []
    for lead_min in track((30, 50, 70, 90), "Training"):
        lead_s, station = lead_min * MINUTE_S, shipped
        if lead_s != LEAD_S:
            fit = fit_station(training, "ESK", shipped.position, start=shipped, lead_s=lead_s)
            station = fit.station
        found = correlations(observations, station, lead_s)
        rows.append([str(lead_min), *(f"{r:.3f}" for r in found)])
    names = [f"{m} {q}" for m in ("ensemble", "elman", "persistence") for q in ("ΔX", "ΔY")]
    print_table("r of log10 RMS", ["lead, min", *names], rows)


if __name__ == "__main__":
    main()
