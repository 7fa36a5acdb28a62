"""`dstcast train` for the forecast of peaks, and for the coordinates that it reads."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from dstcast.cli import options
from dstcast.cli.output import remark
from dstcast.cli.train_shared import command_text, parse_hold_out, position_of, save, stations_in
from dstcast.errors import DstcastError
from dstcast.observations import Kind

if TYPE_CHECKING:
    from dstcast.files.measured_gic import MeasuredGic
    from dstcast.ground.geography import Position


def peaks(
    files: options.Files,
    gic: Annotated[
        Path | None,
        typer.Option(metavar="F", help="Measured currents of many meters.", show_default="none"),
    ] = None,
    devices: Annotated[
        Path | None, typer.Option(metavar="F.csv", help="Their positions: `device`, `lat`, `lon`.")
    ] = None,
    hold_out: Annotated[
        list[str] | None,
        typer.Option(metavar="START/END", help="Keep this period for testing. May be repeated."),
    ] = None,
    out: options.FittedOut = Path("parameters"),
    start: options.Start = None,
    end: options.End = None,
    seed: options.Seed = 0,
    wind_at: options.WindAtOption = None,
    date_order: options.DateOrderOption = None,
    columns: options.ColumnsOption = None,
    frame: options.FrameOption = None,
) -> None:
    """Fit the peaks of dB/dt and current, for all places, to magnetometers and the wind at L1."""
    options.require_training_extra("torch")
    from dstcast.ground.peaks.model import FILENAME
    from dstcast.training.peaks.examples import training_set
    from dstcast.training.peaks.fit import Effort, fit_peak_model

    if (gic is None) != (devices is None):
        raise typer.BadParameter("--gic and --devices go together")
    hidden = parse_hold_out(hold_out or [], None, start, end)
    archive = options.read_files(files, wind_at, date_order, columns, frame)
    if archive.wind_at_earth or not len(archive.observations.only(Kind.FIELD)):
        raise DstcastError("the files have no minutes of solar wind timed at L1")
    codes = stations_in(archive.observations, "FILE", None)
    stations = {code: position_of(code, files) for code in codes}
    meters = read_meters(gic, devices) if gic and devices else []
    data = training_set(hidden.remove_from(archive.observations), stations, meters, seed)
    data = data.without(hidden.covers)
    model = fit_peak_model(data, seed, Effort())

    flags: list[tuple[str, object]] = [
        ("--gic", gic and gic.name),
        ("--devices", devices and devices.name),
    ]
    flags += [("--hold-out", span) for span in hold_out or []]
    command, path = command_text("peaks", flags, start, end), out / FILENAME
    names = [file.name for file in files]
    save(path, model.arrays(), command, data.span_s, seed, files=names, stations=codes)
    remark(f"Wrote {path} from {len(codes)} magnetometers and {len(meters)} meters")
    if not meters:
        remark("Without --gic, the network for meters is the shipped one.")


def read_meters(gic: Path, devices: Path) -> "list[tuple[MeasuredGic, Position]]":
    """The meters whose position is known."""
    from dstcast.file_text import decode, naming, read_bytes
    from dstcast.files.measured_gic import read_measured_gic
    from dstcast.files.spreadsheet import read_sheet
    from dstcast.ground.geography import Position

    with naming(devices):
        sheet = read_sheet(decode(read_bytes(devices)), ("device", "lat", "lon"))
        places = zip(sheet.numbers("lat").tolist(), sheet.numbers("lon").tolist(), strict=True)
    positions = {
        f"gic_{name}": Position(latitude, longitude)
        for name, (latitude, longitude) in zip(sheet.cells["device"], places, strict=True)
        if abs(latitude) <= 90 and abs(longitude) <= 360
    }
    found = [
        (m, positions[n]) for n, m in read_measured_gic(gic, say=remark).items() if n in positions
    ]
    if not found:
        raise DstcastError(f"{devices}: it has the position of no device in {gic}")
    return found


def coordinates(out: options.FittedOut = Path("parameters")) -> None:
    """Tabulate corrected geomagnetic coordinates. It needs `pip install aacgmv2`."""
    from importlib.util import find_spec

    if find_spec("aacgmv2") is None:
        raise DstcastError("this needs the library aacgmv2, which takes a C compiler to install")
    from dstcast.ground.peaks.magnetic import TABLE_FILENAME
    from dstcast.times import parse_iso
    from dstcast.training.peaks.coordinates import YEARS, coordinate_table

    first_s, last_s = (parse_iso(f"{year}-07-01") for year in (YEARS[0], YEARS[-1]))
    save(out / TABLE_FILENAME, coordinate_table(), "dstcast train coordinates", (first_s, last_s))
    remark(f"Wrote {out / TABLE_FILENAME}")


def register(app: typer.Typer) -> None:
    for command in (peaks, coordinates):
        app.command()(command)
