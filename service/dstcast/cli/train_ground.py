"""`dstcast train` for magnetometer stations, GIC sites and the shape of measured currents."""

import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from dstcast.cli import options
from dstcast.cli.output import remark
from dstcast.cli.train_shared import (
    command_text,
    parse_hold_out,
    parse_position,
    position_of,
    save,
    stations_in,
)
from dstcast.errors import DstcastError, UsageError
from dstcast.observations import Kind

if TYPE_CHECKING:
    pass


def station(
    files: options.Files,
    code: Annotated[
        str | None,
        typer.Option("--station", metavar="CODE", show_default="the only one in the files"),
    ] = None,
    position: Annotated[
        str | None,
        typer.Option(
            metavar="LAT,LON", help="Degrees north and east.", show_default="from the header"
        ),
    ] = None,
    base: Annotated[
        str, typer.Option("--from", metavar="CODE", help="The fitted station to start from.")
    ] = "ESK",
    from_scratch: Annotated[
        bool, typer.Option("--from-scratch", help="Start from random weights; needs 60 days.")
    ] = False,
    borrow: Annotated[
        str | None,
        typer.Option(metavar="A,B", help="Neighbours in the files that lengthen a short record."),
    ] = None,
    hold_out: Annotated[
        list[str] | None,
        typer.Option(metavar="START/END", help="Keep this period for testing. May be repeated."),
    ] = None,
    hold_out_weeks: Annotated[
        int | None, typer.Option(metavar="N", min=2, help="Keep every Nth ISO week for testing.")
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
    """Fit a station's dB/dt networks to its magnetometer and the minutes of wind at L1."""
    options.require_training_extra("torch")
    from dstcast.ground.station import load_station, station_filename
    from dstcast.training.ground.stations import fit_station

    hidden = parse_hold_out(hold_out or [], hold_out_weeks, start, end)
    given = parse_position(position) if position else None
    base_station = None if from_scratch else load_station(base.upper(), out)
    archive = options.read_files(files, wind_at, date_order, columns, frame)
    if archive.wind_at_earth or not len(archive.observations.only(Kind.FIELD)):
        raise DstcastError("the files have no minutes of solar wind timed at L1")
    code, *others = stations_in(archive.observations, "--station", code)
    if others:
        raise UsageError(f"--station: choose one of {', '.join([code, *others])}")
    neighbours = stations_in(archive.observations, "--borrow", borrow) if borrow else []
    fit = fit_station(
        hidden.remove_from(archive.observations),
        code,
        given or position_of(code, files),
        borrowed=[(name, position_of(name, files)) for name in neighbours if name != code],
        start=base_station,
        seed=seed,
    )
    flags: list[tuple[str, Any]] = [("--station", code), ("--position", position)]
    flags += [("--borrow", borrow)]
    flags += [("--from-scratch", "") if from_scratch else ("--from", base)]
    flags += [("--hold-out", span) for span in hold_out or []]
    flags += [("--hold-out-weeks", hold_out_weeks)]
    path = out / station_filename(code)
    save(
        path,
        fit.station.arrays(),
        command_text("station", flags, start, end),
        (fit.start_s, fit.end_s),
        seed,
        files=[file.name for file in files],
        days=fit.days,
        left_out_r=fit.left_out_r,
        left_out_rmse=fit.left_out_rmse,
    )
    days = ", ".join(f"{count:g} days of {name}" for name, count in fit.days.items())
    scores = zip(("ΔX", "ΔY"), fit.left_out_r, fit.left_out_rmse, strict=True)
    remark(f"Wrote {path} from {days}. On days left out, in log10:")
    remark("; ".join(f"{name} r {r:.3f}, RMSE {rmse:.3f}" for name, r, rmse in scores))


def site(
    files: Annotated[
        list[Path], typer.Argument(metavar="FILE...", help="Magnetometers: IAGA-2002 or tables.")
    ],
    gic: Annotated[
        Path, typer.Option(metavar="F.csv", help="Measured currents: `time` and amperes.")
    ],
    name: Annotated[str, typer.Option(help="The site's name in `ground.sites`.")],
    column: Annotated[
        str | None, typer.Option(help="Of the currents.", show_default="the one that begins gic")
    ] = None,
    stations: Annotated[
        str | None, typer.Option(metavar="A,B", show_default="all in the files")
    ] = None,
    out: options.FittedOut = Path("parameters"),
    start: options.Start = None,
    end: options.End = None,
    date_order: options.DateOrderOption = None,
    columns: options.ColumnsOption = None,
) -> None:
    """Fit the empirical current at one transformer to measured GIC and nearby magnetometers."""
    from dstcast.files.measured_gic import read_measured_gic
    from dstcast.ground.intervals import INTERVAL_S
    from dstcast.ground.site import DEFAULT_SITE, SITE_NAME_PATTERN, site_filename
    from dstcast.ground.station import fitted_station_codes
    from dstcast.training.ground.sites import fit_site

    if not re.fullmatch(SITE_NAME_PATTERN, name) or name == DEFAULT_SITE:
        raise UsageError(
            f"--name: expected up to 40 of a-z, 0-9, _ and -, other than {DEFAULT_SITE}"
        )
    day_first = None if date_order is None else date_order is options.DateOrder.DAY_FIRST
    currents = read_measured_gic(gic, column, day_first=day_first, say=remark)
    if len(currents) > 1:
        raise UsageError(f"--column: choose one of {', '.join(currents)}")
    observations = options.read_files(files, date_order=date_order, columns=columns).observations
    codes = stations_in(observations, "--stations", stations)
    observations = parse_hold_out([], None, start, end).remove_from(observations)
    ((column, measured),) = currents.items()
    fit = fit_site(name, measured, observations, codes)
    flags = [("--gic", gic.name), ("--column", column), ("--name", name)]
    command = command_text("site", [*flags, ("--stations", ",".join(codes))], start, end)
    valid_s, path = fit.pairs.valid_s, out / site_filename(name)
    save(path, fit.site.arrays(), command, (valid_s[0], valid_s[-1] + INTERVAL_S), r=fit.r)
    remark(
        f"Wrote {path} from {len(valid_s) / 6:.0f} hours of up to {fit.pairs.peak_a.max():.1f} A: "
        f"r {fit.r:.2f} on those hours, peak {fit.site.shape.peak_ratio:.2f} × RMS"
    )
    for code in sorted(set(codes) - set(fitted_station_codes(out))):
        remark(f"To forecast it, fit {code} too, with `dstcast train station`.")


def currents(
    files: Annotated[
        list[Path],
        typer.Argument(metavar="FILE...", help="Tables with `time`, `gic*` and a magnetometer."),
    ],
    out: options.FittedOut = Path("parameters"),
    date_order: options.DateOrderOption = None,
    columns: options.ColumnsOption = None,
) -> None:
    """Fit the ratio of peak to RMS current, and its scatter, for every place without its own."""
    from dstcast.files.measured_gic import read_measured_gic
    from dstcast.ground.site import CURRENTS_FILENAME
    from dstcast.training.ground.sites import fit_site, typical_shape

    day_first = None if date_order is None else date_order is options.DateOrder.DAY_FIRST
    fits = []
    for file in files:
        observations = options.read_files([file], None, date_order, columns).observations
        codes = stations_in(observations, "FILE", None)
        for column, measured in read_measured_gic(file, day_first=day_first, say=remark).items():
            try:
                fits.append(fit_site(column, measured, observations, codes))
            except DstcastError as error:
                raise DstcastError(f"{file}: column {column}: {error}") from None
    shape, path = typical_shape([fit.site for fit in fits]), out / CURRENTS_FILENAME
    span_s = min(f.pairs.valid_s[0] for f in fits), max(f.pairs.valid_s[-1] for f in fits)
    ratios = {fit.site.name: round(fit.site.shape.peak_ratio, 3) for fit in fits}
    save(path, shape.arrays(), "dstcast train currents FILE...", span_s, peak_ratios=ratios)
    remark(
        f"Wrote {path} from {len(fits)} transformers: peak {shape.peak_ratio:.2f} × RMS, "
        f"scatter {shape.scatter_log10:.2f} in log10"
    )


def register(app: typer.Typer) -> None:
    for command in (station, site, currents):
        app.command()(command)
