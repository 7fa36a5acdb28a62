"""Remembers the last result of a pure step.

Each minute's cycle steps the last closed hour again, and most minutes change nothing in it.
"""

from collections.abc import Callable
from dataclasses import fields, is_dataclass
from typing import Any, Generic, TypeVar

import numpy as np

Result = TypeVar("Result")
_LARGEST_BYTES = 20_000


class LastResult(Generic[Result]):
    """Wraps `step(state, *inputs)`. Whoever gets a result must leave it unchanged.

    The state is compared by identity, and the inputs (arrays, or dataclasses of them) by content.
    """

    def __init__(self, step: Callable[..., Result]) -> None:
        self._step = step
        self._last: tuple[object, list[Any], Result] | None = None

    def __call__(self, state: object, *inputs: object) -> Result:
        arrays = [array for item in inputs for array in _arrays_of(item)]
        if sum(array.nbytes for array in arrays) > _LARGEST_BYTES:
            return self._step(state, *inputs)
        contents = [(array.shape, array.tobytes()) for array in arrays]
        last = self._last
        if last is None or last[0] is not state or last[1] != contents:
            last = self._last = state, contents, self._step(state, *inputs)
        return last[2]


def _arrays_of(item: object) -> list[np.ndarray[Any, Any]]:
    parts = [getattr(item, part.name) for part in fields(item)] if is_dataclass(item) else [item]
    return [np.asarray(part) for part in parts]
