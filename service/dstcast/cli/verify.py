"""`dstcast verify`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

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
        Path | None, typer.Option(metavar="DIR", help="Also write four plots there.")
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
    date_order: options.DateOrderOption = None,
    config: options.ConfigFile = None,
    database: options.DatabaseUrl = None,
) -> None:
    """Score a hindcast, or the database's own forecasts, on the same hours for every model."""
    from dstcast.feeds.text import naming
    from dstcast.verify.comparison import compare

    if start is not None and end is not None and start >= end:
        raise UsageError("--start must be before --end")
    if file is None:
        from dstcast.store.forecasts import read_scored

        with options.reading_database(config, database) as connection:
            columns = read_scored(connection, start, end)
    else:
        from dstcast.verify.hindcast_file import read_hindcast

        day_first = None if date_order is None else date_order is options.DateOrder.DAY_FIRST
        columns = read_hindcast(file, day_first=day_first)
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

        remark(f"Wrote {', '.join(map(str, save_plots(comparison, report, horizon_h, plots)))}")
    if as_json:
        print_json(report)
        return
    print(*remarks(report), sep="\n", end="\n\n")
    for table in tables(report, horizon_h):
        print_table(*table)


def register(app: typer.Typer) -> None:
    app.command()(verify)
