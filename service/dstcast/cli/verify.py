"""`dstcast verify`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from dstcast.arrays import Columns
from dstcast.cli import options
from dstcast.cli.output import print_json, print_table, remark
from dstcast.errors import DstcastError, UsageError

if TYPE_CHECKING:
    from dstcast.verify.comparison import Comparison


def verify(
    file: Annotated[
        Path | None,
        typer.Argument(
            metavar="[F.csv]",
            help="Written by `dstcast hindcast`.",
            show_default="the forecasts that the database issued",
        ),
    ] = None,
    as_json: options.AsJson = False,
    plots: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Also write plots there.")
    ] = None,
    models: Annotated[
        str | None,
        typer.Option(metavar="A,B", help="Models to compare with persistence.", show_default="all"),
    ] = None,
    horizon: Annotated[
        int | None,
        typer.Option(
            min=1, max=6, help="The horizon of the detailed tables and plots.", show_default="first"
        ),
    ] = None,
    start: options.Start = None,
    end: options.End = None,
    ground: Annotated[
        bool, typer.Option("--ground", help="Score the database's dB/dt forecasts instead of Dst.")
    ] = False,
    date_order: options.DateOrderOption = None,
    config: options.ConfigFile = None,
    database: options.DatabaseUrl = None,
) -> None:
    """Score a hindcast, or the database's own forecasts, on the same hours for every model."""
    from dstcast.file_text import naming
    from dstcast.verify.comparison import compare
    from dstcast.verify.ground_file import is_ground_hindcast, read_ground_hindcast
    from dstcast.verify.hindcast_file import read_hindcast

    if start is not None and end is not None and start >= end:
        raise UsageError("--start must be before --end")
    ground = ground or (file is not None and is_ground_hindcast(file))
    if ground and (models or horizon):
        raise UsageError("--models and --horizon are for forecasts of Dst, not of dB/dt")
    if file is None:
        from dstcast.store.forecasts import read_scored
        from dstcast.store.ground import read_scored_ground

        with options.reading_database(config, database) as connection:
            columns = (read_scored_ground if ground else read_scored)(connection, start, end)
    else:
        day_first = None if date_order is None else date_order is options.DateOrder.DAY_FIRST
        columns = (read_ground_hindcast if ground else read_hindcast)(file, day_first=day_first)
    if ground:
        _show_ground(columns, start, end, as_json, plots)
        return
    with naming(file or "database"):
        comparison = compare(columns, models=options.split_list(models), start_s=start, end_s=end)
    if not comparison.horizons:
        raise DstcastError(f"nothing to score: {_why_empty(comparison, file)}")
    _show(comparison, horizon or comparison.horizons[0], as_json, plots)


def _why_empty(comparison: "Comparison", file: Path | None) -> str:
    if comparison.forecasts:
        return "the chosen models have no hour in common"
    if comparison.unobserved_rows:
        return "no forecast has an observed Dst"
    if comparison.preliminary_rows:
        return "every forecast is preliminary, and only hourly ones are scored"
    if file is None:
        return "no hourly forecast of the period has settled Dst yet"
    return "no forecast was issued in the period"


def _show(comparison: "Comparison", horizon_h: int, as_json: bool, plots: Path | None) -> None:
    from dstcast.verify.report import report_on
    from dstcast.verify.tables import remarks, tables

    if horizon_h not in comparison.horizons:
        scored = ", ".join(map(str, comparison.horizons))
        raise UsageError(f"--horizon: nothing to score {horizon_h} h ahead; choose from {scored}")
    report = report_on(comparison)
    if plots is not None:
        from dstcast.verify.plots import save_plots

        _name_files(save_plots(comparison, report, horizon_h, plots))
    if as_json:
        print_json(report)
        return
    print(*remarks(report), sep="\n", end="\n\n")
    for table in tables(report, horizon_h):
        print_table(*table)


def _show_ground(
    columns: Columns, start_s: int | None, end_s: int | None, as_json: bool, plots: Path | None
) -> None:
    from dstcast.verify.ground import ground_report, ground_tables

    report = ground_report(columns, start_s=start_s, end_s=end_s)
    if not report["scores"]:
        raise DstcastError("nothing to score: no forecast of the period has a magnetometer record")
    if plots is not None:
        from dstcast.verify.ground_plots import save_ground_plots

        _name_files(save_ground_plots(columns, plots, start_s=start_s, end_s=end_s))
    if as_json:
        print_json(report)
        return
    for table in ground_tables(report):
        print_table(*table)


def _name_files(paths: list[Path]) -> None:
    remark(f"Wrote {', '.join(map(str, paths))}")


def register(app: typer.Typer) -> None:
    app.command()(verify)
