"""The shipped networks on data that no fit saw: `python -m benchmarks.ground_skill`.

Each case runs `ground_hindcast` and the scores of `dstcast verify`. `--plots DIR` draws May 2024.
"""

import argparse
from dataclasses import replace
from pathlib import Path

import numpy as np

from dstcast.cli.output import print_table
from dstcast.engine.ground_hindcast import ground_hindcast
from dstcast.files.archive import read_archives
from dstcast.ground.chain import load_chain
from dstcast.ground.disturbance import floored_log
from dstcast.ground.geography import OBSERVATORIES
from dstcast.ground.settings import GroundSettings
from dstcast.times import parse_iso
from dstcast.training.ground.examples import iso_week
from dstcast.verify.ground import ground_report, ground_tables
from dstcast.verify.ground_plots import save_ground_plots
from tests.support.shared import shared


def archive_of(years, *codes):
    files = [shared(f"data/ace_realtime/ace_rt_{year}.parquet")[0] for year in years]
    files += shared("data/l1_storms.parquet")
    return read_archives(files + [shared(f"data/ground/{code}.parquet")[0] for code in codes])


def hindcast(archive, fitted, code, *spans):
    """The networks of the station `fitted`, run at the station `code` and its local time."""
    chain = load_chain(GroundSettings(stations=(fitted,)))
    station = replace(chain.stations[fitted], position=OBSERVATORIES[code])
    chain = replace(chain, stations={code: station})
    blocks = [
        block
        for start, end in spans
        for block in ground_hindcast(archive, chain, start_s=parse_iso(start), end_s=parse_iso(end))
    ]
    return {name: np.concatenate([block[name] for block in blocks]) for name in blocks[0]}


def only(columns, rows):
    return {name: values[rows] for name, values in columns.items()}


def esk_test_weeks():
    years = [("2003-01-01", "2004-01-01"), ("2015-01-01", "2016-01-01")]
    columns = hindcast(archive_of([2015], "ESK"), "ESK", "ESK", *years)
    return only(columns, iso_week(columns["valid_at"]) % 3 == 0)


def show(title, columns):
    print(f"\n== {title}")
    for table in ground_tables(ground_report(columns)):
        print_table(*table)


def show_by_size(title, columns):
    """Classes of the forecast, so that coverage is a promise that an operator can check."""
    served = (columns["model"] == "ensemble") & ~np.isnan(columns["observed_rms"])
    served &= columns["observed_rounded"] == 0
    columns, rows = only(columns, served), []
    for low, high in ((0, 1), (1, 3), (3, 10), (10, 30), (30, np.inf)):
        part = only(columns, (columns["rms"] >= low) & (columns["rms"] < high))
        if len(observed := part["observed_rms"]):
            ratio = 10 ** np.median(floored_log(observed) - floored_log(part["rms"]))
            above = np.mean(observed > part["high95"])
            rows.append([f"{low} to {high}", f"{len(observed):,}", f"{ratio:.2f}", f"{above:.1%}"])
    print_table(title, ["forecast, nT/min", "n", "observed / forecast", "above high95"], rows)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--plots", type=Path)
    plots = parser.parse_args().plots

    esk = esk_test_weeks()
    show("ESK, every third ISO week of 2003 and 2015", esk)
    show("The same, with no allowance for rounding", esk | {"observed_rounded": 0 * esk["rms"]})
    show_by_size("ESK test weeks of 2003, ΔX and ΔY together", esk)
    archive = archive_of([2024], "BFE", "HAR", "WNG")
    show("BFE 2024", hindcast(archive, "BFE", "BFE", ("2024-06-07", "2024-07-05")))
    show("UPS's networks at HAR", hindcast(archive, "UPS", "HAR", ("2024-06-21", "2024-07-05")))
    may = hindcast(archive, "BFE", "WNG", ("2024-05-10", "2024-05-14"))
    show("BFE's networks at WNG in the storm of May 2024", may)
    show_by_size("May 2024, ΔX and ΔY together", may)
    if plots:
        save_ground_plots(may, plots)


if __name__ == "__main__":
    main()
