"""Brings one model from its last good checkpoint to the present."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import sqlalchemy as sa
import structlog

from dstcast.engine.runner import WARM_UP_S, Issue, RunState, initial_state, run_model
from dstcast.engine.state_json import decode_state, encode_state
from dstcast.errors import FormatError
from dstcast.models.base import Model
from dstcast.solarwind.inputs import Inputs
from dstcast.store.checkpoints import Checkpoint, is_kept, read_checkpoints
from dstcast.times import HOUR_S, to_iso

_RETRY_FOR_S = 3 * HOUR_S

_log = structlog.get_logger()


@dataclass(frozen=True)
class Resume:
    """Where a model picks up."""

    model: Model[Any]
    state: RunState
    next_hour_s: int | None
    """None when there is no checkpoint, so that the state is rebuilt from the observations."""
    saved: bool = False
    """The last closed hour has its checkpoint already."""


@dataclass(frozen=True)
class Stepped:
    model: Model[Any]
    issues: list[Issue] = field(default_factory=list)
    checkpoints: list[Checkpoint] = field(default_factory=list)
    failure: str | None = None


Decoded = dict[str, tuple[str, RunState]]
"""By model: the text of the checkpoint that it last resumed from, and the state in it."""


def find_resumes(
    connection: sa.Connection, models: Sequence[Model[Any]], closed_s: int, decoded: Decoded
) -> list[Resume]:
    """Each model's newest usable state from before the last closed hour.

    That hour is stepped again in every cycle, which is how a minute's forecast works on a copy.
    """
    versions = {model.name: model.version for model in models}
    recent = list(read_checkpoints(connection, versions, closed_s - HOUR_S, closed_s))

    def candidates(name: str) -> Iterator[Checkpoint]:
        yield from (saved for saved in recent if saved.model == name and saved.hour_s < closed_s)
        older_s = (closed_s - WARM_UP_S, closed_s - 2 * HOUR_S)
        yield from read_checkpoints(connection, {name: versions[name]}, *older_s)

    def resume(model: Model[Any]) -> Resume:
        for found in candidates(model.name):
            try:
                state = _decode(model, found.state, decoded)
            except FormatError as error:
                _log.warning("skipped a checkpoint", model=model.name, reason=str(error))
                continue
            saved = any(c.model == model.name and c.hour_s == closed_s for c in recent)
            return Resume(model, state, found.hour_s + HOUR_S, saved)
        return Resume(model, initial_state(model), None)

    return [resume(model) for model in models]


def _decode(model: Model[Any], text: str, decoded: Decoded) -> RunState:
    """All of an hour's cycles resume from one checkpoint, and get the very same state from it."""
    last = decoded.get(model.name)
    if last is not None and last[0] == text:
        return last[1]
    state = decode_state(text, initial_state(model))
    # A centre's own model may change its state in place.
    if type(model).__module__.startswith("dstcast."):
        decoded[model.name] = text, state
    return state


def step_to_present(resume: Resume, inputs: Inputs) -> Stepped:
    """Step through `inputs`, which start at the model's next hour and end with the closed one.

    A model that fails saves nothing, so the next cycle tries again from the same checkpoint. If
    an hour still fails when it is three hours old, the model starts afresh after it.
    """
    model, state, closed_s = resume.model, resume.state, int(inputs.hour_s[-1])
    checkpoints: list[Checkpoint] = []
    issues: list[Issue] = []
    may_restart, first_row = True, 0
    for row, hour_s in enumerate(inputs.hour_s.tolist()):
        if not is_kept(hour_s, closed_s):
            continue
        hours = inputs if len(inputs) == 1 else inputs[first_row : row + 1]
        first_row = row + 1
        try:
            state, issues = run_model(model, state, hours)
            if len(inputs) > 1 or not resume.saved:
                checkpoints.append(
                    Checkpoint(hour_s, model.name, model.version, encode_state(state))
                )
        except Exception as error:
            if not may_restart or closed_s - hour_s < _RETRY_FOR_S:
                return Stepped(model, failure=f"{type(error).__name__}: {error}"[:300])
            _log.error("model starts afresh", model=model.name, failed_hour=to_iso(hour_s))
            state, may_restart = initial_state(model), False
    return Stepped(model, issues, checkpoints)
