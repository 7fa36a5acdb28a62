"""The configuration: flags, then `DSTCAST_*` variables, then a TOML file."""

import tomllib
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import Field, SecretStr, ValidationError, field_validator
from pydantic_settings import (
    BaseSettings,
    InitSettingsSource,
    NoDecode,
    PydanticBaseSettingsSource,
    SettingsConfigDict,
    SettingsError,
)

from dstcast.alerts.settings import AlertSettings
from dstcast.config_types import CONFIG_FOLDER, BaseUrl, ConfigPath, Secret
from dstcast.errors import FormatError, UsageError
from dstcast.feeds.catalog import FeedSettings
from dstcast.file_text import decode, read_bytes
from dstcast.ground.settings import GroundSettings
from dstcast.installation import default_database_file
from dstcast.times import DAY_S

LARGEST_CONFIG_BYTES = 2**20


def _default_database() -> SecretStr:
    return SecretStr(f"sqlite:///{default_database_file(CONFIG_FOLDER.get(Path()))}")


class Settings(BaseSettings):
    model_config = SettingsConfigDict(
        env_prefix="DSTCAST_",
        env_nested_delimiter="__",
        env_ignore_empty=True,
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
    )

    database: Secret = Field(default_factory=_default_database)
    swpc_url: BaseUrl | None = None
    listen: str = "127.0.0.1:8321"
    public_url: BaseUrl | None = None
    api_token: Secret | None = Field(default=None, min_length=1)
    contact: str = Field(default="", pattern=r"^[ -~]*$", max_length=200)
    models: Annotated[list[str] | None, NoDecode] = Field(default=None, min_length=1)
    parameters: ConfigPath | None = None
    keep_minute_forecasts_days: Annotated[float, Field(ge=0.1, le=36500)] | Literal["forever"] = 7.0
    log_format: Literal["text", "json"] = "text"
    feeds: FeedSettings = FeedSettings()
    alerts: AlertSettings = AlertSettings()
    ground: GroundSettings = GroundSettings()

    @field_validator("models", mode="before")
    @classmethod
    def _split_commas(cls, value: Any) -> Any:
        return value.replace(",", " ").split() if isinstance(value, str) else value

    @field_validator("listen")
    @classmethod
    def _check_listen(cls, value: str) -> str:
        host, _, port = value.rpartition(":")
        if not (host and port.isdecimal() and int(port) < 2**16):
            raise ValueError("expected HOST:PORT, like 127.0.0.1:8321")
        return value

    @field_validator("parameters")
    @classmethod
    def _check_folder(cls, value: Path | None) -> Path | None:
        if value is not None and not value.is_dir():
            raise ValueError(f"{value} is not a folder")
        return value

    @property
    def listen_address(self) -> tuple[str, int]:
        host, _, port = self.listen.rpartition(":")
        return host.strip("[]"), int(port)

    @property
    def keep_minutes_s(self) -> int | None:
        days = self.keep_minute_forecasts_days
        return None if days == "forever" else round(days * DAY_S)


def load_settings(config: Path | None = None, **flags: Any) -> Settings:
    """Flags that are None were not given."""
    from_file = _read_toml(config) if config else {}

    class Layered(Settings):
        @classmethod
        def settings_customise_sources(
            cls, settings_cls: type[BaseSettings], *_: Any, **sources: Any
        ) -> tuple[PydanticBaseSettingsSource, ...]:
            file_settings = InitSettingsSource(settings_cls, from_file)
            return sources["init_settings"], sources["env_settings"], file_settings

    folder = CONFIG_FOLDER.set(config.parent if config else Path())
    try:
        given: dict[str, Any] = {
            name: value.absolute() if isinstance(value, Path) else value
            for name, value in flags.items()
            if value is not None
        }
        return Layered(**given)
    except ValidationError as error:
        raise UsageError(_describe(error)) from None
    except SettingsError as error:
        raise UsageError(f"configuration: {error}") from None
    finally:
        CONFIG_FOLDER.reset(folder)


def _read_toml(path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(decode(read_bytes(path, LARGEST_CONFIG_BYTES)))
    except (FormatError, tomllib.TOMLDecodeError, RecursionError) as error:
        raise UsageError(f"configuration {path}: {error}") from None


def _describe(error: ValidationError) -> str:
    """Names the key and never repeats its value, which may be a secret."""
    first = error.errors()[0]
    # The members of a union appear in the location under their type's name.
    parts = [p for p in first["loc"] if isinstance(p, int) or not set(p) & set("[-")]
    parts = parts or list(first["loc"])
    key = "".join(f"[{p + 1}]" if isinstance(p, int) else f".{p}" for p in parts).lstrip(".")
    problem = "no such key" if first["type"] == "extra_forbidden" else first["msg"]
    for other in error.errors()[1:]:
        if other["type"] == "literal_error" and other["loc"][:-1] == first["loc"][:-1] != ():
            problem += f"; or write {other['ctx']['expected']}"
    return f"configuration: {key}: {problem.removeprefix('Value error, ')}"
