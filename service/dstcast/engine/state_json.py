"""States as versioned JSON. Floats survive the round trip bit for bit."""

import dataclasses
from typing import Any, TypeVar

import msgspec
import numpy as np

from dstcast.errors import FormatError

FORMAT = 1

State = TypeVar("State")


def encode_state(state: object) -> str:
    return msgspec.json.encode({"format": FORMAT, "state": state}, enc_hook=_plain).decode()


def decode_state(text: str, like: State) -> State:
    """Read a state that has the fields and shapes of `like`, which is a model's initial state."""
    try:
        document = msgspec.json.decode(text)
        if document["format"] != FORMAT:
            raise ValueError(f"format {document['format']}")
        restored: State = _restore(document["state"], like)
    except (msgspec.DecodeError, KeyError, TypeError, ValueError) as error:
        raise FormatError(f"the checkpoint does not fit the model ({error!r})") from None
    return restored


def _plain(value: object) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    raise TypeError(f"a state cannot hold a {type(value).__name__}")


def _restore(value: Any, like: Any) -> Any:
    if dataclasses.is_dataclass(like) and not isinstance(like, type):
        names = (item.name for item in dataclasses.fields(like))
        return type(like)(**{name: _restore(value[name], getattr(like, name)) for name in names})
    if isinstance(like, np.ndarray):
        return np.array(value, dtype=like.dtype).reshape(like.shape)
    if isinstance(like, float):
        return np.nan if value is None else float(value)
    return type(like)(value)
