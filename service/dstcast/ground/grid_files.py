"""A grid from whichever form of files a planner has."""

from collections.abc import Sequence
from pathlib import Path

from dstcast.errors import FormatError
from dstcast.ground.grid import Grid
from dstcast.ground.grid_csv import read_grid, read_grid_folder
from dstcast.ground.psse import read_psse


def read_grid_files(paths: Sequence[Path]) -> Grid:
    """Three tables or their folder; a `.raw` and its `.gic`, or one with the other beside it."""
    if len(paths) == 3:
        return read_grid(*paths)
    if len(paths) == 2:
        return read_psse(*sorted(paths, key=lambda path: _has_suffix(path, ".gic")))
    (path,) = paths
    if not is_psse(paths):
        return read_grid_folder(path)
    wanted = ".raw" if _has_suffix(path, ".gic") else ".gic"
    beside = [path.with_suffix(suffix) for suffix in (wanted, wanted.upper())]
    if not (found := [other for other in beside if other.exists()]):
        raise FormatError(f"{path}: there is no {beside[0].name} beside it; name both files")
    return read_grid_files([path, found[0]])


def is_psse(paths: Sequence[Path]) -> bool:
    return len(paths) == 2 or _has_suffix(paths[0], ".raw") or _has_suffix(paths[0], ".gic")


def _has_suffix(path: Path, suffix: str) -> bool:
    return suffix in map(str.lower, path.suffixes[-2:]) and not path.is_dir()
