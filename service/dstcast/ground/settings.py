"""The `[ground]` section of the configuration."""

from pathlib import Path
from typing import Annotated, Any, Literal
from zoneinfo import ZoneInfo

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    StringConstraints,
    TypeAdapter,
    model_validator,
)

from dstcast.config_types import ConfigPath, Section, check_http_url
from dstcast.ground.earth import LayeredEarth, earth_name, named_earths
from dstcast.ground.geography import OBSERVATORIES, Position
from dstcast.ground.grid_rows import FORMULA_MARKS
from dstcast.ground.site import DEFAULT_SITE, SITE_NAME_PATTERN
from dstcast.ground.station import STATION_CODE_PATTERN
from dstcast.times import DAY_S

_PACKAGED_EXAMPLE = Path(__file__).parent / "example_grid"
_EXAMPLE_GRID = (
    _PACKAGED_EXAMPLE if _PACKAGED_EXAMPLE.is_dir() else Path(__file__).parents[3] / "config/grid"
)
_FROM_TEXT = BeforeValidator(lambda v: v.replace(",", " ").split() if isinstance(v, str) else v)
_WITHOUT_REPEATS = AfterValidator(lambda names: tuple(dict.fromkeys(names)))

_Code = Annotated[str, StringConstraints(to_upper=True, pattern=STATION_CODE_PATTERN)]
_Codes = Annotated[tuple[_Code, ...], _FROM_TEXT, _WITHOUT_REPEATS]
_SiteName = Annotated[str, StringConstraints(pattern=SITE_NAME_PATTERN)]
_Positive = Annotated[float, Field(ge=1e-3, le=1e7)]
MOST_LEVELS = 4
DBDT_LEVELS_NT_MIN = (18.0, 42.0, 66.0, 90.0)
"""The thresholds of Pulkkinen et al. (2013)."""


def _check_place_name(name: str) -> str:
    if not 0 < len(name) <= 64 or not name.isprintable() or name.startswith(FORMULA_MARKS):
        raise ValueError("expected up to 64 plain characters that do not begin with = + - or @")
    return name


def _check_zone(name: str) -> str:
    try:
        ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise ValueError("expected a time zone like America/New_York or Etc/GMT-1") from None
    return name


def _check_source(source: str) -> str:
    if "://" in source:
        return check_http_url(source)
    return str(TypeAdapter(ConfigPath).validate_python(source).absolute())


_PlaceName = Annotated[str, AfterValidator(_check_place_name)]
_Levels = Annotated[
    tuple[_Positive, ...],
    _FROM_TEXT,
    Field(min_length=1, max_length=MOST_LEVELS),
    AfterValidator(lambda levels: tuple(sorted(set(levels)))),
]


class _Located(Section):
    latitude: float = Field(ge=-90, le=90)
    longitude: float = Field(ge=-180, le=360)

    @property
    def position(self) -> Position:
        return Position(self.latitude, self.longitude - 360 * (self.longitude > 180))


class PlaceSettings(_Located):
    levels_nt_min: _Levels = DBDT_LEVELS_NT_MIN


class InstrumentSettings(_Located):
    source: Annotated[str, AfterValidator(_check_source)] = Field(repr=False)
    """A file or URL that the centre keeps current."""
    timezone: Annotated[str, AfterValidator(_check_zone)] | None = None
    """Of its stamps, if they are in local time and do not say so."""
    date_order: Literal["day-first", "month-first"] | None = None

    @property
    def day_first(self) -> bool | None:
        return None if self.date_order is None else self.date_order == "day-first"


class MeterSettings(InstrumentSettings):
    column: str | None = None
    levels_a: _Levels = (10.0, 25.0, 75.0)
    """The highest is its limit."""
    amperes_per_nt_min: _Positive | None = None
    """Where its calibration starts."""


class EarthSettings(Section):
    """Layers from the surface down; the last resistivity is the half-space's."""

    thickness_km: tuple[_Positive, ...] = ()
    resistivity_ohm_m: tuple[_Positive, ...]

    @model_validator(mode="before")
    @classmethod
    def _look_up_name(cls, value: Any) -> Any:
        if not isinstance(value, str):
            return value
        if (name := earth_name(value)) is None:
            raise ValueError(f"expected a table of layers, or one of {', '.join(named_earths())}")
        earth = named_earths()[name]
        return {"thickness_km": earth.thickness_km, "resistivity_ohm_m": earth.resistivity_ohm_m}

    @model_validator(mode="after")
    def _check_layers(self) -> "EarthSettings":
        if len(self.resistivity_ohm_m) != len(self.thickness_km) + 1:
            raise ValueError("expected one more resistivity than thicknesses, for the half-space")
        return self

    @property
    def layers(self) -> LayeredEarth:
        return LayeredEarth(self.thickness_km, self.resistivity_ohm_m)


class GroundSettings(Section):
    enabled: bool = True
    stations: _Codes = Field(default=("BFE", "UPS"), min_length=1)
    intermagnet: _Codes = ()
    """Observatories to poll, for the nowcast and the running verification."""
    sites: Annotated[tuple[_SiteName, ...], _FROM_TEXT, _WITHOUT_REPEATS] | None = None
    earth: EarthSettings = EarthSettings.model_validate("nordic_block24")
    grid: Literal["example"] | ConfigPath | tuple[ConfigPath, ConfigPath] | None = Field(
        default=None, union_mode="left_to_right"
    )
    """A folder with substations.csv, lines.csv and transformers.csv, or a `.raw` and a `.gic`."""
    earths: dict[str, EarthSettings] = Field(default_factory=dict)
    """By substation."""
    limit_a: _Positive = 75.0
    """Effective amperes per phase."""
    limits_a: dict[str, _Positive] = Field(default_factory=dict)
    """By transformer."""
    places: dict[_PlaceName, PlaceSettings] = Field(default_factory=dict)
    fmi: _Codes = ()
    usgs: _Codes = ()
    magnetometers: dict[_Code, InstrumentSettings] = Field(default_factory=dict)
    meters: dict[_PlaceName, MeterSettings] = Field(default_factory=dict)
    keep_grid_days: Annotated[float, Field(ge=0.1, le=36500)] | Literal["forever"] = 2.0

    @model_validator(mode="after")
    def _check_magnetometers(self) -> "GroundSettings":
        for key, codes in (("fmi", self.fmi), ("usgs", self.usgs)):
            if unknown := set(codes) - set(OBSERVATORIES):
                raise ValueError(
                    f"{key}: the position of {min(unknown)} is not known; "
                    "give it as one of ground.magnetometers"
                )
        polled = [*self.intermagnet, *self.fmi, *self.usgs, *self.magnetometers]
        if twice := {code for code in polled if polled.count(code) > 1}:
            raise ValueError(
                f"{min(twice)} has two sources, whose baselines would differ; keep one"
            )
        return self

    @property
    def fast_magnetometers(self) -> dict[str, Position]:
        own = {code: settings.position for code, settings in self.magnetometers.items()}
        return {code: OBSERVATORIES[code] for code in (*self.fmi, *self.usgs)} | own

    @property
    def site_names(self) -> tuple[str, ...]:
        """Unless told otherwise, the paper's site wherever its two stations are forecast."""
        if self.sites is not None:
            return self.sites
        return (DEFAULT_SITE,) if {"BFE", "UPS"} <= set(self.stations) else ()

    @property
    def grid_files(self) -> tuple[Path, ...]:
        if isinstance(self.grid, tuple):
            return self.grid
        return (
            () if self.grid is None else (_EXAMPLE_GRID if self.grid == "example" else self.grid,)
        )

    @property
    def keep_grid_s(self) -> int | None:
        return None if self.keep_grid_days == "forever" else round(self.keep_grid_days * DAY_S)
