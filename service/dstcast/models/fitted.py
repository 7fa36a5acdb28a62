"""Fitted parameters: NumPy arrays in an .npz file, with a record of where they came from."""

import hashlib
import io
import json
import zipfile
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dstcast.errors import FormatError

FORMAT = 1
SHIPPED = Path(__file__).parent / "parameters"
_RECORD = "record"


@dataclass(frozen=True)
class Fitted:
    arrays: Mapping[str, NDArray[Any]]
    record: Mapping[str, Any]
    """Holds at least `command`, `seed`, `data_start` and `data_end`."""
    version: str
    """A digest of the arrays."""


def save_fitted(
    path: Path,
    arrays: Mapping[str, NDArray[Any]],
    *,
    command: str,
    seed: int,
    data_start: str,
    data_end: str,
    **notes: Any,
) -> None:
    """Write the file whole or not at all, so that a running daemon never reads half of it."""
    record = {"format": FORMAT, "command": command, "seed": seed}
    record |= {"data_start": data_start, "data_end": data_end, **notes}
    contents: dict[str, Any] = {**arrays, _RECORD: np.array(json.dumps(record))}
    buffer = io.BytesIO()
    np.savez_compressed(buffer, **contents)
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(path.name + ".partial")
    partial.write_bytes(buffer.getvalue())
    partial.replace(path)


def load_fitted(filename: str, folder: Path | None = None) -> Fitted:
    """The file of that name in a centre's own `folder` if it is there, else the shipped one."""
    path = folder / filename if folder and (folder / filename).exists() else SHIPPED / filename
    try:
        with np.load(path, allow_pickle=False) as contents:
            arrays = {name: contents[name] for name in sorted(contents.files)}
        record = json.loads(str(arrays.pop(_RECORD)))
        written_format = record["format"]
    except (OSError, ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile) as error:
        raise FormatError(f"{path}: not a file written by `dstcast train` ({error})") from None
    if written_format != FORMAT:
        raise FormatError(f"{path}: written by a newer release of dstcast; upgrade to read it")
    digest = hashlib.sha256()
    for name, array in arrays.items():
        digest.update(name.encode() + array.tobytes())
    return Fitted(arrays, record, digest.hexdigest()[:12])
