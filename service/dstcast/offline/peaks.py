"""The hindcast of peaks, with the places and instruments of the configuration and the files."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from dstcast.arrays import Columns
from dstcast.config import Settings
from dstcast.engine.peak_hindcast import PeakHindcast
from dstcast.feeds.instruments import magnetometer_series, meter_series
from dstcast.file_text import naming, read_bytes
from dstcast.files.magnetometers import station_position
from dstcast.files.measured_gic import read_measured_gic
from dstcast.ground.chain import load_chain
from dstcast.ground.geography import OBSERVATORIES, Position
from dstcast.ground.peaks.forecaster import PeakForecaster
from dstcast.ground.peaks.meter import CALIBRATED_WEIGHT
from dstcast.ground.settings import GroundSettings
from dstcast.observations import Archive, Kind, Observations


def peak_blocks(
    archive: Archive,
    settings: Settings,
    say: Callable[[str], None],
    span_s: tuple[int | None, int | None],
    *,
    files: Sequence[Path],
    own_minutes: bool,
) -> Iterator[Columns]:
    """Every magnetometer in the archive is a place, if its position is known.

    It is an input too if the service would poll it, or with `own_minutes`.
    """
    ground, stations = settings.ground, {}
    named = {name.upper(): place.position for name, place in ground.places.items()}
    for code in archive.observations.sources(Kind.GROUND):
        if position := (named | ground.fast_magnetometers).get(code) or _position(code, files):
            stations[code] = position
        else:
            say(f"warning: no peaks for {code}: give its position in [ground.places.{code}]")
    archive = replace(archive, observations=_own_records(ground, say) | archive.observations)
    heard = {*ground.fast_magnetometers, *(stations if own_minutes else ())}
    chain = load_chain(ground, settings.parameters)
    forecaster = PeakForecaster.load(ground, chain, settings.parameters, stations)
    hindcast = PeakHindcast(archive, forecaster, heard, start_s=span_s[0], end_s=span_s[1])
    yield from hindcast
    for name, calibration in hindcast.calibrations.items():
        if calibration.weight >= CALIBRATED_WEIGHT:
            say(f"Meter {name}: amperes_per_nt_min = {10**calibration.log10_gain:.3g}")
        else:
            say(f"warning: meter {name} shares too little storm with the wind to be calibrated")


def _position(code: str, files: Sequence[Path]) -> Position | None:
    if code in OBSERVATORIES:
        return OBSERVATORIES[code]
    for file in files:
        with naming(file):
            if found := station_position(file, code):
                return Position(*found)
    return None


def _own_records(settings: GroundSettings, say: Callable[[str], None]) -> Observations:
    """The files of the centre's own instruments, whole. A hindcast fetches no URL."""
    records = []
    for name, own in (*settings.magnetometers.items(), *settings.meters.items()):
        path = Path(own.source)
        if "://" in own.source:
            say(f"warning: {name} is read from a URL, which a hindcast does not fetch")
        elif (meter := settings.meters.get(name)) is own and meter:
            currents = read_measured_gic(path, meter.column, day_first=meter.day_first, say=say)
            with naming(path):
                records.append((name, meter_series(currents, meter.timezone)))
        else:
            with naming(path):
                records.append((name, magnetometer_series(read_bytes(path), name, own.timezone)))
    return Observations.of(records)
