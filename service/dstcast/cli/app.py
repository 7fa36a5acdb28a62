"""The list of commands."""

import typer

from dstcast.cli import (
    archives,
    gic,
    train_calibrated,
    train_ground,
    train_transformer,
    train_valdivia,
    verify,
)

app = typer.Typer(
    help="Forecasts of the Dst index from the solar wind at L1. All times are UTC.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)


train = typer.Typer(help="Refit a model from archive files.", no_args_is_help=True)

for commands in (archives, verify, gic):
    commands.register(app)
for commands in (train_valdivia, train_transformer, train_calibrated, train_ground):
    commands.register(train)
app.add_typer(train, name="train")
