"""The list of commands."""

import typer

from dstcast.cli import archives

app = typer.Typer(
    help="Forecasts of the Dst index from the solar wind at L1. All times are UTC.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)


@app.callback()
def _common() -> None:
    pass


app.command()(archives.hindcast)
