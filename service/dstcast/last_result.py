"""Remembers the last result of a pure step.

Each minute's cycle steps the last closed hour again, and most minutes change nothing in it.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, Generic, ParamSpec, TypeVar, cast

import numpy as np

Result = TypeVar("Result")
Arguments = ParamSpec("Arguments")
_LARGEST_BYTES = 20_000


class LastResult(Generic[Result]):
    """Wraps `step(state, *inputs)`. Whoever gets a result must leave it unchanged.

    Large inputs are not remembered. The state is compared by identity, and the
    inputs (arrays, or dataclasses of them) by content.
    """

    def __init__(self, step: Callable[..., Result]) -> None:
        self._step = step
        self._last: tuple[object, list[Any], Result] | None = None

    def __call__(self, state: object, *inputs: object) -> Result:
        contents = []
        for item in inputs:
            for part in vars(item).values() if hasattr(item, "__dict__") else (item,):
                array = np.asarray(part)
                if array.nbytes > _LARGEST_BYTES:
                    return self._step(state, *inputs)
                contents.append((array.shape, array.dtype, array.tobytes()))
        last = self._last
        if last is None or last[0] is not state or last[1] != contents:
            last = self._last = state, contents, self._step(state, *inputs)
        return last[2]


def remembering(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """`LastResult` for a function that has no state, and is given its inputs by position."""
    without_state = cast(Callable[..., Result], function)
    return partial(LastResult(lambda _, *inputs: without_state(*inputs)), None)
