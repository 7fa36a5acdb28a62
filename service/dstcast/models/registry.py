"""Finds models by name: the built-in ones, and those that other packages register."""

from collections.abc import Callable, Collection, Iterable, Mapping
from importlib.metadata import EntryPoint, entry_points
from pathlib import Path
from typing import Any

from dstcast.errors import DstcastError, UsageError
from dstcast.models.base import Model

ENTRY_POINT_GROUP = "dstcast.models"

ModelFactory = Callable[[Path | None], Model[Any]]
"""Makes a model, given the folder of the centre's own fitted files if there is one."""

_BUILT_IN = {
    "persistence": "dstcast.models.persistence:load",
    "burton": "dstcast.models.ring_current:load_burton",
    "fenrich_luhmann": "dstcast.models.ring_current:load_fenrich_luhmann",
    "obrien_mcpherron": "dstcast.models.ring_current:load_obrien_mcpherron",
    "lund": "dstcast.models.lund:load",
    "ukf": "dstcast.models.ukf:load",
    "valdivia_global": "dstcast.models.valdivia:load_global",
    "valdivia_local": "dstcast.models.valdivia:load_local",
    "valdivia_autonomous": "dstcast.models.valdivia:load_autonomous",
    "valdivia": "dstcast.models.valdivia:load_combined",
    "temerin_li": "dstcast.models.temerin_li:load",
    "dst_transformer": "dstcast.models.dst_transformer:load",
    "dstcast": "dstcast.models.calibrated:load",
}


def _entry_points(wanted: Collection[str] = ()) -> dict[str, EntryPoint]:
    found = {name: EntryPoint(name, place, ENTRY_POINT_GROUP) for name, place in _BUILT_IN.items()}
    if wanted and set(wanted) <= found.keys():
        return found  # Looking for others means reading every installed package's metadata.
    for plugged_in in entry_points(group=ENTRY_POINT_GROUP):
        found.setdefault(plugged_in.name, plugged_in)
    return found


def model_names() -> list[str]:
    return list(_entry_points())


def load_model(name: str, parameters: Path | None = None) -> Model[Any]:
    return _load(name, _entry_points([name]), parameters)


def _load(name: str, known: Mapping[str, EntryPoint], parameters: Path | None) -> Model[Any]:
    if name not in known:
        raise UsageError(f"models: there is no model {name!r}; choose from {', '.join(known)}")
    try:
        factory: ModelFactory = known[name].load()
        model = factory(parameters)
    except DstcastError:
        raise
    except Exception as error:
        raise DstcastError(f"model {name} cannot be loaded: {error!r}") from error
    if model.name != name:
        raise DstcastError(f"the model registered as {name} calls itself {model.name}")
    return model


def load_models(
    names: Iterable[str] | None = None, parameters: Path | None = None
) -> list[Model[Any]]:
    """The named models, or all of them."""
    wanted = dict.fromkeys(names or ())
    known = _entry_points(wanted)
    return [_load(name, known, parameters) for name in wanted or known]
