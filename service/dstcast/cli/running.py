"""Commands that poll and forecast."""

from contextlib import closing
from tempfile import TemporaryDirectory
from typing import Annotated

import typer

from dstcast.cli import options
from dstcast.cli.output import remark
from dstcast.errors import DstcastError
from dstcast.times import fast_clock, stopped_clock, to_iso, wall_clock

Speed = Annotated[
    int, typer.Option(min=1, max=6000, metavar="N", help="Run the clock N times faster.")
]


def run(
    config: options.ConfigFile = None,
    database: options.DatabaseUrl = None,
    swpc_url: options.SwpcUrl = None,
    listen: options.Listen = None,
    at: Annotated[int | None, options.time_option("--at", "Start the clock here.")] = None,
    speed: Speed = 1,
) -> None:
    """Run the service: poll, forecast, alert, and serve the page and the APIs.

    With --at or --speed it is a rehearsal against a mirror, and alerts are marked as an exercise.
    """
    settings = options.load_service_settings(
        config, database=database, swpc_url=swpc_url, listen=listen
    )
    rehearsal = at is not None or speed != 1
    if rehearsal and not settings.swpc_url:
        raise typer.BadParameter("--at and --speed need a mirror; give --swpc-url")

    from dstcast.daemon.assembly import Parts, live_poller
    from dstcast.daemon.process import Pace, run_daemon
    from dstcast.store.health import Origin

    parts = Parts.load(settings)
    pace = Pace(fast_clock(at or wall_clock(), speed), speed) if rehearsal else Pace()
    with closing(live_poller(settings, pace.clock)) as poller:
        run_daemon(settings, parts, poller, Origin.REHEARSAL if rehearsal else Origin.LIVE, pace)


def once(
    config: options.ConfigFile = None,
    database: options.DatabaseUrl = None,
    swpc_url: options.SwpcUrl = None,
    at: options.At = None,
) -> None:
    """Poll once, run the cycle that is due, try to deliver alerts, and exit."""
    settings = options.load_service_settings(config, database=database, swpc_url=swpc_url)

    from dstcast.alerts.courier import Courier
    from dstcast.alerts.heartbeat import Heartbeat
    from dstcast.daemon.assembly import Parts, live_poller
    from dstcast.daemon.minute import store_poll, work_one_minute
    from dstcast.store import health
    from dstcast.store.database import Database
    from dstcast.store.writer import Writer

    clock = wall_clock if at is None else stopped_clock(at)
    parts = Parts.load(settings)
    with (
        closing(Writer(Database(settings.database.get_secret_value()))) as writer,
        closing(live_poller(settings, clock)) as poller,
    ):
        # With no next poll to hand them to, the optional feeds get a little longer.
        poller.patience_s = 2
        engine = parts.engine(writer, health.Origin.LIVE)
        cycle = work_one_minute(writer, engine, poller, clock)
        courier = Courier(writer, settings.alerts, clock)
        courier.dispatch()
        courier.wait()
        heartbeat = Heartbeat(writer, settings.alerts)
        heartbeat.beat(cycle)
        heartbeat.wait()
        store_poll(writer, engine, poller.wait_for_the_rest(), clock(), writer.term)
        with writer.transaction() as connection:
            feeds = [feed for feed in health.read_feeds(connection) if not feed["optional"]]
    if cycle is None:
        remark("This minute has had its cycle; nothing more was issued.")
    elif cycle.issues:
        kind = "preliminary" if cycle.preliminary else "hourly"
        models = len({issue.model.name for issue in cycle.issues})
        remark(f"Issued {kind} forecasts from {models} models at {to_iso(cycle.now_s)}.")
    elif any(feed["state"] in ("ok", "stale") for feed in feeds):
        remark("No model has the inputs that it needs; `dstcast status` says what is missing.")
    else:
        raise DstcastError("no feed could be read, so nothing was issued")


def demo(
    config: options.ConfigFile = None, listen: options.Listen = None, speed: Speed = 120
) -> None:
    """Run the service on a synthetic storm, on a fast clock, with no network.

    It uses a temporary database. Configured subscribers get its alerts, marked as an exercise.
    """
    from dstcast.daemon.demo import run_demo

    with TemporaryDirectory(prefix="dstcast-demo-") as folder:
        database = f"sqlite:///{folder}/demo.sqlite"
        settings = options.load_service_settings(config, database=database, listen=listen)
        if settings.ground.grid is None:
            ground = settings.ground.model_copy(update={"grid": "example"})
            settings = settings.model_copy(update={"ground": ground})
        remark("Preparing a synthetic storm. Nothing in this demo is a measurement.")
        run_demo(settings, speed)


def register(app: typer.Typer) -> None:
    for command in (run, once, demo):
        app.command()(command)
