"""Ten-minute forecasts and nowcasts for stations, sites and a grid. Rows are never changed."""

from collections.abc import Iterable, Iterator, Sequence
from functools import cache, lru_cache

import numpy as np
import sqlalchemy as sa

from dstcast.arrays import Columns
from dstcast.ground.disturbance import with_observed
from dstcast.ground.estimates import (
    COMPONENTS,
    ELMAN,
    ENSEMBLE,
    GRID_KINDS,
    LEVELS,
    NOWCAST,
    Place,
    PlaceKind,
    Quantity,
)
from dstcast.ground.intervals import INTERVAL_S, LEAD_S
from dstcast.ground.region import SOUTHERN_SWEDEN, coordinates, interpolate_rms, latitude_weights
from dstcast.observations import Kind, Observations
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
from dstcast.store.sql import (
    Row,
    Time,
    columns_to_rows,
    fetch_columns,
    fetch_rows,
    metadata,
    upsert,
)
from dstcast.times import HOUR_S

MOST_EXPOSED = 10
STORM_PEAK_A = 10.0
"""The `MOST_EXPOSED` places of a grid are kept for good when their peak reaches this."""
_DECIMALS = 4
_MOST_LOOKUPS = 5000

ground_forecast = sa.Table(
    "ground_forecast",
    metadata,
    sa.Column("issued_at", Time, nullable=False),
    sa.Column("valid_at", Time, nullable=False),
    *(sa.Column(name, sa.Text, nullable=False) for name in ("kind", "place", "model", "quantity")),
    *(sa.Column(name, sa.Double, nullable=name != "rms") for name in (*LEVELS, "peak")),
    sa.Column("exposure_rank", sa.Integer),
    sa.Column("lead_time_min", sa.Double),
    sa.Column("l1_lead_time_min", sa.Double),
    sa.Column("spacecraft", sa.Text),
    sa.Column("quality", sa.Text, nullable=False),
    sa.Column("model_version", sa.Text, nullable=False),
    sa.Column("expires", sa.Boolean, nullable=False),
    sa.PrimaryKeyConstraint("kind", "model", "valid_at", "place", "quantity"),
    sqlite_with_rowid=False,
)
expiring_index(ground_forecast, "valid_at")
ground_place = sa.Table(
    "ground_place",
    metadata,
    sa.Column("kind", sa.Text, primary_key=True),
    sa.Column("place", sa.Text, primary_key=True),
    sa.Column("latitude", sa.Double),
    sa.Column("longitude", sa.Double),
    sa.Column("substation", sa.Text),
    sa.Column("model_version", sa.Text, nullable=False),
)
_c = ground_forecast.c
_SHOWN = [column for column in _c if column.name != "expires"]
_PLACES_OF_VERSION = Prepared(
    sa.select(sa.func.count()).where(ground_place.c.model_version == sa.bindparam("version"))
)


def write_ground(connection: sa.Connection, blocks: Iterable[Columns]) -> None:
    for block in blocks:
        notable = (block["exposure_rank"] <= MOST_EXPOSED) & (block["peak"] >= STORM_PEAK_A)
        columns = {n: v.round(_DECIMALS) if v.dtype.kind == "f" else v for n, v in block.items()}
        columns["expires"] = np.isin(block["kind"], GRID_KINDS) & ~notable
        GROUND.write(connection, [columns])


def write_places(connection: sa.Connection, places: Sequence[Place], version: str) -> None:
    """Places that have left the configuration stay, because their old rows do."""
    if _PLACES_OF_VERSION.scalar(connection, version=version) != len(places):
        rows = [
            {
                "kind": place.kind.value,
                "place": place.name,
                "latitude": place.position and place.position.latitude,
                "longitude": place.position and place.position.longitude,
                "substation": place.substation,
                "model_version": version,
            }
            for place in places
        ]
        upsert(connection, ground_place, rows)


def read_places(connection: sa.Connection, kind: PlaceKind | None = None) -> list[Row]:
    query = ground_place.select().order_by(*ground_place.primary_key)
    return fetch_rows(connection, query.where(ground_place.c.kind == kind) if kind else query)


def has_interval(connection: sa.Connection, valid_s: int) -> bool:
    return _one_interval().scalar(connection, valid_s=valid_s) is not None


@cache
def _one_interval() -> Prepared:
    intervals = _intervals(PlaceKind.STATION, ENSEMBLE)
    return Prepared(intervals.where(_c.valid_at == sa.bindparam("valid_s")))


def read_last_nowcast(
    connection: sa.Connection, kind: PlaceKind, place: str | None, since_s: int
) -> int | None:
    query = _intervals(kind, NOWCAST).where(_c.valid_at >= since_s)
    return connection.scalar(query if place is None else query.where(_c.place == place))


def _intervals(kind: PlaceKind, model: str) -> sa.Select[int]:
    query = sa.select(_c.valid_at).where(_c.kind == kind, _c.model == model)
    return query.order_by(_c.valid_at.desc()).limit(1)


def read_newest_ground(
    connection: sa.Connection,
    as_of_s: int,
    kind: PlaceKind = PlaceKind.STATION,
    model: str = ENSEMBLE,
    *,
    most_exposed: int | None = None,
) -> list[Row]:
    """The newest interval's rows, however old, with each place's position.

    A grid's places come most exposed first, and `most_exposed` says how many.
    """
    values = {"as_of_s": as_of_s, "before_s": as_of_s + LEAD_S, "most_exposed": most_exposed}
    return _newest(kind, model, every_place=most_exposed is None).rows(connection, **values)


@lru_cache(maxsize=64)
def _newest(kind: PlaceKind, model: str, *, every_place: bool) -> Prepared:
    is_issued = _c.issued_at <= sa.bindparam("as_of_s")
    interval = _intervals(kind, model).where(_c.valid_at < sa.bindparam("before_s"), is_issued)
    place = ground_place.c
    query = (
        sa.select(*_SHOWN, place.latitude, place.longitude, place.substation)
        .outerjoin(ground_place, sa.and_(place.kind == _c.kind, place.place == _c.place))
        .where(_c.kind == kind, _c.model == model, is_issued)
        .where(_c.valid_at == interval.correlate(None).scalar_subquery())
    )
    if not every_place:
        query = query.where(_c.exposure_rank <= sa.bindparam("most_exposed"))
    return Prepared(query.order_by(_c.exposure_rank, _c.place, _c.quantity))


def select_ground(
    start_s: int,
    end_s: int,
    kind: PlaceKind = PlaceKind.STATION,
    model: str = ENSEMBLE,
    *,
    place: str | None = None,
    quantity: Quantity | None = None,
    as_of_s: int | None = None,
) -> sa.Select[*tuple[object, ...]]:
    """Intervals that start from `start_s` up to `end_s`, in the order of the primary key."""
    query = sa.select(*_SHOWN).where(_c.kind == kind, _c.model == model)
    starts_s = range(start_s + -start_s % INTERVAL_S, end_s, INTERVAL_S)
    if place is not None and kind in GRID_KINDS and len(starts_s) <= _MOST_LOOKUPS:
        # One look-up for each interval, instead of a walk past every other place of a large grid.
        query = query.where(_c.valid_at.in_(starts_s))
    else:
        query = query.where(_c.valid_at >= start_s, _c.valid_at < end_s)
    for column, wanted in ((_c.place, place), (_c.quantity, quantity)):
        if wanted is not None:
            query = query.where(column == wanted)
    if as_of_s is not None:
        query = query.where(_c.issued_at <= as_of_s)
    return query.order_by(_c.valid_at, _c.place, _c.quantity)


def read_scored_ground(
    connection: sa.Connection, start_s: int | None = None, end_s: int | None = None
) -> Columns:
    """Every model's forecasts of ΔX and ΔY issued in the period, with what was then observed."""
    names = ("issued_at", "valid_at", "place", "model", "quantity", *LEVELS)
    query = sa.select(*(_c[name] for name in names)).where(
        _c.kind == PlaceKind.STATION, _c.model.in_((ENSEMBLE, ELMAN)), _c.quantity.in_(COMPONENTS)
    )
    if start_s is not None:
        query = query.where(_c.valid_at >= start_s, _c.issued_at >= start_s)
    if end_s is not None:
        query = query.where(_c.valid_at < end_s + LEAD_S, _c.issued_at < end_s)
    rows = fetch_columns(connection, query)
    observed = Observations()
    if len(valid_s := rows["valid_at"]):
        span_s = int(valid_s.min()) - HOUR_S, int(valid_s.max()) + HOUR_S
        observed = read_observations(connection, Kind.GROUND, *span_s)
    return with_observed(rows, observed)


def read_regional_map(connection: sa.Connection, as_of_s: int, model: str = ENSEMBLE) -> list[Row]:
    """The 88 points over southern Sweden, from the newest station rows; none out of their reach."""
    rows = read_newest_ground(connection, as_of_s, PlaceKind.STATION, model)
    stations = {row["place"]: (row["latitude"], row["longitude"]) for row in rows}
    if not stations:
        return []
    points = coordinates(SOUTHERN_SWEDEN)
    weights = latitude_weights(np.array(list(stations.values())), points)
    columns: Columns = {
        "valid_at": np.full(len(points), rows[0]["valid_at"]),
        "latitude": points[:, 0],
        "longitude": points[:, 1],
    }
    for quantity in dict.fromkeys(row["quantity"] for row in rows):
        rms = np.array([row["rms"] for row in rows if row["quantity"] == quantity])
        columns[quantity] = interpolate_rms(weights, rms).round(_DECIMALS)
    reached = ~np.isnan(weights[:, 0])
    return columns_to_rows({name: values[reached] for name, values in columns.items()})


def _time_series(connection: sa.Connection) -> Iterator[TimeSeries]:
    for kind in PlaceKind:
        places = [row["place"] for row in read_places(connection, kind)]
        for model in (ENSEMBLE, ELMAN, NOWCAST):
            if not (extent := GROUND.read_extent(connection, kind=kind, model=model)):
                continue
            parameters = list(_parameters(kind, model))
            what = "Nowcast" if model == NOWCAST else f"Forecast ({model})"
            citation = "Computed from INTERMAGNET data" if model == NOWCAST else None
            for place in places:
                where = {"kind": kind, "place": place, "model": model}
                title = f"{what} for {kind} {place}, by ten-minute interval"
                yield TimeSeries(where, title, "PT10M", 31, parameters, extent, citation)


def _parameters(kind: PlaceKind, model: str) -> Iterator[Parameter]:
    quantities = (*COMPONENTS, Quantity.FIELD) if kind is PlaceKind.STATION else (Quantity.GIC,)
    for quantity in quantities:
        term, rows = GROUND.terms[quantity], {"quantity": quantity}
        yield Parameter(quantity.value, "rms", term, rows)
        for extra in (*(() if model == NOWCAST else LEVELS[1:]), "peak"):
            meaning = GROUND.terms[extra].meaning
            yield Parameter(f"{quantity}_{extra}", extra, Term(meaning, term.unit), rows)
    if model != NOWCAST:
        yield from GROUND.parameters("lead_time_min")


GROUND = ForecastTable(
    ground_forecast,
    row_name="GroundForecast",
    period=Route(
        "/ground/forecast", "ground_forecasts", "By the start of the ten minutes that are forecast"
    ),
    tag="ground",
    lengths=Lengths(usual_days=1, most_days=31),
    order=("valid_at", "place", "quantity"),
    filters=(
        Filter("kind", PlaceKind, several=False, default=PlaceKind.STATION),
        Filter(
            "model",
            (ENSEMBLE, ELMAN, NOWCAST),
            several=False,
            default=ENSEMBLE,
            meaning="`ensemble` is the forecast to read; `nowcast` comes from magnetometers",
        ),
        Filter("place", several=False),
        Filter("quantity", Quantity, several=False),
    ),
    select=select_ground,
    time_series=_time_series,
    terms={
        "dx_nt_min": Term("Ten-minute RMS of the northward field's change", "nT/min"),
        "dy_nt_min": Term("Ten-minute RMS of the eastward field's change", "nT/min"),
        "e_v_km": Term("Ten-minute RMS of the geoelectric field", "V/km"),
        "gic_a": Term("Ten-minute RMS of the geomagnetically induced current", "A"),
        "rms": Term("The ten-minute RMS, in the unit that `quantity` ends with"),
        **{
            f"{end}{percent}": Term(f"The {word} edge of the {percent}% band")
            for end, word in (("low", "lower"), ("high", "upper"))
            for percent in (68, 95)
        },
        "peak": Term("The largest minute of the ten"),
        "exposure_rank": Term("1 for the grid's most exposed place of this kind"),
        "lead_time_min": Term("How long after issue the disturbance can begin", "min"),
    },
)
