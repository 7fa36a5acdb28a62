"""The building blocks of every section of the configuration."""

from contextvars import ContextVar
from pathlib import Path
from typing import Annotated, Any
from urllib.parse import urlsplit

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, SecretStr

from dstcast.errors import FormatError
from dstcast.file_text import decode, read_bytes
from dstcast.installation import locate_secret

CONFIG_FOLDER: ContextVar[Path] = ContextVar("CONFIG_FOLDER")
_FILE_PREFIX = "file:"
_LARGEST_SECRET_BYTES = 2**16


class Section(BaseModel):
    """A misspelt key is an error, not a silent default."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


def _beside_config(path: Path) -> Path:
    return CONFIG_FOLDER.get(Path()) / path.expanduser()


def _read_if_file(value: Any) -> Any:
    if not (isinstance(value, str) and value.startswith(_FILE_PREFIX)):
        return value
    path = _beside_config(Path(value.removeprefix(_FILE_PREFIX)))
    path = locate_secret(path, CONFIG_FOLDER.get(Path()))
    try:
        return decode(read_bytes(path, _LARGEST_SECRET_BYTES)).strip()
    except FormatError as error:
        raise ValueError(f"{path} {error}") from None


def check_http_url(url: str) -> str:
    try:
        parts = urlsplit(url)
        valid = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
    except ValueError:
        valid = False
    if not valid or not url.isprintable() or " " in url:
        raise ValueError("expected a URL that starts with http:// or https://")
    return url


ConfigPath = Annotated[Path, AfterValidator(_beside_config)]
"""A relative path starts in the configuration file's folder."""
Secret = Annotated[SecretStr, BeforeValidator(_read_if_file)]
"""Given in place, or as `file:PATH`. Never shown."""
BaseUrl = Annotated[str, AfterValidator(lambda url: check_http_url(url).rstrip("/"))]
