"""`dstcast train kp` and `dstcast train watches`."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import typer

from dstcast.cli import options
from dstcast.cli.output import remark
from dstcast.errors import DstcastError
from dstcast.files.source import Hints
from dstcast.times import to_iso


def kp(
    files: options.Files,
    out: options.FittedOut = Path("parameters"),
    start: options.Start = None,
    end: options.End = None,
    seed: options.Seed = 0,
    members: Annotated[int, typer.Option(min=1, max=10, help="Networks in the ensemble.")] = 6,
    steps: Annotated[int, typer.Option(min=1, help="Batches that each network is shown.")] = 5000,
    wind_at: options.WindAtOption = None,
    date_order: options.DateOrderOption = None,
    columns: options.ColumnsOption = None,
    frame: options.FrameOption = None,
) -> None:
    """Fit the forecast of Kp to minutes at L1, hourly wind, Kp and Dst."""
    options.require_training_extra("torch")
    from dstcast.files.archive import read_each
    from dstcast.files.merging import merge
    from dstcast.training.kp.train import train

    command = f"dstcast train kp FILE... --members {members} --steps {steps}"
    for flag, time_s in (("--start", start), ("--end", end)):
        command += "" if time_s is None else f" {flag} {to_iso(time_s)}"
    span_s = -(2**62) if start is None else start, 2**62 if end is None else end
    hints = Hints.from_flags(date_order=date_order, wind_at=wind_at, columns=columns, frame=frame)
    readings = read_each(files, hints, remark)
    with _writing_to(out):
        archives = (merge([reading], lambda *_: None) for reading in readings)
        effort = {"members": members, "steps": steps, "seed": seed}
        path = train(archives, out, span_s, **effort, command=command, report=remark)
    remark(f"Wrote {path}")


def watches(
    forecasts: Annotated[
        Path, typer.Argument(help="SWPC's three-day forecasts: a table of issued, time and kp.")
    ],
    files: options.Files,
    out: options.FittedOut = Path("parameters"),
    date_order: options.DateOrderOption = None,
    columns: options.ColumnsOption = None,
) -> None:
    """Count how often SWPC's forecasts of a storm came true in the files' observed Kp."""
    from dstcast.kp.observed import observed_kp
    from dstcast.training.kp.watches import count_outcomes, read_forecasts

    issued = read_forecasts(forecasts)
    observed = observed_kp(options.read_files(files, None, date_order, columns).observations)
    with _writing_to(out):
        remark(f"Wrote {count_outcomes(*issued, observed, out)}")


@contextmanager
def _writing_to(out: Path) -> Iterator[None]:
    try:
        out.mkdir(parents=True, exist_ok=True)
        yield
    except OSError as error:
        raise DstcastError(f"--out: cannot write to {out}: {error.strerror}") from None


def register(app: typer.Typer) -> None:
    for command in (kp, watches):
        app.command()(command)
