"""What the commands that fit ground models share: their flags, stations and files."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from dstcast.cli import options
from dstcast.errors import DstcastError, FormatError, UsageError
from dstcast.observations import Kind, Observations
from dstcast.times import MINUTE_S, parse_iso, to_iso

if TYPE_CHECKING:
    from dstcast.ground.geography import Position
    from dstcast.training.ground.examples import HoldOut

_END_OF_TIME_S = 2**40


def parse_hold_out(
    spans: list[str], weeks: int | None, start: int | None, end: int | None
) -> "HoldOut":
    from dstcast.training.ground.examples import HoldOut

    spans_s = [(-_END_OF_TIME_S, start)] if start is not None else []
    spans_s += [(end, _END_OF_TIME_S)] if end is not None else []
    for span in spans:
        try:
            first_s, last_s = map(parse_iso, span.split("/"))
        except (FormatError, ValueError):
            first_s = last_s = 0
        if last_s - first_s < MINUTE_S:
            raise UsageError(f"--hold-out: {span!r:.60} is not a period like 2024-06-07/2024-07-05")
        spans_s.append((first_s, last_s))
    return HoldOut(weeks, spans_s)


def stations_in(observations: Observations, flag: str, wanted: str | None) -> list[str]:
    present = list(observations.sources(Kind.GROUND))
    if not present:
        raise DstcastError("the files have no magnetometer's minutes")
    codes = list(dict.fromkeys(options.split_list((wanted or "").upper()) or present))
    if absent := [code for code in codes if code not in present]:
        raise UsageError(f"{flag}: the files have no {absent[0]!r:.20}, only {', '.join(present)}")
    return codes


def parse_position(text: str) -> "Position":
    from dstcast.ground.geography import Position

    try:
        latitude, longitude = map(float, text.split(","))
        if abs(latitude) <= 90 and -180 <= longitude <= 360:
            return Position(latitude, (longitude + 180) % 360 - 180)
    except ValueError:
        pass
    raise UsageError(f"--position: {text!r:.40} is not degrees north and east, like 55.63,11.67")


def position_of(code: str, files: list[Path]) -> "Position":
    from dstcast.files.magnetometers import station_position
    from dstcast.ground.geography import OBSERVATORIES, Position

    if code in OBSERVATORIES:
        return OBSERVATORIES[code]
    for file in files:
        try:
            if position := station_position(file, code):
                return Position(*position)
        except FormatError as error:
            raise UsageError(f"{file}: {error}; give --position") from None
    raise UsageError(f"no file says where {code} is; give --position LAT,LON")


def command_text(
    name: str, flags: list[tuple[str, Any]], start: int | None, end: int | None
) -> str:
    times = [(flag, to_iso(s)) for flag, s in (("--start", start), ("--end", end)) if s is not None]
    given = (f"{flag} {value}".strip() for flag, value in flags + times if value is not None)
    return " ".join(["dstcast train", name, "FILE...", *given])


def save(
    path: Path,
    arrays: Mapping[str, Any],
    command: str,
    span_s: tuple[int, int],
    seed: int = 0,
    **notes: Any,
) -> None:
    from dstcast.models.fitted import save_fitted

    start, end = map(to_iso, span_s)
    try:
        save_fitted(
            path, arrays, command=command, seed=seed, data_start=start, data_end=end, **notes
        )
    except OSError as error:
        raise DstcastError(f"--out: cannot write to {path.parent}: {error.strerror}") from None
