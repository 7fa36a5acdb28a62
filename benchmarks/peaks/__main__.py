"""`python -m benchmarks.peaks` prints the figures of docs/peaks.md, in about ten minutes.

With `--train FOLDER` it runs the command that made the shipped networks instead.
"""

import argparse
import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np

from benchmarks.peaks import data, runs
from benchmarks.peaks.alert_counts import Tally
from benchmarks.peaks.folds import in_standard_test
from dstcast.cli.output import print_table
from dstcast.ground.peaks.distribution import QUANTILES, WITHIN_MIN
from dstcast.ground.peaks.forecaster import METER_FROM_WIND_LOG10
from dstcast.ground.peaks.meter import CALIBRATED_WEIGHT, FLOOR_A
from dstcast.ground.peaks.observed import LATE_S
from dstcast.ground.peaks.recent import FLOOR
from dstcast.ground.peaks.spells import spells
from dstcast.ground.settings import DBDT_LEVELS_NT_MIN
from dstcast.times import DAY_S, MINUTE_S
from dstcast.training.peaks.fit import Effort
from dstcast.verify.peaks import event_scores, reliability, size_scores

_SIZE_SCORES = ("n", "r", "bias", "rmse", "persistence_rmse", "coverage_90")
_ORDINARY_DAYS = 10


def persistence(examples, within):
    """The peak of as many minutes again, which ends when the newest known minute does."""
    key = examples.instrument * 2**32 + examples.issued_s
    wanted = key - LATE_S - WITHIN_MIN[within] * MINUTE_S
    row = np.minimum(key.searchsorted(wanted), len(key) - 1)
    return np.where(key[row] == wanted, examples.peak[row, within], np.nan)


def sizes(label, examples, peaks, rows, within=0, floor=FLOOR):
    rows = rows & ~np.isnan(examples.peak[:, within] + peaks.middle[:, within])
    columns = {name: peaks[rows, within].quantile(level) for name, level in QUANTILES.items()}
    columns["observed"] = examples.peak[rows, within]
    columns["persistence"] = persistence(examples, within)[rows]
    scores = size_scores(columns, floor)
    return [label, f"{scores['n']:,}", *(f"{scores[name]:z.3f}" for name in _SIZE_SCORES[1:])]


def is_ordinary(examples):
    """A record of over ten days on end was not chosen for a storm."""
    ordinary = np.zeros(len(examples), dtype=bool)
    for station in np.unique(examples.instrument):
        own = examples.instrument == station
        for start_s, minutes in spells(examples.issued_s[own]):
            if minutes * MINUTE_S > _ORDINARY_DAYS * DAY_S:
                since_s = examples.issued_s - start_s
                ordinary |= own & (since_s >= 0) & (since_s < minutes * MINUTE_S)
    return ordinary


def show_stations(tested, found):
    stations, standard = tested.magnetometers, in_standard_test(tested)
    table = []
    for name in ("wind", "no plasma", "magnetometer", "regions"):
        peaks = found[name]
        if name == "magnetometer":
            silent = ~stations.fresh[:, None]
            peaks = type(peaks)(
                *map(np.where, [silent] * 3, vars(found["wind"]).values(), vars(peaks).values())
            )
        scores = (
            event_scores(peaks[standard, 0].chance_of(level), stations.peak[standard, 0] > level)
            for level in DBDT_LEVELS_NT_MIN
        )
        table.append([name, *(f"{score['heidke']:.3f}" for score in scores)])
    counts = [(stations.peak[standard, 0] > level).sum() for level in DBDT_LEVELS_NT_MIN]
    table.append([f"events in {standard.sum()}", *map(str, counts)])
    print_table("Heidke on the standard test", ["", *map(str, DBDT_LEVELS_NT_MIN)], table)

    exact, ordinary = stations.floor == FLOOR, is_ordinary(stations)
    table = [
        sizes(f"{name}, {minutes} min", stations, found[name], exact & stations.fresh, within)
        for name in ("wind", "no plasma", "magnetometer")
        for within, minutes in enumerate(WITHIN_MIN)
    ]
    for region, codes in runs.REGIONS.items():
        own = exact & np.isin(stations.instrument, [tested.stations.index(c) for c in codes])
        for kind, rows in (("storms", own & ~ordinary), ("ordinary weeks", own & ordinary)):
            if rows.any():
                table.append(sizes(f"{region} left out, {kind}", stations, found["regions"], rows))
    for number, code in enumerate(tested.stations):
        rows = exact & (stations.instrument == number)
        table.append(sizes(f"{code} left out", stations, found["regions"], rows))
    print_table("Sizes, in log10", ["", *_SIZE_SCORES], table)

    for name in ("wind", "magnetometer"):
        show_reliability(name, stations, found[name], stations.fresh, DBDT_LEVELS_NT_MIN)
        show_warnings(name, stations, found[name], stations.fresh, (18, 42, 90, 300))


def show_meters(tested, found):
    meters, calibrated = tested.meters, found["meter weight"] >= CALIBRATED_WEIGHT
    driven = 10 ** found["meter silent"].middle[:, 0] > 2
    silent = found["meter silent"].times(0.0, METER_FROM_WIND_LOG10)
    cases = (
        ("all", found["meter"], meters.fresh, 0),
        ("all, 60 min", found["meter"], meters.fresh, 1),
        ("over 2 A foretold", found["meter"], meters.fresh & driven, 0),
        ("over 5 A of late", found["meter"], meters.fresh & (persistence(meters, 0) > 5), 0),
        ("not yet calibrated", found["meter"], meters.fresh & ~calibrated, 0),
        ("silent", silent, calibrated, 0),
        ("silent, over 2 A foretold", silent, calibrated & driven, 0),
    )
    table = [sizes(label, meters, *case, floor=FLOOR_A) for label, *case in cases]
    print_table("Meters, in log10", ["", *_SIZE_SCORES], table)
    show_reliability("meter", meters, found["meter"], meters.fresh, (10, 25, 75))
    show_warnings("meter", meters, found["meter"], meters.fresh, (10, 25, 75))


def show_reliability(name, examples, peaks, rows, levels):
    table = []
    for within, minutes in enumerate(WITHIN_MIN):
        known = rows & ~np.isnan(examples.peak[:, within])
        chance = np.concatenate([peaks[known, within].chance_of(level) for level in levels])
        passed = np.concatenate([examples.peak[known, within] > level for level in levels])
        bins = reliability(chance, passed)
        table.append([f"{minutes} min", *(f"{b['chance']:.1%} → {b['passed']:.1%}" for b in bins)])
    print_table(f"Chance given → share passed, {name}", [""] * max(map(len, table)), table)


def show_warnings(name, examples, peaks, rows, levels):
    places = np.split(np.flatnonzero(rows), np.flatnonzero(np.diff(examples.instrument[rows])) + 1)
    table = []
    for within, probability in ((0, 0.35), (1, 0.35), (1, 0.5)):
        for level in levels:
            tally, chance = Tally(), peaks[:, within].chance_of(level)
            for own in places:
                passed = examples.peak[own, 0] > level
                tally.add(examples.issued_s[own], chance[own], passed, probability)
            counts = (tally.warned, tally.late, tally.missed, tally.false, tally.alerts)
            warning = f"{np.median(tally.warning_min):.0f}" if tally.warning_min else "–"
            rule = f"{level} within {WITHIN_MIN[within]} min at {probability:.0%}"
            table.append([rule, *map(str, counts), warning])
    header = ["", "warned", "late", "missed", "false", "of alerts", "median warning, min"]
    print_table(f"Alerts over {rows.sum() / 288:,.0f} place-days, {name}", header, table)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--train", type=Path, metavar="FOLDER")
    parser.add_argument("--cache", type=Path, help="Keeps the forecasts, to print them again.")
    arguments = parser.parse_args()
    if arguments.train:
        gic, devices = data.meter_files()
        command = [sys.executable, "-m", "dstcast", "train", "peaks", *data.files(), "--gic", gic]
        command += [
            "--devices",
            devices,
            "--hold-out",
            data.ROTATED_FIELD,
            "--out",
            arguments.train,
        ]
        subprocess.run(command, check=True)
        return
    if arguments.cache and arguments.cache.exists():
        tested, found = pickle.loads(arguments.cache.read_bytes())
    else:
        fitted, tested = data.training_sets(LATE_S // MINUTE_S)
        found = runs.storms_left_out(fitted, tested, Effort())
        found["regions"] = runs.regions_left_out(fitted, tested, Effort())
        if arguments.cache:
            arguments.cache.write_bytes(pickle.dumps((tested, found)))
    show_stations(tested, found)
    show_meters(tested, found)


if __name__ == "__main__":
    main()
