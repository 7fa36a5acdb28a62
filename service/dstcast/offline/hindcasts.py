"""The tables that a hindcast can make from an archive."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from dstcast.arrays import Columns
from dstcast.config import Settings
from dstcast.engine import hindcast as engine
from dstcast.errors import UsageError
from dstcast.models.base import Model
from dstcast.observations import Archive, Kind
from dstcast.offline.wanting import warn_of_missing_columns
from dstcast.solarwind.inputs import HORIZONS


@dataclass(frozen=True)
class Hindcast:
    settings: Settings
    models: Sequence[Model[Any]]
    archive: Archive
    say: Callable[[str], None]
    start_s: int | None = None
    end_s: int | None = None
    horizons: Sequence[int] = range(1, HORIZONS + 1)
    hold_gaps: bool = False
    files: Sequence[Path] = ()
    """Where the positions of unknown magnetometers are looked for."""
    own_minutes: bool = False

    @cached_property
    def dst_block_count(self) -> int:
        return engine.count_blocks(self.archive, self.models, self.start_s, self.end_s)


def checked_horizons(items: Sequence[int | str]) -> list[int]:
    texts = {str(item).strip() for item in items} - {""}
    if not texts or not texts <= {str(hour) for hour in range(1, HORIZONS + 1)}:
        given = ",".join(map(str, items))
        raise UsageError(f"--horizons: {given!r} is not a list of hours from 1 to 6, like 1,2")
    return sorted(map(int, texts))


def _dst(run: Hindcast) -> Iterator[Columns]:
    stopped = warn_of_missing_columns(run.archive, run.models, run.say)
    silent = dict.fromkeys(model.name for model in run.models if model.name not in stopped)
    for block in engine.hindcast(
        run.archive,
        run.models,
        horizons=run.horizons,
        start_s=run.start_s,
        end_s=run.end_s,
        hold_every_gap=run.hold_gaps,
    ):
        for name in block["model"][:1]:
            silent.pop(name, None)
        yield block
    if silent:
        run.say(f"warning: no forecast from {', '.join(silent)}: the period lacks usable input")


def _ground(run: Hindcast) -> Iterator[Columns]:
    from dstcast.engine.ground_hindcast import ground_hindcast
    from dstcast.ground.chain import load_chain

    chain = load_chain(run.settings.ground, run.settings.parameters)
    return ground_hindcast(run.archive, chain, start_s=run.start_s, end_s=run.end_s)


def _kp(run: Hindcast) -> Iterator[Columns]:
    from dstcast.engine.kp_hindcast import kp_hindcast
    from dstcast.kp.model import KpModel

    if not len(run.archive.observations.only(Kind.KP)):
        run.say("warning: the files hold no Kp, so there is no extrapolation and nothing to score")
    model = KpModel.load(run.settings.parameters)
    return kp_hindcast(run.archive, model, start_s=run.start_s, end_s=run.end_s)


def _peaks(run: Hindcast) -> Iterator[Columns]:
    from dstcast.offline.peaks import peak_blocks

    span_s = run.start_s, run.end_s
    return peak_blocks(
        run.archive, run.settings, run.say, span_s, files=run.files, own_minutes=run.own_minutes
    )


TABLES: Mapping[str, Callable[[Hindcast], Iterator[Columns]]] = {
    "ground": _ground,
    "kp": _kp,
    "peaks": _peaks,
    "dst": _dst,
}
"""Each gives its table in blocks of rows."""
