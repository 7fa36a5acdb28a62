"""The list of commands."""

import os
from typing import Annotated

import typer

from dstcast import __version__
from dstcast.cli import (
    alerts,
    archives,
    check,
    gic,
    options,
    reading,
    running,
    train_calibrated,
    train_ground,
    train_kp,
    train_peaks,
    train_plasma,
    train_transformer,
    train_valdivia,
    verify,
)

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"dstcast {__version__}")
        raise typer.Exit


@app.callback()
def _shared_options(
    config: options.ConfigFile = None,
    database: options.DatabaseUrl = None,
    swpc_url: options.SwpcUrl = None,
    _version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the release."),
    ] = False,
) -> None:
    """Forecasts of the Dst index from the solar wind at L1. All times are UTC."""
    # Before the command's name, a flag replaces its variable; after it, a flag outranks that.
    given = {"CONFIG": config, "DATABASE": database, "SWPC_URL": swpc_url}
    os.environ.update({f"DSTCAST_{name}": str(value) for name, value in given.items() if value})


train = typer.Typer(help="Refit a model from archive files.", no_args_is_help=True)

for commands in (check, running, reading, archives, verify, gic, alerts):
    commands.register(app)
for commands in (
    train_valdivia,
    train_transformer,
    train_calibrated,
    train_plasma,
    train_ground,
    train_kp,
    train_peaks,
):
    commands.register(train)
app.add_typer(train, name="train")
