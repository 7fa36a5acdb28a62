"""Commands about alert channels."""

from concurrent.futures import ThreadPoolExecutor

import typer

from dstcast.cli import options
from dstcast.cli.output import print_table
from dstcast.errors import DstcastError, UsageError
from dstcast.times import wall_clock


def test(config: options.ConfigFile = None, database: options.DatabaseUrl = None) -> None:
    """Send a message marked as a test through every channel. Nothing is stored."""
    from dstcast.alerts.channels import send
    from dstcast.alerts.stage import compose_test

    settings = options.load_service_settings(config, database=database).alerts
    if not (subscribers := settings.subscribers):
        raise UsageError("configuration: there is no [[alerts.webhooks]] or [[alerts.apprise]]")
    story = [compose_test(wall_clock())]
    with ThreadPoolExecutor() as pool:
        failures = list(pool.map(lambda s: send(s, story, settings.sender), subscribers))
    results = zip(subscribers, failures, strict=True)
    rows = ([s.key, failure.detail if failure else "delivered"] for s, failure in results)
    print_table("Test message", ["subscriber", "result"], rows)
    if failed := sum(failure is not None for failure in failures):
        raise DstcastError(f"{failed} of {len(subscribers)} subscribers did not get the test")


def register(app: typer.Typer) -> None:
    alerts = typer.Typer(help="Check the alert channels.", no_args_is_help=True)
    alerts.command()(test)
    app.add_typer(alerts, name="alerts")
