"""`dstcast train plasma`."""

from pathlib import Path
from typing import Annotated

import typer

from dstcast.cli import options
from dstcast.cli.output import remark, track
from dstcast.errors import DstcastError
from dstcast.times import to_iso


def train(
    files: options.Files,
    out: options.FittedOut = Path("parameters"),
    end: options.End = None,
    seed: options.Seed = 0,
    steps: Annotated[int, typer.Option(min=1, help="Batches that the network is shown.")] = 14000,
) -> None:
    """Fit the recognition of blinded plasma. To use it, replace dstcast/solarwind/plasma.npz."""
    options.require_training_extra("torch")
    from dstcast.training.calibrated import sources
    from dstcast.training.plasma import train

    archives = sources.read_sources(track(files, "Reading"), end_s=end, say=remark)
    command = f"dstcast train plasma FILE... --steps {steps}"
    command += "" if end is None else f" --end {to_iso(end)}"
    try:
        path = train.train(archives, out, steps, command=command, seed=seed)
    except OSError as error:
        raise DstcastError(f"--out: cannot write to {out}: {error.strerror}") from None
    remark(f"Wrote {path}")


def register(app: typer.Typer) -> None:
    app.command("plasma")(train)
