"""Turns the configuration into the parts that every way of running shares."""

from collections.abc import Iterator, Sequence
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
from dstcast.engine.peak_stage import PeakStage
from dstcast.errors import UsageError
from dstcast.feeds import instruments
from dstcast.feeds.catalog import build_catalog
from dstcast.feeds.feed import Feed
from dstcast.feeds.poller import Poller
from dstcast.feeds.reader import Witness
from dstcast.ground.estimates import Place, PlaceKind
from dstcast.ground.peaks.forecaster import PeakForecaster
from dstcast.ground.peaks.places import PeakKind, PeakPlace
from dstcast.kp.model import KpModel
from dstcast.models.base import Model
from dstcast.models.registry import load_models
from dstcast.observations import Kind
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
        peak_places: Sequence[PeakPlace] = ()
        if settings.ground.enabled:
            stages["ground"] = ground = GroundStage.load(settings.ground, settings.parameters)
            places = [p for p in ground.chain.places if p.kind is not PlaceKind.TRANSFORMER]
            forecaster = PeakForecaster.load(settings.ground, ground.chain, settings.parameters)
            named = {
                name
                for rule in _ground_rules(settings.alerts).values()
                for name in rule.places or ()
            }
            stages["peaks"] = PeakStage(forecaster, settings.ground.keep_grid_s, named)
            peak_places = forecaster.places
        _require_known_places(settings.alerts, places, peak_places)
        # Last, because its rules read what the others have stored.
        stages["alerts"] = AlertStage(settings.alerts, _watched(models, places, peak_places))
        return cls(models, stages, settings.keep_minutes_s)

    def engine(self, writer: Writer, origin: Origin) -> Engine:
        return Engine(
            writer,
            self.models,
            stages=self.stages,
            origin=origin,
            keep_minutes_s=self.keep_minutes_s,
        )


def _watched(
    models: list[Model[Any]], places: list[Place], peak_places: Sequence[PeakPlace]
) -> dict[str, list[str]]:
    """For each kind of rule that depends on them, the models or places that are configured."""
    names = [model.name for model in models]
    return {
        "forecast_dst": ["any"] if set(names) - {NEVER_ALONE} else [],
        "severe_storm": ["any"] if set(names) & set(SEVERE_STORM_MODELS) else [],
        "dbdt": [place.name for place in places if place.kind is PlaceKind.STATION]
        + [p.name for p in peak_places if p.kind is PeakKind.PLACE],
        "gic": [place.name for place in places if place.kind is not PlaceKind.STATION]
        + [p.name for p in peak_places if p.kind is not PeakKind.PLACE],
    }


def _ground_rules(alerts: AlertSettings) -> dict[str, GroundRule]:
    return {n: r for n, r in alerts.rules.items() if isinstance(r, GroundRule) and r.enabled}


def _require_known_places(
    alerts: AlertSettings, places: list[Place], peak_places: Sequence[PeakPlace]
) -> None:
    """A rule on a misspelt place would stay silent for ever."""
    for name, rule in _ground_rules(alerts).items():
        known, what = {place.name for place in places}, "station, site or substation"
        if rule.probability is not None and rule.kind == "dbdt":
            known, what = {p.name for p in peak_places if p.kind is PeakKind.PLACE}, "place"
        elif rule.probability is not None:
            units = [p for p in peak_places if p.kind is not PeakKind.PLACE]
            known = {name for p in units for name in (p.name, p.substation or p.name)}
            known |= {place.name for place in places if place.kind is PlaceKind.SITE}
            what = "transformer, substation, meter or site"
        only_peaks = all(place.kind is not PlaceKind.SUBSTATION for place in places) and any(
            place.kind is PeakKind.TRANSFORMER for place in peak_places
        )
        if rule.kind == "gic" and rule.probability is None and not rule.places and only_peaks:
            raise UsageError(
                f"configuration: alerts.rules.{name}: this grid has no ten-minute forecast for the "
                "rule to read; set `probability`, and its levels are amperes per phase"
            )
        if unknown := set(rule.places or ()) - known:
            with_peaks = any(min(unknown) in (p.name, p.substation) for p in peak_places)
            hint = (
                "; set `probability` to judge its peaks"
                if with_peaks and not rule.probability
                else ""
            )
            raise UsageError(
                f"configuration: alerts.rules.{name}.places: "
                f"{min(unknown)!r} is no {what} of [ground]{hint}"
            )


def live_poller(settings: Settings, clock: Clock, witness: Witness | None = None) -> Poller:
    network.prepare()
    stations = settings.ground.intermagnet if settings.ground.enabled else ()
    feeds = build_catalog(settings.swpc_url, settings.feeds, stations)
    if settings.ground.enabled:
        feeds += _instrument_feeds(settings)
    return Poller(feeds, clock, settings.feeds.timeout_s, settings.contact, witness)


def _instrument_feeds(settings: Settings) -> Iterator[Feed]:
    ground = settings.ground
    yield from instruments.public_feeds(settings.swpc_url, settings.feeds, ground.fmi, ground.usgs)
    for code, own in ground.magnetometers.items():
        yield instruments.own_feed(Kind.GROUND, code, own.source, zone=own.timezone)
    for name, meter in ground.meters.items():
        yield instruments.own_feed(
            Kind.GIC,
            name,
            meter.source,
            column=meter.column,
            zone=meter.timezone,
            day_first=meter.day_first,
        )
