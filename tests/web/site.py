"""A synthetic storm in a database, and the web server on loopback with a clock that tests set."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing

import httpx
import numpy as np

from dstcast.config import load_settings
from dstcast.daemon.assembly import Parts
from dstcast.daemon.minute import work_one_minute
from dstcast.daemon.serving import serving
from dstcast.daemon.synthetic_storm import SyntheticStorm
from dstcast.observations import Delivery, Kind, Observations, Series
from dstcast.store.database import Database
from dstcast.store.health import Origin
from dstcast.store.sql import fetch_rows, metadata
from dstcast.store.writer import Writer
from dstcast.times import HOUR_S, MINUTE_S, parse_iso, stopped_clock, to_iso
from tests.support import scenes
from tests.support.feed_server import FeedServer
from tests.support.postgres import free_port
from tests.support.service import Service

WALL, PHONE = {"width": 1920, "height": 1080}, {"width": 360, "height": 740}
MODELS = ["dstcast", "obrien_mcpherron", "valdivia", "persistence"]
FIRST_S = parse_iso("2024-05-10T11:00Z")
QUIET_S = parse_iso("2024-05-10T14:00Z")
SHOCK_S = parse_iso("2024-05-10T15:20Z")
NOW_S = parse_iso("2024-05-10T22:34Z")
"""The last cycle, deep in the storm."""
CYCLES_S = [*range(FIRST_S, NOW_S, HOUR_S), *range(NOW_S - 1800, NOW_S + 1, 600)]


def fill_with_storm(url, cycles_s=CYCLES_S, origin=Origin.LIVE, **settings):
    settings = {"models": MODELS, "ground": {"grid": "example"}} | settings
    with closing(Writer(Database(url))) as writer:
        engine = Parts.load(load_settings(**settings)).engine(writer, origin)
        for now_s in cycles_s:
            clock = stopped_clock(now_s)
            engine.store([Delivery("synthetic", _magnetometer().between(0, now_s))], now_s)
            work_one_minute(writer, engine, SyntheticStorm(clock, SHOCK_S), clock)


def fill_with_scene(url, weather, **settings):
    """One cycle on a scene. Playwright's event loop leaves this thread no room for the poller's."""

    def run():
        with FeedServer(weather) as feeds, Service(url, feeds, **settings) as service:
            service.minute(scenes.NOW_S)

    with ThreadPoolExecutor(1) as thread:
        thread.submit(run).result()


def _magnetometer():
    time_s = np.arange(FIRST_S, NOW_S, MINUTE_S)
    steps_nt = np.random.default_rng(1).normal(size=(2, len(time_s)))
    x_nt, y_nt = (steps_nt * np.where(time_s > SHOCK_S + 1800, 15, 1)).cumsum(axis=1)
    return Observations.of([("BFE", Series.build(Kind.GROUND, time_s, x_nt=x_nt, y_nt=y_nt))])


def copy_database(source_url, target_url):
    with closing(Database(source_url)) as source, closing(Database(target_url)) as target:
        target.migrate()
        with source.read() as reading, target.engine.begin() as writing:
            for table in metadata.sorted_tables:
                if rows := fetch_rows(reading, table.select()):
                    writing.execute(table.insert(), rows)
    return target_url


def as_served(row):
    """A table's row as JSON should give it."""
    return {n: to_iso(v) if n.endswith("_at") and v is not None else v for n, v in row.items()}


class Site(ExitStack):
    def __init__(self, database_url, now_s=NOW_S, port=None, **settings):
        super().__init__()
        self.now_s = now_s
        self.port = port or free_port()
        self.url = f"http://127.0.0.1:{self.port}"
        self.database = self.enter_context(closing(Database(database_url)))
        settings = load_settings(database=database_url, listen=f"127.0.0.1:{self.port}", **settings)
        self.enter_context(serving(settings, lambda: self.now_s))
        self.client = self.enter_context(
            httpx.Client(base_url=self.url, timeout=60, trust_env=False)
        )

    def get(self, path, status=200, **parameters):
        response = self.client.get(path, params=parameters or None)
        assert response.status_code == status, response.text
        return response

    def data(self, route, **parameters):
        return self.get(f"/api/v1/{route}", **parameters).json()["data"]

    def rows(self, table, *conditions):
        with self.database.read() as connection:
            query = table.select().where(*conditions).order_by(*table.primary_key)
            return fetch_rows(connection, query)

    def execute(self, *statements):
        with self.database.engine.begin() as connection:
            for statement in statements:
                connection.execute(statement)
