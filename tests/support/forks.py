"""Processes forked from one that has the imports loaded, so that hundreds of starts stay quick."""

import multiprocessing

FORKS = multiprocessing.get_context("forkserver")
FORKS.set_forkserver_preload(
    [
        *(f"dstcast.{name}" for name in ("api", "cli.app", "daemon.process", "web.app")),
        *("alembic.command", "psycopg", "sqlalchemy.dialects.postgresql.psycopg", "uvicorn"),
        *("tests.support.command", "tests.support.daemon"),
    ]
)
