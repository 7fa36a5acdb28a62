"""The files that the shipped networks are fitted on."""

from dstcast.cli.train_peaks import read_meters
from dstcast.files.archive import read_archives
from dstcast.ground.geography import OBSERVATORIES
from dstcast.observations import Kind
from dstcast.times import parse_iso
from dstcast.training.ground.examples import HoldOut
from dstcast.training.peaks.examples import training_set
from tests.support.shared import shared

ROTATED_FIELD = "2015-10-15/2015-11-04"
"""ACE's real-time By and Bz are turned about the x axis in these days."""


def files():
    """Science-grade minutes come last, and so replace the real-time ones where there are both."""
    years = (2010, 2011, *range(2013, 2025))
    patterns = [f"ace_realtime/ace_rt_{year}.parquet" for year in years]
    patterns += ["storm_windows/ace_l2_storms_1min.parquet", "l1_storms.parquet"]
    patterns += ["ground/*.parquet", "ground/more_storms/*.parquet"]
    return [file for pattern in patterns for file in shared(f"data/{pattern}")]


def meter_files():
    return [shared(f"data/gic/nerc/{name}")[0] for name in ("gic_1min.parquet", "devices.csv")]


def training_sets(late_min):
    """The set to fit on, and the same examples with every instrument late by `late_min`."""
    observations = read_archives(files()).observations
    stations = {code: OBSERVATORIES[code] for code in observations.sources(Kind.GROUND)}
    meters = read_meters(*meter_files())
    hidden = HoldOut(None, [tuple(map(parse_iso, ROTATED_FIELD.split("/")))])
    return [
        training_set(observations, stations, meters, 0, late).without(hidden.covers)
        for late in (None, late_min)
    ]
