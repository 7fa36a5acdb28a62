"""The command for a first day, and for a bug report."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from dstcast.cli import options
from dstcast.cli.output import print_json, remark
from dstcast.errors import DstcastError, UsageError

SaveIn = Annotated[
    Path | None,
    typer.Option("--save", metavar="DIR", help="Keep the raw replies here, without secrets."),
]


def check(
    config: options.ConfigFile = None,
    database: options.DatabaseUrl = None,
    swpc_url: options.SwpcUrl = None,
    at: options.At = None,
    save_in: SaveIn = None,
    as_json: options.AsJson = False,
) -> None:
    """Try each feed, the database and the clock. It stores nothing, and pages no one.

    The exit status is 0 if the service could forecast, even without some of its feeds.
    """
    import logging

    from dstcast.check.trial import run_check
    from dstcast.logs import configure_logs

    settings = options.load_service_settings(config, database=database, swpc_url=swpc_url)
    configure_logs(settings.log_format, logging.CRITICAL)  # The report says all that the log would.
    try:
        if save_in:
            save_in.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise UsageError(f"--save: {save_in}: {error.strerror}") from None

    report = run_check(settings, at, save_in)
    if as_json:
        print_json(asdict(report))
    else:
        width = max(len(finding.name) for finding in report.checks)
        for finding in report.checks:
            advice = f" -> {finding.advice}" if finding.advice else ""
            print(f"{finding.result:8}{finding.name:{width}}  {finding.detail}{advice}")
    if save_in:
        remark(f"The replies and report.json are in {save_in}.")
    if not report.could_forecast:
        raise DstcastError("the service could not forecast; mend what has failed")
    remark("The service could forecast. `dstcast alerts test` tries the subscribers.")


def register(app: typer.Typer) -> None:
    app.command()(check)
