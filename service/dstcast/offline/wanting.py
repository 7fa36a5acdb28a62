"""Says which models cannot run because the files lack a column."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from dstcast.models.base import Mode, Model, Needs, WindUse
from dstcast.observations import MEASURED, Archive


def warn_of_missing_columns(
    archive: Archive, models: Sequence[Model[Any]], say: Callable[[str], None]
) -> set[str]:
    """Returns the models that cannot run in any of their modes."""
    present = {
        name.partition("_")[0]
        for _, series in archive.observations
        for name in MEASURED[series.kind]
        if not np.isnan(series.column(name)).all()
    }
    stopped: set[str] = set()
    by_lack: dict[tuple[str, ...], list[str]] = {}
    for model in models:
        lacks = {
            mode: tuple(name for name in _needed(mode, needs) if name not in present)
            for mode, needs in model.modes.items()
        }
        if all(lacks.values()):
            stopped.add(model.name)
            by_lack.setdefault(min(lacks.values(), key=len), []).append(model.name)
            continue
        for mode in (mode for mode, lack in lacks.items() if lack):
            by_lack.setdefault(lacks[mode], []).append(f"{model.name} ({mode.value})")
    for lack, names in by_lack.items():
        say(f"warning: the files have no {', '.join(lack)}, so {', '.join(names)} cannot run")
    uses_wind = any(n.wind is not WindUse.NONE for model in models for n in model.modes.values())
    if uses_wind and "bz" in present and "by" not in present:
        say("warning: the files have no by, so the models that use it take it as 0")
    return stopped


def _needed(mode: Mode, needs: Needs) -> list[str]:
    has_only_wind = mode is Mode.SIMULATION and needs.wind is WindUse.OPTIONAL
    return [
        *(["bz"] if has_only_wind or needs.wind in (WindUse.FIELD, WindUse.FULL) else []),
        *(["speed", "density"] if needs.wind is WindUse.FULL else []),
        *(["dst"] if mode is Mode.EXTRAPOLATION else []),
    ]
