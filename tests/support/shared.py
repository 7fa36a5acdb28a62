"""Real captures and archives, which live beside the project and not in it."""

import os
from functools import cache
from pathlib import Path

import pytest

from dstcast.file_text import read_bytes
from dstcast.files.archive import read_archives
from dstcast.observations import UNNAMED, Archive, Observations

SHARED = Path(os.environ.get("DSTCAST_TEST_DATA", Path(__file__).parents[3] / "shared"))


def shared(pattern):
    """The files that match, in order. Skips the test where the data are absent."""
    if not SHARED.is_dir():
        pytest.skip(f"the real data are not in {SHARED}")
    found = sorted(SHARED.glob(pattern))
    assert found, f"nothing matches {pattern}"
    return found


@cache
def omni(first_year, last_year):
    years = range(first_year, last_year + 1)
    return read_archives(shared(f"data/omni2/omni2_{year}.dat.xz")[0] for year in years)


def may_2024_files():
    """The real-time ACE lists of 9-13 May 2024, and OMNI for its Dst."""
    return shared("data/ace_realtime/native/202405*") + shared("data/omni2/omni2_2024.dat.xz")


@cache
def captures(*patterns):
    return read_archives(
        file for pattern in patterns for file in shared(f"feeds/captures/{pattern}")
    )


def capture_bytes(name):
    return read_bytes(shared(f"feeds/captures/{name}")[0])


@cache
def may_2024():
    return read_archives(may_2024_files())


def march_2026():
    """The storm week of 20-27 March 2026, its one spacecraft given a name as today's feeds do."""
    week = captures("sets/2026-03-27/products/*.json", "sets/2026-03-27/products/solar-wind/*")
    return Observations.of((name.replace(UNNAMED, "DSCOVR"), s) for name, s in week.observations)


def ace_with_dst_files(*years):
    patterns = ("data/ace_realtime/ace_rt_{}.parquet", "data/omni2/omni2_{}.dat.xz")
    return [shared(pattern.format(year))[0] for year in years for pattern in patterns]


@cache
def ace_with_dst(*years):
    """ACE's real-time minutes under its own name, and Dst from OMNI."""
    found = read_archives(ace_with_dst_files(*years))
    return Archive(Observations.of((n.replace(UNNAMED, "ACE"), s) for n, s in found.observations))
