"""From the wind to a measured current, in May 2024: `python -m benchmarks.ground_own_site`.

Fits the station FRD and a transformer in Virginia on earlier storms, as an operator would.
"""

from dataclasses import replace

import numpy as np

from benchmarks.ground_skill import archive_of
from dstcast.engine.ground_hindcast import ground_hindcast
from dstcast.files.measured_gic import read_measured_gic
from dstcast.ground.chain import load_chain
from dstcast.ground.geography import OBSERVATORIES
from dstcast.ground.settings import GroundSettings
from dstcast.ground.station import load_station
from dstcast.times import parse_iso
from dstcast.training.ground.examples import HoldOut
from dstcast.training.ground.sites import fit_site, pair_up, without_offset
from dstcast.training.ground.stations import fit_station
from dstcast.verify import scores
from tests.support.shared import shared

START_S, END_S = parse_iso("2024-05-10"), parse_iso("2024-05-14")


def main():
    archive = archive_of([2010, 2011, 2015, 2016, 2018, 2019, 2020], "FRD")
    measured = read_measured_gic(shared("data/gic/virginia*")[0])["gic_10427"]
    earlier = HoldOut(spans_s=[(START_S, END_S)]).remove_from(archive.observations)
    station = fit_station(earlier, "FRD", OBSERVATORIES["FRD"], start=load_station("ESK")).station
    site = fit_site("virginia", measured, earlier, ["FRD"]).site
    chain = load_chain(GroundSettings(stations="ESK"))
    chain = replace(chain, stations={"FRD": station}, sites=(site,))

    blocks = ground_hindcast(archive, chain, start_s=START_S, end_s=END_S)
    (issued,) = (b for b in blocks if (b["kind"][0], b["model"][0]) == ("site", "ensemble"))
    pairs = pair_up(without_offset(measured), archive.observations, ["FRD"])
    _, rows, known = np.intersect1d(issued["valid_at"], pairs.valid_s, return_indices=True)
    forecast, observed_a = {name: v[rows] for name, v in issued.items()}, pairs.rms_a[known]
    logs = {"forecast": np.log10(forecast["rms"]), "observed": np.log10(observed_a)}
    print(f"{len(rows)} intervals, in log10: r {scores.correlation(**logs):.2f}")
    print(f"RMSE {scores.rmse(**logs):.2f}, bias {scores.bias(**logs):+.2f}")
    for share in (68, 95):
        band = {"lower": forecast[f"low{share}"], "upper": forecast[f"high{share}"]}
        print(f"{share}% band: {scores.coverage(**band, observed=observed_a):.0%}")
    largest = {"forecast": forecast["peak"].max(), "measured": pairs.peak_a[known].max()}
    largest["top of the 95% band"] = site.shape.peak_ratio * forecast["high95"].max()
    print("largest peak:", ", ".join(f"{name} {a:.0f} A" for name, a in largest.items()))


if __name__ == "__main__":
    main()
