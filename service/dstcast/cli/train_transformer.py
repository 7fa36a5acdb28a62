"""`dstcast train dst_transformer`."""

from pathlib import Path
from tempfile import TemporaryFile
from typing import Annotated

import typer

from dstcast.cli import options
from dstcast.cli.output import print_table, remark, track
from dstcast.errors import DstcastError

EPOCHS = 20


def train_transformer(
    files: options.Files,
    out: options.FittedOut = Path("parameters"),
    start: options.Start = None,
    end: options.End = None,
    epochs: Annotated[int, typer.Option(min=1, help="Passes through the data.")] = EPOCHS,
    seed: options.Seed = 0,
    wind_at: options.WindAtOption = None,
    date_order: options.DateOrderOption = None,
    columns: options.ColumnsOption = None,
    frame: options.FrameOption = None,
) -> None:
    """Train both variants of the Dst Transformer on solar wind and Dst."""
    options.require_training_extra("torch")
    from dstcast.models.dst_transformer.layout import FILENAME
    from dstcast.solarwind.inputs import HORIZONS
    from dstcast.training.transformer.examples import Record
    from dstcast.training.transformer.fit import train

    record = Record.of(options.read_files(files, wind_at, date_order, columns, frame), start, end)
    try:
        # Before the training, which takes minutes.
        out.mkdir(parents=True, exist_ok=True)
        TemporaryFile(dir=out).close()
        rmse_nt = train(record, out, epochs=epochs, seed=seed, progress=track)
    except OSError as error:
        raise DstcastError(f"--out: cannot write to {out}: {error.strerror}") from None
    print_table(
        "RMSE in nT on the held-out weeks",
        ["mode", *(f"{horizon} h" for horizon in range(1, HORIZONS + 1))],
        ([mode, *(f"{value:.2f}" for value in values)] for mode, values in rmse_nt.items()),
    )
    remark(f"Wrote {out / FILENAME}")


def register(app: typer.Typer) -> None:
    app.command("dst_transformer")(train_transformer)
