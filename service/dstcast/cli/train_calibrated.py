"""`dstcast train dstcast`."""

from pathlib import Path
from typing import Annotated

import typer

from dstcast.cli import options
from dstcast.cli.output import remark, track
from dstcast.errors import DstcastError
from dstcast.files.source import Hints
from dstcast.times import to_iso


def train(
    files: options.Files,
    out: options.FittedOut = Path("parameters"),
    start: options.Start = None,
    end: options.End = None,
    seed: options.Seed = 0,
    members: Annotated[int, typer.Option(min=2, max=6, help="Networks in each ensemble.")] = 5,
    steps: Annotated[int, typer.Option(min=1, help="Batches that each network is shown.")] = 4000,
    date_order: options.DateOrderOption = None,
    columns: options.ColumnsOption = None,
    frame: options.FrameOption = None,
) -> None:
    """Fit the calibrated forecast to hourly wind, real-time minutes at L1 and Dst."""
    options.require_training_extra("torch")
    from dstcast.training.calibrated import fit, sources, train

    hints = Hints.from_flags(date_order=date_order, columns=columns, frame=frame)
    archives = sources.read_sources(track(files, "Reading"), start, end, hints, remark)
    command = f"dstcast train dstcast FILE... --members {members} --steps {steps}"
    for flag, time_s in (("--start", start), ("--end", end)):
        command += "" if time_s is None else f" {flag} {to_iso(time_s)}"
    try:
        out.mkdir(parents=True, exist_ok=True)
        effort = fit.Effort(members, steps)
        path = train.train(archives, out, effort, command=command, seed=seed, report=remark)
    except OSError as error:
        raise DstcastError(f"--out: cannot write to {out}: {error.strerror}") from None
    remark(f"Wrote {path}")


def register(app: typer.Typer) -> None:
    app.command("dstcast")(train)
