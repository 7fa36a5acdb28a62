"""Real captures and archives, which live beside the project and not in it."""

import os
from functools import cache
from pathlib import Path

import pytest

from dstcast.feeds.archive import read_archives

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
