"""From an archive to the fitted files of Valdivia's local and autonomous models."""

from pathlib import Path

from dstcast.errors import DstcastError
from dstcast.models.fitted import save_fitted
from dstcast.observations import Archive, Kind, Observations
from dstcast.solarwind.inputs import build_inputs
from dstcast.times import HOUR_S, floor_to, to_iso
from dstcast.training.valdivia_autonomous import train_autonomous
from dstcast.training.valdivia_local import train_local
from dstcast.training.valdivia_storms import Trained


def train(model: str, archive: Archive, start_s: int | None, end_s: int | None) -> Trained:
    """`model` is `valdivia_local` or `valdivia_autonomous`. Nothing in either fit is random."""
    observations = archive.observations.between(
        -(2**62) if start_s is None else start_s, 2**62 if end_s is None else end_s
    )
    if model == "valdivia_autonomous":
        first_s, hours = _span(observations.only(Kind.DST), "Dst")
        return train_autonomous(observations.dst.on_grid(first_s, hours)[:, 0], first_s)
    first_s, hours = _span(observations.only(Kind.PLASMA), "solar wind")
    within = Archive(observations, archive.wind_at_earth, archive.wind_step_s)
    return train_local(build_inputs(within, first_s, hours))


def save(model: str, trained: Trained, folder: Path, *, command: str, seed: int) -> Path:
    path = folder / f"{model}.npz"
    save_fitted(
        path,
        trained.arrays,
        command=command,
        seed=seed,
        data_start=to_iso(trained.first_hour_s),
        data_end=to_iso(trained.last_hour_s + HOUR_S),
        storms=trained.storms,
        neighbours=trained.neighbours,
        left_out_error_nt={k: round(error, 2) for k, error in trained.left_out_error_nt.items()},
    )
    return path


def _span(observations: Observations, what: str) -> tuple[int, int]:
    if observations.oldest_s is None or observations.newest_s is None:
        raise DstcastError(f"the files hold no {what} in the period to train on")
    first_s = floor_to(observations.oldest_s, HOUR_S)
    return first_s, (observations.newest_s - first_s) // HOUR_S + 1
