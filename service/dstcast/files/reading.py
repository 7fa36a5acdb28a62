"""What one file gave, and what it was taken for."""

from dataclasses import dataclass, replace

import numpy as np

from dstcast.observations import MEASURED, Archive, Kind, Observations
from dstcast.times import HOUR_S, MINUTE_S, to_iso

WIND = (Kind.FIELD, Kind.PLASMA)


@dataclass(frozen=True)
class Reading:
    format: str
    archive: Archive
    columns: tuple[str, ...] = ()
    """The quantities that were read, each with the file's own name for it."""
    step_s: int | None = None
    """The file's own cadence."""
    frame: str = ""
    timing_is_certain: bool = False
    """The format itself says where the wind is timed, so no flag can move it."""
    unused: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    hinted: frozenset[str] = frozenset()
    """The columns named by `--columns` that the file has."""

    @classmethod
    def of(cls, format_name: str, observations: Observations) -> "Reading":
        """For a format whose columns are fixed, and whose wind is in GSM and timed at L1."""
        columns = dict.fromkeys(
            f"{source} {name}" if series.kind is Kind.GROUND else name
            for source, series in observations
            for name in MEASURED[series.kind]
            if not np.isnan(series.column(name)).all()
        )
        steps_s = (s.time_s[1:] - s.time_s[:-1] for _, s in observations if len(s) > 1)
        archive = Archive(observations)
        return cls(
            format_name,
            replace(archive, wind_step_s=HOUR_S) if _is_hourly(observations) else archive,
            tuple(name.split("_")[0] for name in columns),
            min((int(step_s.min()) for step_s in steps_s), default=None),
            "GSM" if len(observations.only(Kind.FIELD)) else "",
        )

    @property
    def has_wind(self) -> bool:
        return len(self.archive.observations.only(*WIND)) > 0

    def summary(self) -> str:
        """One line: format, span, cadence, columns, frame, and where the wind is timed."""
        found = self.archive.observations
        if found.oldest_s is None or found.newest_s is None:
            return f"{self.format}; no values"
        parts = [self.format, describe_span(found.oldest_s, found.newest_s, self.step_s)]
        parts += [", ".join(self.columns), self.frame]
        if self.has_wind:
            parts.append("wind timed at " + ("Earth" if self.archive.wind_at_earth else "L1"))
        if self.unused:
            parts.append(f"not used: {some_of(self.unused)}")
        return "; ".join(filter(None, parts))


def _is_hourly(observations: Observations) -> bool:
    """SWPC publishes hourly means of the wind in the same formats as its minutes."""
    wind = [series.time_s for _, series in observations.only(*WIND)]
    return any(len(t) > 2 for t in wind) and not any((t % HOUR_S).any() for t in wind)


def describe_span(first_s: int, last_s: int, step_s: int | None) -> str:
    span = f"{to_iso(first_s)[:16]}Z to {to_iso(last_s)[:16]}Z"
    return f"{span}, every {describe_step(step_s)}" if step_s else span


def describe_step(step_s: int) -> str:
    for unit_s, unit in ((HOUR_S, "h"), (MINUTE_S, "min")):
        if step_s % unit_s == 0:
            return f"{step_s // unit_s} {unit}"
    return f"{step_s} s"


def some_of(names: tuple[str, ...] | list[str], most: int = 8, longest: int = 40) -> str:
    shown = ", ".join(name[:longest] for name in names[:most])
    return shown if len(names) <= most else f"{shown} and {len(names) - most} more"
