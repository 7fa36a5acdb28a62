"""Connections to PostgreSQL that behave alike, however the server was set up."""

import os
import pwd
import re
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import sqlalchemy as sa

from dstcast.errors import UsageError

_DRIVER = "postgresql+psycopg"
_SCHEME = re.compile(r"postgres(ql)?(\+\w+)?://")
_KEYWORDS = re.compile(r"\s*[a-z_]+\s*=")
# A server that vanishes without closing its sockets must not hang a cycle.
_TIMEOUTS = {
    "connect_timeout": "5",
    "keepalives_idle": "10",
    "keepalives_interval": "3",
    "keepalives_count": "3",
    "tcp_user_timeout": "20000",
}
_SESSION = (
    "SET DateStyle = 'ISO'; SET TimeZone = 'UTC'; SET extra_float_digits = 3; "
    "SET default_transaction_isolation = 'read committed'"
)
_LOOK_ALIKES = str.maketrans(
    {"−": "-", "–": "-", "—": "-", "≤": "<=", "≥": ">=", "’": "'", "…": "..."}
)


def is_address(text: str) -> bool:
    return bool(_SCHEME.match(text) or _KEYWORDS.match(text))


def parse_address(text: str) -> sa.URL:
    """Also takes what only libpq reads: several hosts, a socket as the host, and `key=value`."""
    with suppress(sa.exc.ArgumentError, ValueError):
        url = sa.make_url(text)
        if not set(url.host or "") & set(",%"):
            return url.set(drivername=_DRIVER)
    import psycopg.conninfo

    try:
        parts = psycopg.conninfo.conninfo_to_dict(_SCHEME.sub("postgresql://", text, 1))
    except psycopg.Error:
        raise UsageError("database: expected postgresql://USER@HOST:PORT/NAME") from None
    query = {key: str(value) for key, value in parts.items()}
    if "," in query.get("host", "") and "," not in query.setdefault("port", ""):
        # SQLAlchemy wants a port for each host, even an empty one.
        query["port"] = ",".join([query["port"]] * len(query["host"].split(",")))
    user, password, name = (query.pop(key, None) for key in ("user", "password", "dbname"))
    return sa.URL.create(_DRIVER, user, password, database=name, query=query)


def describe(url: sa.URL) -> str:
    """Without any password."""
    shown = url.set(drivername="postgresql", query={}).render_as_string()
    hosts = url.normalized_query.get("host")
    return f"{shown}?host={','.join(hosts)}" if hosts else shown


def create_engine(url: sa.URL) -> sa.Engine:
    defaults = dict(_TIMEOUTS)
    hosts = url.normalized_query.get("host", ())
    if "," in ",".join(hosts):
        defaults["target_session_attrs"] = "read-write"
    arguments = {key: value for key, value in defaults.items() if key not in url.query}
    # Under the encoding SQL_ASCII, the driver would otherwise return bytes instead of text.
    arguments["client_encoding"] = "utf8"
    try:
        engine = sa.create_engine(url, connect_args=arguments, pool_pre_ping=True)
    except sa.exc.ArgumentError:
        raise UsageError("database: expected a numeric port for each host") from None
    sa.event.listen(engine, "do_connect", _connect)
    return engine


def _connect(_dialect: Any, _record: Any, arguments: Any, keywords: Mapping[str, Any]) -> Any:
    import psycopg

    try:
        connection = psycopg.connect(*arguments, **keywords)
    except psycopg.OperationalError as refusal:
        if os.geteuid() != 0 or "Peer authentication failed" not in str(refusal):
            raise
        connection = _connect_as_system_user(arguments, keywords, refusal)
    connection.execute(_SESSION)
    connection.commit()
    _fit_text_to_server(connection)
    return connection


def _connect_as_system_user(arguments: Any, keywords: Mapping[str, Any], refusal: Exception) -> Any:
    """A local server admits the role's namesake only, so root calls as `sudo -u ROLE` would."""
    import psycopg

    try:
        os.seteuid(pwd.getpwnam(keywords["user"]).pw_uid)
    except (KeyError, OSError):
        raise refusal from None
    try:
        return psycopg.connect(*arguments, **keywords)
    finally:
        os.seteuid(0)


def _fit_text_to_server(connection: Any) -> None:
    """A database in LATIN1, say, refuses a minus sign. That must not cost an alert."""
    from psycopg.types.string import StrDumperUnknown

    encoding = connection.info.parameter_status("server_encoding")
    if encoding in ("UTF8", "SQL_ASCII"):
        return
    connection.execute("SELECT set_config('client_encoding', %s, true)", [encoding])
    codec = connection.info.encoding
    connection.rollback()

    class FittingDumper(StrDumperUnknown):
        def dump(self, text: str) -> Any:
            fitted = text.translate(_LOOK_ALIKES).encode(codec, "replace").decode(codec)
            return super().dump(fitted)

    connection.adapters.register_dumper(str, FittingDumper)
