"""Commands that run the models on archive files."""

from pathlib import Path
from typing import Annotated

import typer

from dstcast.cli import options
from dstcast.cli.output import remark, track
from dstcast.errors import UsageError


def hindcast(
    files: options.Files,
    out: Annotated[Path, typer.Option(metavar="F.csv", help="Where to write the forecasts.")],
    models: options.Models = None,
    horizons: Annotated[str, typer.Option(metavar="1,2", help="Hours ahead.")] = "1,2,3,4,5,6",
    start: options.Start = None,
    end: options.End = None,
    hold_gaps: Annotated[
        bool,
        typer.Option("--hold-gaps", help="Forecast through gaps of any length, as papers do."),
    ] = False,
    wind_at: options.WindAtOption = None,
    date_order: options.DateOrderOption = None,
    parameters: options.Parameters = None,
) -> None:
    """Run archives through the models, fast, with no database."""
    from dstcast.engine import hindcast as engine
    from dstcast.engine.forecast_csv import write_columns
    from dstcast.models.registry import load_models

    hours = _parse_horizons(horizons)
    loaded = load_models(options.split_list(models), parameters)
    archive = options.read_files(files, wind_at, date_order)
    blocks = engine.hindcast(
        archive, loaded, horizons=hours, start_s=start, end_s=end, hold_every_gap=hold_gaps
    )
    total = engine.count_blocks(archive, loaded, start, end)
    rows = write_columns(out, track(blocks, "Forecasting", total))
    remark(f"Wrote {rows:,} forecasts to {out}")


def _parse_horizons(text: str) -> list[int]:
    items = options.split_list(text) or []
    if not items or not set(items) <= set("123456"):
        raise UsageError(f"--horizons: {text!r} is not a list of hours from 1 to 6, like 1,2")
    return sorted({int(item) for item in items})


def register(app: typer.Typer) -> None:
    app.command()(hindcast)
