"""Commands about alert channels."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from typing import Annotated

import typer

from dstcast.cli import options
from dstcast.cli.output import print_table, remark
from dstcast.errors import DstcastError, UsageError
from dstcast.times import wall_clock


def test(config: options.ConfigFile = None, database: options.DatabaseUrl = None) -> None:
    """Send a message marked as a test through every channel. Nothing is stored."""
    from dstcast import network
    from dstcast.alerts.courier import send
    from dstcast.alerts.messages import compose_test
    from dstcast.alerts.recipients import list_recipients
    from dstcast.store.alerts import disabled_words

    settings = options.load_service_settings(config, database=database)
    if not (recipients := list_recipients(settings.alerts)):
        raise UsageError("configuration: there is no [[alerts.webhooks]] or [[alerts.apprise]]")
    network.prepare()
    story = [compose_test(wall_clock())]
    with ThreadPoolExecutor() as pool:
        failures = pool.map(lambda to: send(to, story, settings.alerts.sender), recipients)
    faults = {to.key: f and f.detail for to, f in zip(recipients, failures, strict=True)}
    for key in _read_disabled(settings.database.get_secret_value()) & set(faults):
        faults[key] = f"{disabled_words(key)} (this test: {faults[key] or 'accepted'})"
    rows = ([key, fault or "delivered"] for key, fault in faults.items())
    print_table("Test message", ["subscriber", "result"], rows)
    if failed := sum(fault is not None for fault in faults.values()):
        raise DstcastError(f"alerts would not reach {failed} of {len(faults)} subscribers")


def _read_disabled(database_url: str) -> set[str]:
    """The channels can be tested before there is a database, and while it is away."""
    import sqlalchemy as sa

    from dstcast.store.alerts import outbox, read_gone_subscribers
    from dstcast.store.database import Database, DatabaseError

    with closing(Database(database_url)) as database:
        if database.file and not database.file.exists():
            return set()
        try:
            with database.read() as connection:
                if sa.inspect(connection).has_table(outbox.name):
                    return read_gone_subscribers(connection)
        except DatabaseError as error:
            remark(f"Cannot tell whether any subscriber is disabled: {error}")
    return set()


def enable(
    name: Annotated[str, typer.Argument(help="The subscriber, as `dstcast status` names it.")],
    config: options.ConfigFile = None,
    database: options.DatabaseUrl = None,
) -> None:
    """Enable a subscriber that was disabled because it answered HTTP 410."""
    from dstcast.store import alerts
    from dstcast.store.database import Database

    settings = options.load_service_settings(config, database=database)
    with closing(Database(settings.database.get_secret_value())) as opened:
        opened.require_current()
        with opened.explaining_errors(), opened.engine.begin() as connection:
            if not alerts.enable(connection, name):
                disabled = ", ".join(sorted(alerts.read_gone_subscribers(connection))) or "none"
                raise UsageError(f"{name!r} is not disabled; those that are: {disabled}")
    remark(f"{name} is enabled, and hears of any open alert in the next cycle.")


def register(app: typer.Typer) -> None:
    alerts = typer.Typer(help="Check the alert channels.", no_args_is_help=True)
    for command in (test, enable):
        alerts.command()(command)
    app.add_typer(alerts, name="alerts")
