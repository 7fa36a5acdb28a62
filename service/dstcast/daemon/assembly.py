"""Turns the configuration into the parts that every way of running shares."""

from dataclasses import dataclass
from typing import Any

from dstcast.alerts.stage import AlertStage
from dstcast.config import Settings
from dstcast.engine.cycle import Engine, Stage
from dstcast.engine.ground_stage import GroundStage
from dstcast.feeds.catalog import build_catalog
from dstcast.feeds.poller import Poller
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
        stages: dict[str, Stage] = {}
        if settings.ground.enabled:
            stages["ground"] = GroundStage.load(settings.ground, settings.parameters)
        # Last, because its rules read what the others have stored.
        stages["alerts"] = AlertStage(settings.alerts)
        return cls(models, stages, settings.keep_minutes_s)

    def engine(self, writer: Writer, origin: Origin) -> Engine:
        return Engine(
            writer,
            self.models,
            stages=self.stages,
            origin=origin,
            keep_minutes_s=self.keep_minutes_s,
        )


def live_poller(settings: Settings, clock: Clock) -> Poller:
    stations = settings.ground.intermagnet if settings.ground.enabled else ()
    feeds = build_catalog(settings.swpc_url, settings.feeds, stations)
    return Poller(feeds, clock, settings.feeds.timeout_s, settings.contact)
