"""Commands that run the models on archive files."""

from collections.abc import Iterable
from contextlib import closing
from pathlib import Path
from typing import Annotated

import typer

from dstcast.arrays import Columns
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
    from dstcast.offline.wanting import warn_of_missing_columns
    from dstcast.store.database import Database
    from dstcast.store.writer import Writer

    parts = Parts.load(settings)
    archive = options.read_files(files, wind_at, date_order, columns, frame)
    warn_of_missing_columns(archive, parts.models, remark)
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
    kp_out: Annotated[
        Path | None, typer.Option(metavar="K.csv", help="Also forecast Kp, into here.")
    ] = None,
    peaks_out: Annotated[
        Path | None, typer.Option(metavar="P.csv", help="Also forecast peaks, into here.")
    ] = None,
    own_minutes: Annotated[
        bool,
        typer.Option("--own-minutes", help="Forecast peaks from the files' magnetometers too."),
    ] = False,
    config: options.ConfigFile = None,
) -> None:
    """Run archives through the models, fast, with no database."""
    from dstcast.engine.forecast_csv import write_columns
    from dstcast.models.registry import load_models
    from dstcast.offline.hindcasts import TABLES, Hindcast, checked_horizons

    hours = checked_horizons(horizons.split(","))
    settings = options.load_service_settings(config, models=models, parameters=parameters)
    asked = {"ground": ground_out, "kp": kp_out, "peaks": peaks_out, "dst": out}
    targets = {table: target for table, target in asked.items() if target}
    for target in targets.values():
        if any(target.resolve() == file.resolve() for file in files):
            raise UsageError(f"{target} is one of the files to read; write to another")
    kept = [t.resolve() for t in targets.values() if t.is_file() or not t.exists()]
    if len(set(kept)) < len(kept):
        raise UsageError("two tables cannot be written to one file")
    loaded = load_models(settings.models, settings.parameters)
    archive = options.read_files(files, wind_at, date_order, columns, frame)
    run = Hindcast(
        settings, loaded, archive, remark, start, end, hours, hold_gaps, files, own_minutes
    )
    for table, target in targets.items():
        blocks: Iterable[Columns] = TABLES[table](run)
        if table == "dst":
            blocks = track(blocks, "Forecasting", run.dst_block_count)
        what = "forecasts" if table == "dst" else f"{table} forecasts"
        remark(f"Wrote {write_columns(target, blocks):,} {what} to {target}")


def register(app: typer.Typer) -> None:
    for command in (replay, hindcast):
        app.command()(command)
