"""Forecasts of peaks, the places that they are for, and what is known of each GIC meter."""

from collections.abc import Iterator, Sequence
from functools import lru_cache

import numpy as np
import sqlalchemy as sa

from dstcast.arrays import Columns
from dstcast.ground.peaks.distribution import QUANTILES, WITHIN_MIN
from dstcast.ground.peaks.observed import observed_peaks
from dstcast.ground.peaks.places import PeakKind, PeakPlace, PeakQuantity
from dstcast.ground.peaks.rows import CHANCE_COLUMNS, LEVEL_COLUMNS, TURN_MIN
from dstcast.observations import Kind
from dstcast.store.declaration import (
    Filter,
    ForecastTable,
    Lengths,
    Parameter,
    Route,
    Term,
    TimeSeries,
    expiring_index,
)
from dstcast.store.observations import read_observations
from dstcast.store.prepared import Prepared
from dstcast.store.sql import Row, Time, fetch_columns, fetch_rows, metadata, upsert
from dstcast.times import DAY_S, MINUTE_S

FRESH_FOR_S = 3 * MINUTE_S
MOST_EXPOSED = 10
_NOTABLE_CHANCE = 0.05

peak_forecast = sa.Table(
    "peak_forecast",
    metadata,
    sa.Column("issued_at", Time, primary_key=True),
    sa.Column("place", sa.Text, primary_key=True),
    sa.Column("quantity", sa.Text, primary_key=True),
    sa.Column("within_min", sa.Integer, primary_key=True),
    sa.Column("kind", sa.Text, nullable=False),
    *(sa.Column(name, sa.Double, nullable=False) for name in QUANTILES),
    *(sa.Column(name, sa.Double) for name in (*LEVEL_COLUMNS, *CHANCE_COLUMNS)),
    sa.Column("exposure_rank", sa.Integer),
    sa.Column("basis", sa.Text, nullable=False),
    sa.Column("l1_lead_time_min", sa.Double),
    sa.Column("quality", sa.Text, nullable=False),
    sa.Column("model_version", sa.Text, nullable=False),
    sa.Column("expires", sa.Boolean, nullable=False),
    sqlite_with_rowid=False,
)
expiring_index(peak_forecast, "issued_at")
peak_place = sa.Table(
    "peak_place",
    metadata,
    sa.Column("place", sa.Text, primary_key=True),
    sa.Column("quantity", sa.Text, primary_key=True),
    sa.Column("kind", sa.Text, nullable=False),
    sa.Column("latitude", sa.Double, nullable=False),
    sa.Column("longitude", sa.Double, nullable=False),
    sa.Column("substation", sa.Text),
    sa.Column("model_version", sa.Text, nullable=False),
)
gic_meter = sa.Table(
    "gic_meter",
    metadata,
    sa.Column("place", sa.Text, primary_key=True),
    sa.Column("amperes_per_nt_min", sa.Double, nullable=False),
    sa.Column("weight", sa.Double, nullable=False),
    sa.Column("calibrated_through_at", Time, nullable=False),
    sa.Column("newest_at", Time),
    sa.Column("offset_a", sa.Double),
    sa.Column("remarks", sa.Text, nullable=False),
)
_c = peak_forecast.c
_PLACE_VERSION = Prepared(
    sa.select(peak_place.c.model_version).where(
        peak_place.c.place == sa.bindparam("name"), peak_place.c.quantity == sa.bindparam("of")
    )
)


def write_peaks(connection: sa.Connection, rows: Columns) -> None:
    """Each tenth minute is kept for good, and every minute of a place that may pass a level.

    Of a grid, only the tenth minutes of its most exposed transformers are, while they may.
    """
    tenth = rows["issued_at"] // MINUTE_S % TURN_MIN == 0
    notable = rows[CHANCE_COLUMNS[0]].reshape(-1, len(WITHIN_MIN)).max(axis=1) >= _NOTABLE_CHANCE
    notable = notable.repeat(len(WITHIN_MIN))
    in_grid = rows["kind"] == PeakKind.TRANSFORMER
    kept = np.where(
        in_grid, tenth & notable & (rows["exposure_rank"] <= MOST_EXPOSED), tenth | notable
    )
    PEAKS.write(connection, [rows | {"expires": ~kept}])


def write_peak_places(connection: sa.Connection, places: Sequence[PeakPlace], version: str) -> None:
    """Places that have left the configuration stay, under the version that last had them."""
    first = places[0]
    if _PLACE_VERSION.scalar(connection, name=first.name, of=first.quantity.value) != version:
        rows = [
            {
                "place": place.name,
                "quantity": place.quantity.value,
                "kind": place.kind.value,
                **vars(place.position),
                "substation": place.substation,
                "model_version": version,
            }
            for place in places
        ]
        upsert(connection, peak_place, rows)


def read_peak_places(
    connection: sa.Connection, version: str | None = None, kind: PeakKind | None = None
) -> list[Row]:
    query = peak_place.select().order_by(*peak_place.primary_key)
    for column, wanted in ((peak_place.c.model_version, version), (peak_place.c.kind, kind)):
        if wanted is not None:
            query = query.where(column == wanted)
    return fetch_rows(connection, query)


def read_meters(connection: sa.Connection) -> dict[str, Row]:
    query = gic_meter.select().order_by(gic_meter.c.place)
    return {row["place"]: row for row in fetch_rows(connection, query)}


def write_meters(connection: sa.Connection, rows: Sequence[Row]) -> None:
    upsert(connection, gic_meter, rows)


def read_newest_version(connection: sa.Connection, since_s: int, now_s: int) -> str | None:
    query = sa.select(_c.model_version).where(_c.issued_at.between(since_s, now_s))
    version: str | None = connection.scalar(query.order_by(_c.issued_at.desc()).limit(1))
    return version


def read_peaks(
    connection: sa.Connection,
    first_s: int,
    last_s: int,
    *,
    within_min: int | None = None,
    quantity: PeakQuantity | None = None,
    most_exposed: int | None = None,
) -> list[Row]:
    """The issues from `first_s` to `last_s`, oldest first, with where each place is."""
    query = _issues(within_min, quantity, most_exposed)
    return query.rows(connection, first_s=first_s, last_s=last_s)


@lru_cache(maxsize=64)
def _issues(
    within_min: int | None, quantity: PeakQuantity | None, most_exposed: int | None
) -> Prepared:
    own = sa.and_(peak_place.c.place == _c.place, peak_place.c.quantity == _c.quantity)
    query = sa.select(
        *PEAKS.columns, *(peak_place.c[n] for n in ("latitude", "longitude", "substation"))
    ).outerjoin(peak_place, own)
    query = query.where(_c.issued_at.between(sa.bindparam("first_s"), sa.bindparam("last_s")))
    for column, wanted in ((_c.within_min, within_min), (_c.quantity, quantity)):
        if wanted is not None:
            query = query.where(column == wanted)
    if most_exposed is not None:
        query = query.where(sa.func.coalesce(_c.exposure_rank, 0) <= most_exposed)
    return Prepared(query.order_by(*peak_forecast.primary_key))


def read_peaks_by_step(
    connection: sa.Connection, starts_s: range, as_of_s: int, places: Sequence[str]
) -> list[Row]:
    """The last issue within each step, oldest first, without a walk past those between."""
    issued = peak_forecast.alias().c.issued_at
    lasts = [
        sa.select(sa.func.max(issued))
        .where(issued.between(start_s, min(start_s + starts_s.step - 1, as_of_s)))
        .scalar_subquery()
        for start_s in starts_s
    ]
    query = sa.select(*PEAKS.columns).where(_c.issued_at.in_(lasts), _c.place.in_(places))
    return fetch_rows(connection, query.order_by(_c.issued_at))


def read_scored_peaks(
    connection: sa.Connection, start_s: int | None = None, end_s: int | None = None
) -> Columns:
    """Each tenth minute's forecasts for places and meters, with what was then observed.

    The other minutes are kept only when they may pass a level, and would bias a score.
    """
    query = sa.select(*PEAKS.columns).where(_c.kind != PeakKind.TRANSFORMER)
    if start_s is not None:
        query = query.where(_c.issued_at >= start_s)
    if end_s is not None:
        query = query.where(_c.issued_at < end_s)
    rows = fetch_columns(connection, query)
    if not len(rows["issued_at"]):
        return rows | {"observed": np.empty(0), "persistence": np.empty(0)}
    span_s = int(rows["issued_at"].min()) - DAY_S, int(rows["issued_at"].max()) + DAY_S
    observations = read_observations(connection, Kind.GROUND, *span_s)
    observations |= read_observations(connection, Kind.GIC, *span_s)
    tenth = rows["issued_at"] // MINUTE_S % TURN_MIN == 0
    rows = {name: values[tenth] for name, values in rows.items()}
    return rows | observed_peaks(rows, observations)


def _time_series(connection: sa.Connection) -> Iterator[TimeSeries]:
    if not (extent := PEAKS.read_extent(connection)):
        return
    for place in read_peak_places(connection):
        unit = "nT/min" if place["quantity"] == PeakQuantity.DBDT else "A"
        parameters = [
            Parameter(
                f"{column}_{within_min}min",
                column,
                Term(PEAKS.terms[column].meaning, None if column in CHANCE_COLUMNS else unit),
                {"within_min": within_min},
            )
            for within_min in WITHIN_MIN
            for column in (*QUANTILES, *LEVEL_COLUMNS, *CHANCE_COLUMNS)
        ]
        where = {"quantity": place["quantity"], "place": place["place"]}
        title = f"The coming peak at {place['kind']} {place['place']}, by minute of issue"
        yield TimeSeries(where, title, "PT1M", 7, parameters, extent)


PEAKS = ForecastTable(
    peak_forecast,
    row_name="PeakForecast",
    period=Route("/peaks/forecast", "peak_forecasts", "Peaks of dB/dt and current, by their issue"),
    latest=Route(
        "/peaks/latest", "latest_peaks", "The newest peaks, however old: check `issued_at`"
    ),
    tag="ground",
    lengths=Lengths(usual_days=1, most_days=31),
    filters=(
        Filter("kind", PeakKind),
        Filter("place"),
        Filter("quantity", PeakQuantity),
        Filter("within_min", range(min(WITHIN_MIN), max(WITHIN_MIN) + 1)),
    ),
    reading_order=lambda row: (row["exposure_rank"] or 0, row["place"], row["within_min"]),
    time_series=_time_series,
    terms={
        "quantity": Term(
            "`dbdt_nt_min` is the largest horizontal change in a minute. `gic_a` is the largest "
            "effective current per phase in a transformer, or the largest current at a meter"
        ),
        "within_min": Term("The peak is that of so many minutes after the issue", "min"),
        **{
            name: Term(f"The peak stays below this with a chance of {level:.0%}")
            for name, level in QUANTILES.items()
        },
        **{
            name: Term("One of the place's levels; a transformer's limit") for name in LEVEL_COLUMNS
        },
        **{p: Term(f"The chance of passing `{p[2:]}`") for p in CHANCE_COLUMNS},
        "exposure_rank": Term("1 for the transformer that is nearest to its limit"),
        "basis": Term("`wind`, or the instrument whose own minutes were used too"),
    },
)
