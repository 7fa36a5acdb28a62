"""The fit that is scored: what it is trained on, and where it ends."""

import subprocess
import sys
from pathlib import Path

from benchmarks.papers.page import find
from dstcast.errors import DstcastError
from dstcast.models.calibrated.model import FILENAME, Calibrated, load
from dstcast.models.fitted import load_fitted
from dstcast.times import parse_iso

TRAINING_END = "2020-01-01T00:00:00Z"


def training_files(data: Path) -> list[Path]:
    patterns = ("l1_storms.parquet", "omni2/omni2_*.dat*", "ace_realtime/*.parquet")
    return [path for pattern in patterns for path in find(data, pattern)]


def fit_to_2019(data: Path, folder: Path) -> Calibrated:
    """Trains, unless the folder holds a fit already."""
    if not (folder / FILENAME).exists():
        command = [sys.executable, "-m", "dstcast", "train", "dstcast", *training_files(data)]
        if subprocess.run([*command, "--end", TRAINING_END, "--out", folder]).returncode:
            raise DstcastError("the training failed")
    if parse_iso(load_fitted(FILENAME, folder).record["data_end"]) > parse_iso(TRAINING_END):
        raise DstcastError(f"{folder / FILENAME}: it has seen the years that are to be scored")
    return load(folder)
