"""Where the systemd unit keeps things, so that a command in any shell finds the service's own."""

import os
from pathlib import Path

from platformdirs import user_data_path

SYSTEM_CONFIG_FOLDER = Path("/etc/dstcast")
SYSTEM_DATA_FOLDER = Path("/var/lib/dstcast")
_DATABASE_NAME = "dstcast.sqlite"
_CREDENTIAL_PREFIX = "/run/credentials/dstcast.service/secret_"


def default_database_file(config_folder: Path) -> Path:
    """The service's with the service's configuration, and otherwise the user's own."""
    own, system = user_data_path("dstcast") / _DATABASE_NAME, SYSTEM_DATA_FOLDER / _DATABASE_NAME
    if config_folder.resolve() != SYSTEM_CONFIG_FOLDER.resolve():
        return own
    # Someone who has run on this configuration without the unit keeps their database.
    has_own = os.access(own, os.F_OK) and not os.access(system, os.F_OK)
    is_elsewhere = "XDG_DATA_HOME" in os.environ and os.geteuid() != 0
    return system if SYSTEM_DATA_FOLDER.is_dir() and not has_own and not is_elsewhere else own


def locate_secret(path: Path, config_folder: Path) -> Path:
    """Release 0.1's unit had systemd copy `secrets/NAME` to a path that exists only inside it."""
    if str(path).startswith(_CREDENTIAL_PREFIX) and not os.access(path, os.R_OK):
        return config_folder / "secrets" / str(path).removeprefix(_CREDENTIAL_PREFIX)
    return path
