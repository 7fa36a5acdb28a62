"""Turns the configuration into the parts that every way of running shares."""

from dataclasses import dataclass
from typing import Any

from dstcast import network
from dstcast.alerts.dst_rules import NEVER_ALONE, SEVERE_STORM_MODELS
from dstcast.alerts.settings import AlertSettings, GroundRule
from dstcast.alerts.stage import AlertStage
from dstcast.config import Settings
from dstcast.engine.cycle import Engine, Stage
from dstcast.engine.ground_stage import GroundStage
from dstcast.engine.kp_stage import KpStage
from dstcast.errors import UsageError
from dstcast.feeds.catalog import build_catalog
from dstcast.feeds.poller import Poller
from dstcast.feeds.reader import Witness
from dstcast.ground.estimates import Place, PlaceKind
from dstcast.kp.model import KpModel
from dstcast.models.base import Model
from dstcast.models.registry import load_models
from dstcast.store.health import Origin
from dstcast.store.writer import Writer
from dstcast.times import Clock


@dataclass(frozen=True)
class Parts:
    """Loaded before the database is opened, so that a bad file stops nothing halfway."""

    models: list[Model[Any]]
    stages: dict[str, Stage]
    keep_minutes_s: int | None

    @classmethod
    def load(cls, settings: Settings) -> "Parts":
        models = load_models(settings.models, settings.parameters)
        stages: dict[str, Stage] = {"kp": KpStage(KpModel.load(settings.parameters))}
        places: list[Place] = []
        if settings.ground.enabled:
            stages["ground"] = ground = GroundStage.load(settings.ground, settings.parameters)
            places = [p for p in ground.chain.places if p.kind is not PlaceKind.TRANSFORMER]
        _require_known_places(settings.alerts, {place.name for place in places})
        # Last, because its rules read what the others have stored.
        stages["alerts"] = AlertStage(settings.alerts, _watched(models, places))
        return cls(models, stages, settings.keep_minutes_s)

    def engine(self, writer: Writer, origin: Origin) -> Engine:
        return Engine(
            writer,
            self.models,
            stages=self.stages,
            origin=origin,
            keep_minutes_s=self.keep_minutes_s,
        )


def _watched(models: list[Model[Any]], places: list[Place]) -> dict[str, list[str]]:
    """For each kind of rule that depends on them, the models or places that are configured."""
    names = [model.name for model in models]
    return {
        "forecast_dst": ["any"] if set(names) - {NEVER_ALONE} else [],
        "severe_storm": ["any"] if set(names) & set(SEVERE_STORM_MODELS) else [],
        "dbdt": [place.name for place in places if place.kind is PlaceKind.STATION],
        "gic": [place.name for place in places if place.kind is not PlaceKind.STATION],
    }


def _require_known_places(alerts: AlertSettings, places: set[str]) -> None:
    """A rule on a misspelt place would stay silent for ever."""
    for name, rule in alerts.rules.items():
        named = rule.places if isinstance(rule, GroundRule) and rule.enabled else None
        if unknown := set(named or ()) - places:
            raise UsageError(
                f"configuration: alerts.rules.{name}.places: "
                f"{min(unknown)!r} is no station, site or substation of [ground]"
            )


def live_poller(settings: Settings, clock: Clock, witness: Witness | None = None) -> Poller:
    network.prepare()
    stations = settings.ground.intermagnet if settings.ground.enabled else ()
    feeds = build_catalog(settings.swpc_url, settings.feeds, stations)
    return Poller(feeds, clock, settings.feeds.timeout_s, settings.contact, witness)
