"""The whole service in this process, against a feed server, with a clock that the test sets."""

from contextlib import ExitStack, closing

import sqlalchemy as sa

from dstcast.alerts.courier import Courier
from dstcast.config import load_settings
from dstcast.daemon.assembly import Parts, live_poller
from dstcast.daemon.minute import work_one_minute
from dstcast.status import read_status
from dstcast.store.checkpoints import checkpoint
from dstcast.store.database import Database
from dstcast.store.forecasts import forecast
from dstcast.store.health import Origin
from dstcast.store.sql import fetch_rows
from dstcast.store.writer import Writer

FEW_MODELS = ["persistence", "obrien_mcpherron", "lund"]


class Service(ExitStack):
    def __init__(self, database_url, server, *, parts=None, origin=Origin.LIVE, **settings):
        super().__init__()
        light = {"models": FEW_MODELS, "ground": {"enabled": False}}
        self.settings = load_settings(
            swpc_url=server.url, database=database_url, **light | settings
        )
        self.server = server
        self.writer = self.enter_context(closing(Writer(Database(database_url))))
        self.engine = (parts or Parts.load(self.settings)).engine(self.writer, origin)
        self.poller = self.enter_context(closing(live_poller(self.settings, self.clock)))
        self.poller.patience_s = 10
        self.courier = Courier(self.writer, self.settings.alerts, self.clock)

    def clock(self):
        return self.server.now_s

    def minute(self, now_s):
        self.server.now_s = now_s
        cycle = work_one_minute(self.writer, self.engine, self.poller, self.clock)
        self.courier.dispatch()
        self.courier.wait()
        return cycle

    def status(self):
        with self.writer.database.read() as connection:
            return read_status(connection, self.clock())

    def feed(self, name):
        return next((feed for feed in self.status().feeds if feed.feed == name), None)

    def rows(self, table, *conditions):
        return read_table(self.writer.database, table, *conditions)

    def forecasts(self, issued_s):
        return self.rows(forecast, forecast.c.issued_at == issued_s)

    def states(self):
        return read_states(self.writer.database)


def read_table(database, table, *conditions):
    with database.read() as connection:
        query = table.select().where(*conditions).order_by(*table.primary_key)
        return fetch_rows(connection, query)


def read_states(database):
    """Each model's state after the last closed hour."""
    last = sa.select(sa.func.max(checkpoint.c.hour_at)).scalar_subquery()
    rows = read_table(database, checkpoint, checkpoint.c.hour_at == last)
    return {row["model"]: (row["hour_at"], row["state"]) for row in rows}
