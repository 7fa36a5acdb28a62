"""`dstcast verify`."""

from pathlib import Path
from typing import Annotated

import typer

from dstcast.cli import options
from dstcast.cli.output import print_json, print_table, remark
from dstcast.files.source import Hints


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
    kp: Annotated[
        bool, typer.Option("--kp", help="Score the database's Kp forecasts instead of Dst.")
    ] = False,
    peaks: Annotated[
        bool, typer.Option("--peaks", help="Score the database's peak forecasts instead of Dst.")
    ] = False,
    date_order: options.DateOrderOption = None,
    config: options.ConfigFile = None,
    database: options.DatabaseUrl = None,
) -> None:
    """Score a hindcast, or the database's own forecasts, on the same hours for every model."""
    from dstcast.offline.scoring import Choice, score_database, score_file

    choice = Choice(options.split_list(models), horizon, start, end, plots)
    flagged = [name for name, given in (("ground", ground), ("kp", kp), ("peaks", peaks)) if given]
    if len(flagged) > 1:
        raise typer.BadParameter(f"choose one of --{' and --'.join(flagged)}")
    table = next(iter(flagged), None)
    if file is None:
        scores = score_database(config, database, table or "dst", choice)
    else:
        day_first = Hints.from_flags(date_order=date_order).day_first
        scores = score_file(file, table, choice, day_first, remark)
    if scores.plots:
        remark(f"Wrote {', '.join(map(str, scores.plots))}")
    if as_json:
        print_json(scores.report)
        return
    if scores.remarks:
        print(*scores.remarks, sep="\n", end="\n\n")
    for shown in scores.tables:
        print_table(*shown)


def register(app: typer.Typer) -> None:
    app.command()(verify)
