import pytest
import sqlalchemy as sa

from dstcast.store.database import DatabaseError
from dstcast.store.health import cycle
from dstcast.store.prepared import Prepared
from dstcast.store.sql import fetch_rows

ROW = {
    "minute_at": 1_715_360_400,
    "issued_at": 1_715_360_407,
    "preliminary": True,
    "origin": "live",
    "quality": "it's ok?",
    "picture": {"dst_nt": None, "shocks": [1.5]},
}


def test_values_go_in_and_come_out_as_through_sqlalchemy(writer):
    query = cycle.select().where(cycle.c.minute_at >= sa.bindparam("since_s"), cycle.c.preliminary)
    with writer.transaction() as connection:
        Prepared(cycle.insert()).execute(connection, ROW, ROW | {"minute_at": 0})
        assert fetch_rows(connection, query, {"since_s": 60}) == [ROW]
        assert Prepared(query).rows(connection, since_s=60) == [ROW]


def test_a_refused_row_is_the_usual_error_and_undoes_the_transaction(writer):
    with pytest.raises(DatabaseError), writer.transaction() as connection:
        Prepared(cycle.insert()).execute(connection, ROW, ROW)
    with writer.transaction() as connection:
        assert fetch_rows(connection, cycle.select()) == []
