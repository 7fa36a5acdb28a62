"""Opens a database and keeps its schema at this release's revision."""

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import sqlalchemy as sa

from dstcast.errors import DstcastError, UsageError
from dstcast.store import postgresql, sqlite

_MIGRATION_LOCK = 0x6473_7401
_PACKAGED_MIGRATIONS = Path(__file__).parent / "migrations"
MIGRATIONS = (
    _PACKAGED_MIGRATIONS
    if _PACKAGED_MIGRATIONS.is_dir()
    else Path(__file__).parents[3] / "migrations"
)
# libpq gives no error code for a failed login, only these words.
_REFUSALS = ("authentication failed", "password supplied", "pg_hba.conf", "does not exist")


class DatabaseError(DstcastError):
    """The database cannot be reached, read or written."""


class UnreachableError(DatabaseError):
    """The server is away, and may come back."""


def parse_url(text: str) -> sa.URL:
    """A SQLAlchemy URL, or PostgreSQL's own. The error never repeats it: it may hold a password."""
    if postgresql.is_address(text):
        return postgresql.parse_address(text)
    try:
        url = sa.make_url(text)
    except (sa.exc.ArgumentError, ValueError):
        url = sa.URL.create("unknown")
    if url.get_backend_name() != "sqlite" or url.database in (None, "", ":memory:"):
        raise UsageError("database: expected sqlite:///FILE or postgresql://USER@HOST/NAME")
    return url


class Database:
    def __init__(self, url: str) -> None:
        self.url = parse_url(url)
        self.file = Path(str(self.url.database)) if self._sqlite else None
        create_engine = sqlite.create_engine if self._sqlite else postgresql.create_engine
        self.engine = create_engine(self.url)

    @property
    def _sqlite(self) -> bool:
        return self.url.get_backend_name() == "sqlite"

    def __str__(self) -> str:
        """The database's name, without any password."""
        return str(self.file or postgresql.describe(self.url))

    def close(self) -> None:
        self.engine.dispose()

    @contextmanager
    def explaining_errors(self) -> Iterator[None]:
        try:
            yield
        except (sa.exc.DBAPIError, sa.exc.TimeoutError, sqlite3.Error) as error:
            cause = str(getattr(error, "orig", error)).strip().partition("\n")[0]
            refused = self._sqlite or any(words in cause for words in _REFUSALS)
            away = isinstance(error, sa.exc.OperationalError) and not refused
            kind = UnreachableError if away else DatabaseError
            raise kind(f"database {self}: {cause}") from error

    @contextmanager
    def read(self) -> Iterator[sa.Connection]:
        with self.explaining_errors(), self.engine.connect() as connection:
            yield connection

    def require_current(self) -> None:
        """For readers, which neither create nor change a database."""
        if self.file and not self._file_exists(self.file):
            raise DatabaseError(
                f"database {self} does not exist yet; start `dstcast run` first, "
                "or give the --config or --database that it runs with"
            )
        with self.read() as connection:
            if not self.is_current(connection):
                raise DatabaseError(
                    f"database {self} is empty or from an older release; "
                    "`dstcast run` or `dstcast once` brings it up to date"
                )

    def _file_exists(self, file: Path) -> bool:
        try:
            return file.exists()
        except OSError as error:
            raise DatabaseError(f"database {self}: {error.strerror}") from None

    def migrate(self) -> None:
        """Apply the missing migrations, all in one transaction."""
        with self.explaining_errors(), self.engine.begin() as connection:
            if self._sqlite:
                sqlite.keep_schema_portable(connection)
            else:
                connection.execute(sa.select(sa.func.pg_advisory_xact_lock(_MIGRATION_LOCK)))
            if self.is_current(connection):
                return
            from alembic import command, config  # Slow to import, and seldom needed.

            alembic = config.Config(attributes={"connection": connection})
            alembic.set_main_option("script_location", str(MIGRATIONS).replace("%", "%%"))
            command.upgrade(alembic, "head")

    def is_current(self, connection: sa.Connection) -> bool:
        known = sorted(path.name.partition("_")[0] for path in MIGRATIONS.glob("versions/*_*.py"))
        revision = None
        if sa.inspect(connection).has_table("alembic_version"):
            revision = connection.scalar(sa.text("SELECT version_num FROM alembic_version"))
        if revision is not None and revision not in known:
            raise DatabaseError(
                f"database {self} was written by a newer release of dstcast (schema {revision}; "
                f"this one knows up to {known[-1]}); upgrade dstcast. Nothing was changed"
            )
        return revision == known[-1]
