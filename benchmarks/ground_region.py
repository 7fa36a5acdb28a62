"""Two steps from the stations to a grid, on observed fields: `python -m benchmarks.ground_region`.

They are interpolation along geomagnetic latitude, and the geoelectric field from an RMS alone.
"""

import numpy as np

from dstcast.cli.output import print_table
from dstcast.files.archive import read_archives
from dstcast.ground.disturbance import field_steps_nt, floored_log, interval_rms
from dstcast.ground.earth import EARTH_MODELS
from dstcast.ground.geography import OBSERVATORIES, distance_km
from dstcast.ground.region import coordinates, interpolate_rms, latitude_weights
from dstcast.observations import Kind
from dstcast.times import parse_iso
from dstcast.verify import scores
from tests.support.shared import shared

FIRST_S, MINUTES = parse_iso("2024-04-01"), 150 * 1440
CASES = (
    ("ROE", "BFE", "HAR"),
    ("KAR", "BFE", "HAR"),
    ("TAR", "ROE", "NUR"),
    ("HAR", "BFE", "DOB"),
    ("KAR", "BFE", "DOB"),
)


def steps_nt(code, first_s=FIRST_S, minutes=MINUTES):
    observations = read_archives(shared(f"data/ground/{code}.parquet")).observations
    return field_steps_nt(observations.get(Kind.GROUND, code), first_s, minutes)


def interpolation(target, *anchors):
    rms = np.stack([interval_rms(steps_nt(code)) for code in (target, *anchors)])
    rms = rms[:, ~np.isnan(rms).any(axis=(0, 2))]
    places = coordinates(OBSERVATORIES[code] for code in (target, *anchors))
    between = interpolate_rms(latitude_weights(places[1:], places[:1]), rms[1:])[0]
    nearest = rms[1 + distance_km(*places[0], *places[1:].T).argmin()]
    observed = floored_log(rms[0])
    found = [
        score(forecast=floored_log(estimate), observed=observed)
        for score, estimate in (
            (scores.correlation, between),
            (scores.rmse, between),
            (scores.rmse, nearest),
        )
    ]
    return [target, ", ".join(anchors), f"{len(observed):,}", *(f"{v:.3f}" for v in found)]


def spectral_shape():
    steps = steps_nt("ESK", parse_iso("2003-01-01"), 365 * 1440)
    rms = interval_rms(steps)
    disturbed = np.linalg.norm(rms, axis=1) >= 5
    for name, earth in EARTH_MODELS.items():
        true = np.linalg.norm(interval_rms(earth.field_v_km(steps)), axis=1)
        error = np.log10(np.linalg.norm(earth.field_rms_v_km(rms), axis=1) / true)[disturbed]
        yield [name, f"{len(error):,}", f"{10 ** np.median(error):.2f}", f"{error.std():.3f}"]


def main():
    print_table(
        "A station of 2024 from two others; log10 RMS of ΔX and ΔY together",
        ["station", "from", "intervals", "r", "RMSE", "RMSE of the nearer one"],
        [interpolation(*case) for case in CASES],
    )
    print_table(
        "The field from the RMS over the field from the minutes; ESK 2003 from 5 nT/min",
        ["earth", "intervals", "median ratio", "scatter in log10"],
        spectral_shape(),
    )


if __name__ == "__main__":
    main()
