"""`dstcast train` for Valdivia's models."""

from collections.abc import Callable
from pathlib import Path

import typer

from dstcast.cli import options
from dstcast.cli.output import remark, track
from dstcast.errors import DstcastError
from dstcast.times import to_iso

_LOCAL, _AUTONOMOUS = "valdivia_local", "valdivia_autonomous"


def _command(name: str, *models: str) -> Callable[..., None]:
    def train(
        files: options.Files,
        out: options.FittedOut = Path("parameters"),
        start: options.Start = None,
        end: options.End = None,
        seed: options.Seed = 0,
        wind_at: options.WindAtOption = None,
        date_order: options.DateOrderOption = None,
        columns: options.ColumnsOption = None,
        frame: options.FrameOption = None,
    ) -> None:
        from dstcast.training import valdivia

        archive = options.read_files(files, wind_at, date_order, columns, frame)
        fits = {m: valdivia.train(m, archive, start, end) for m in track(models, "Fitting")}
        command = f"dstcast train {name} FILE..."
        for flag, time_s in (("--start", start), ("--end", end)):
            command += "" if time_s is None else f" {flag} {to_iso(time_s)}"
        for model, fit in fits.items():
            try:
                path = valdivia.save(model, fit, out, command=command, seed=seed)
            except OSError as error:
                raise DstcastError(f"--out: cannot write to {out}: {error.strerror}") from None
            remark(
                f"Wrote {path}: {fit.storms} storms, {fit.neighbours} neighbours, "
                f"mean error {fit.left_out_error_nt[fit.neighbours]:.1f} nT on storms left out"
            )

    return train


def register(app: typer.Typer) -> None:
    for name, models, summary in (
        (_LOCAL, [_LOCAL], "Fit the local model to solar wind and Dst."),
        (_AUTONOMOUS, [_AUTONOMOUS], "Fit the storm outlook and its warning to Dst alone."),
        ("valdivia", [_LOCAL, _AUTONOMOUS], "Fit both valdivia_local and valdivia_autonomous."),
    ):
        app.command(name, help=summary)(_command(name, *models))
