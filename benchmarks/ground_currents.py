"""Computed against measured GIC in Virginia and Austria: `python -m benchmarks.ground_currents`.

Each storm is scored by a fit to that transformer's other storms. Austria has one storm, which is
cut in two at 06:00 UTC on 8 September, between its two main phases. `--plots DIR` draws them.
"""

import argparse
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from matplotlib import dates
from matplotlib.figure import Figure

from dstcast.cli.output import print_table
from dstcast.files.archive import read_archives
from dstcast.files.measured_gic import read_measured_gic
from dstcast.ground.disturbance import field_steps_nt
from dstcast.ground.earth import EARTH_MODELS
from dstcast.ground.intervals import MINUTES
from dstcast.observations import Kind
from dstcast.times import HOUR_S, MINUTE_S, parse_iso, to_iso
from dstcast.training.ground.examples import runs_of_days
from dstcast.training.ground.sites import fit_pairs, pair_up, without_offset
from dstcast.verify.scores import correlation
from tests.support.shared import shared

BETWEEN_MAIN_PHASES_S = parse_iso("2017-09-08T06:00Z")


@dataclass(frozen=True)
class Storm:
    name: str
    time_s: np.ndarray
    measured_a: np.ndarray
    computed_a: np.ndarray
    row: list[str]


def minutes_with_field(measured, series):
    """The measured minutes, with the geoelectric field over NERC's reference earth."""
    field_v_km = np.full((len(measured.time_s), 2), np.nan)
    for first_s, count in runs_of_days(series.time_s):
        field = EARTH_MODELS["quebec"].field_v_km(field_steps_nt(series, first_s, count * MINUTES))
        minute = (measured.time_s - first_s) // MINUTE_S - 1
        inside = (minute >= 0) & (minute < len(field))
        field_v_km[inside] = field[minute[inside]]
    known = ~np.isnan(field_v_km[:, 0])
    return measured.time_s[known], measured.gic_a[known], field_v_km[known]


def score_storms(column, measured, observations):
    ((code, series),) = observations.sources(Kind.GROUND).items()
    measured = without_offset(measured)
    time_s, gic_a, field_v_km = minutes_with_field(measured, series)
    pairs = pair_up(measured, observations, [code])
    edges_s = [first_s for first_s, _ in runs_of_days(time_s)][1:] or [BETWEEN_MAIN_PHASES_S]
    for storm in range(len(edges_s) + 1):
        own = np.digitize(time_s, edges_s) == storm
        computed_a = field_v_km[own] @ np.linalg.lstsq(field_v_km[~own], gic_a[~own])[0]
        scored = np.digitize(pairs.valid_s, edges_s) == storm
        site = fit_pairs(column, [code], pairs[~scored])
        rms_a = site.rms_a(pairs[scored].rms_nt_min)
        day = to_iso(time_s[own][np.abs(gic_a[own]).argmax()])[:10]
        row = [
            *(column, day, f"{np.abs(gic_a[own]).max():.1f}"),
            f"{correlation(forecast=computed_a, observed=gic_a[own]):.2f}",
            f"{np.abs(computed_a).max():.1f}",
            f"{correlation(forecast=rms_a, observed=pairs[scored].rms_a):.2f}",
            f"{site.shape.peak_ratio * rms_a.max():.1f}",
        ]
        yield Storm(f"{column}, {day}", time_s[own], gic_a[own], computed_a, row)


def draw(storms, path):
    figure = Figure(figsize=(11, 1.9 * len(storms) / 2 + 0.5), layout="constrained")
    panels = figure.subplots(len(storms) // 2, 2).T.ravel()
    for panel, storm in zip(panels, storms, strict=True):
        peak_s = storm.time_s[np.abs(storm.measured_a).argmax()]
        shown = np.abs(storm.time_s - peak_s) <= 3 * HOUR_S
        times = storm.time_s[shown].astype("datetime64[s]")
        panel.plot(times, storm.measured_a[shown], color="black", lw=0.9, label="measured")
        panel.plot(times, storm.computed_a[shown], color="#D55E00", lw=0.9, label="computed")
        panel.set(title=storm.name, ylabel="A")
        panel.xaxis.set_major_formatter(dates.DateFormatter("%H:%M"))
    figure.legend(handles=panels[0].lines, loc="outside upper center", ncols=2, frameon=False)
    figure.savefig(path, dpi=80)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--plots", type=Path)
    plots = parser.parse_args().plots
    header = ["transformer", "storm", "peak, A", "field: r", "peak, A", "site: r", "peak, A"]
    for region in ("virginia", "austria"):
        (path,) = shared(f"data/gic/{region}_*.csv.xz")
        observations = read_archives([path]).observations
        storms = [
            storm
            for column, measured in read_measured_gic(path).items()
            for storm in score_storms(column, measured, observations)
        ]
        print_table(region.title(), header, [storm.row for storm in storms])
        if plots:
            draw(storms, plots / f"gic_{region}.png")


if __name__ == "__main__":
    main()
