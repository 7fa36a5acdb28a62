"""Commands that run the models on archive files."""

from contextlib import closing
from pathlib import Path
from typing import Annotated

import typer

from dstcast.cli import options
from dstcast.cli.output import remark, track
from dstcast.errors import UsageError


def replay(
    files: options.Files,
    config: options.ConfigFile = None,
    database: options.DatabaseUrl = None,
    start: options.Start = None,
    end: options.End = None,
    models: options.Models = None,
    wind_at: options.WindAtOption = None,
    date_order: options.DateOrderOption = None,
    columns: options.ColumnsOption = None,
    frame: options.FrameOption = None,
    parameters: options.Parameters = None,
) -> None:
    """Run archives through the real cycles into a database, minute by minute. It pages no one."""
    settings = options.load_service_settings(
        config, database=database, models=models, parameters=parameters
    )

    from dstcast.daemon.assembly import Parts
    from dstcast.engine import replay as engine
    from dstcast.store.database import Database
    from dstcast.store.writer import Writer

    parts = Parts.load(settings)
    archive = options.read_files(files, wind_at, date_order, columns, frame)
    minutes_s = track(engine.replay_minutes(archive, start, end), "Replaying")
    with closing(Writer(Database(settings.database.get_secret_value()))) as writer:
        cycles = engine.replay(archive, writer, parts.models, minutes_s, parts.stages)
    remark(f"Ran {cycles:,} cycles into {writer.database}")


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
    columns: options.ColumnsOption = None,
    frame: options.FrameOption = None,
    parameters: options.Parameters = None,
    ground_out: Annotated[
        Path | None, typer.Option(metavar="G.csv", help="Also forecast dB/dt and GIC, into here.")
    ] = None,
    config: options.ConfigFile = None,
) -> None:
    """Run archives through the models, fast, with no database."""
    from dstcast.engine import hindcast as engine
    from dstcast.engine.forecast_csv import write_columns
    from dstcast.models.registry import load_models

    hours = _parse_horizons(horizons)
    settings = options.load_service_settings(config, models=models, parameters=parameters)
    for target in filter(None, (out, ground_out)):
        if any(target.resolve() == file.resolve() for file in files):
            raise UsageError(f"{target} is one of the files to read; write to another")
    loaded = load_models(settings.models, settings.parameters)
    archive = options.read_files(files, wind_at, date_order, columns, frame)
    if ground_out:
        from dstcast.engine.ground_hindcast import ground_hindcast
        from dstcast.ground.chain import load_chain

        chain = load_chain(settings.ground, settings.parameters)
        rows = write_columns(ground_out, ground_hindcast(archive, chain, start_s=start, end_s=end))
        remark(f"Wrote {rows:,} ground forecasts to {ground_out}")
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
    for command in (replay, hindcast):
        app.command()(command)
