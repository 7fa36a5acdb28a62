"""Arguments and options that several commands share."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from enum import StrEnum
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from dstcast.cli.output import remark, track
from dstcast.errors import DstcastError, FormatError
from dstcast.files.source import Hints
from dstcast.observations import Archive
from dstcast.times import parse_iso

if TYPE_CHECKING:
    from sqlalchemy import Connection

    from dstcast.config import Settings


class WindAt(StrEnum):
    L1 = "l1"
    EARTH = "earth"


class DateOrder(StrEnum):
    DAY_FIRST = "day-first"
    MONTH_FIRST = "month-first"


class FieldFrame(StrEnum):
    GSM = "gsm"
    GSE = "gse"


def _parse_time(text: str) -> int:
    try:
        return parse_iso(text)
    except FormatError as error:
        raise typer.BadParameter(str(error)) from None


def time_option(flag: str, help_text: str) -> object:
    """An option that is typed as ISO 8601 and arrives as Unix seconds."""
    return typer.Option(flag, parser=_parse_time, metavar="TIME", help=help_text)


Files = Annotated[
    list[Path],
    typer.Argument(
        metavar="FILE...",
        help="OMNI, Kyoto, SWPC, HAPI, IAGA-2002, CSV, Parquet, CDF, netCDF or .xlsx.",
    ),
]
Start = Annotated[int | None, time_option("--start", "From this time, e.g. 2024-05-10T12:00Z.")]
End = Annotated[int | None, time_option("--end", "Up to, but without, this time.")]
At = Annotated[int | None, time_option("--at", "As if the clock read this time.")]
Models = Annotated[
    str | None, typer.Option(metavar="A,B", help="Models to run.", show_default="all")
]
Parameters = Annotated[
    Path | None,
    typer.Option(metavar="DIR", help="A folder of fitted files that replace the shipped ones."),
]
WindAtOption = Annotated[
    WindAt | None,
    typer.Option(
        "--wind-at", help="Where the wind was timed.", show_default="hours, OMNI: earth; else l1"
    ),
]
DateOrderOption = Annotated[
    DateOrder | None, typer.Option("--date-order", help="How to read a date like 05/06/2024.")
]
ColumnsOption = Annotated[
    str | None,
    typer.Option(
        "--columns",
        metavar="Q=NAME,...",
        help="Columns with unusual names, like time=Zeit,bz=B3. With no header, list all in order.",
    ),
]
FrameOption = Annotated[
    FieldFrame | None,
    typer.Option("--frame", help="Of field columns that do not name theirs.", show_default="gsm"),
]
FittedOut = Annotated[
    Path, typer.Option("--out", metavar="DIR", help="The folder for the fitted file.")
]
Seed = Annotated[int, typer.Option(help="Seeds everything random, so that a fit can be repeated.")]
ConfigFile = Annotated[
    Path | None,
    typer.Option("--config", metavar="FILE", envvar="DSTCAST_CONFIG", help="A TOML file."),
]
DatabaseUrl = Annotated[
    str | None,
    typer.Option(
        "--database",
        metavar="URL",
        help="sqlite:///FILE or postgresql://USER@HOST/NAME.",
        show_default="SQLite in the user's data folder",
    ),
]
SwpcUrl = Annotated[
    str | None,
    typer.Option(
        "--swpc-url",
        metavar="URL",
        help="A mirror of SWPC. No other host is then contacted unless it is configured.",
    ),
]
Listen = Annotated[
    str | None,
    typer.Option(metavar="HOST:PORT", help="Where to serve.", show_default="127.0.0.1:8321"),
]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON instead of a table.")]


def split_list(text: str | None) -> list[str] | None:
    return None if text is None else [item.strip() for item in text.split(",") if item.strip()]


def read_files(
    files: list[Path],
    wind_at: WindAt | None = None,
    date_order: DateOrder | None = None,
    columns: str | None = None,
    frame: FieldFrame | None = None,
) -> Archive:
    """Says on stderr what each file was taken for."""
    from dstcast.files.archive import read_all

    hints = Hints.from_flags(date_order=date_order, wind_at=wind_at, columns=columns, frame=frame)
    return read_all(track(files, "Reading"), hints, remark)


def load_service_settings(config: Path | None, **flags: object) -> "Settings":
    """The configuration, with the logs set up as it says."""
    from dstcast.config import load_settings
    from dstcast.logs import configure_logs

    settings = load_settings(config, **flags)
    configure_logs(settings.log_format)
    return settings


@contextmanager
def reading_database(config: Path | None, url: str | None) -> Iterator["Connection"]:
    """A connection to the configured database, which is neither created nor migrated."""
    from dstcast.config import load_settings
    from dstcast.store.database import Database

    settings = load_settings(config, database=url)
    with closing(Database(settings.database.get_secret_value())) as database:
        database.require_current()
        with database.read() as connection:
            yield connection


def require_training_extra(*modules: str) -> None:
    for module in modules:
        if find_spec(module) is None:
            raise DstcastError(
                f"training needs {module}: install the extra, pip install '.[train]'"
            )
