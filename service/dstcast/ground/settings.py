"""The `[ground]` section of the configuration."""

from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field, StringConstraints, model_validator

from dstcast.config_types import ConfigPath, Section
from dstcast.ground.earth import LayeredEarth, earth_name, named_earths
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
    grid: Literal["example"] | ConfigPath | None = Field(default=None, union_mode="left_to_right")
    """A folder with substations.csv, lines.csv and transformers.csv."""
    keep_grid_days: Annotated[float, Field(ge=0.1, le=36500)] | Literal["forever"] = 2.0

    @property
    def site_names(self) -> tuple[str, ...]:
        """Unless told otherwise, the paper's site wherever its two stations are forecast."""
        if self.sites is not None:
            return self.sites
        return (DEFAULT_SITE,) if {"BFE", "UPS"} <= set(self.stations) else ()

    @property
    def grid_folder(self) -> Path | None:
        return _EXAMPLE_GRID if self.grid == "example" else self.grid

    @property
    def keep_grid_s(self) -> int | None:
        return None if self.keep_grid_days == "forever" else round(self.keep_grid_days * DAY_S)
