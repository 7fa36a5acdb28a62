"""The daemon on the synthetic storm."""

from contextlib import closing

from dstcast.config import Settings
from dstcast.daemon.assembly import Parts
from dstcast.daemon.minute import work_one_minute
from dstcast.daemon.process import Pace, run_daemon
from dstcast.daemon.synthetic_storm import SyntheticStorm
from dstcast.store.database import Database
from dstcast.store.health import Origin
from dstcast.store.writer import Writer
from dstcast.times import HOUR_S, MINUTE_S, fast_clock, floor_to, stopped_clock, wall_clock

_SHOCK_AFTER_S = 20 * MINUTE_S
_PAST_H = 12


def run_demo(settings: Settings, speed: float) -> None:
    start_s = floor_to(wall_clock(), HOUR_S)
    shock_s = start_s + _SHOCK_AFTER_S
    parts = Parts.load(settings)
    # A few earlier cycles, so that the page opens with a past.
    earlier_s = [*range(start_s - _PAST_H * HOUR_S, start_s - HOUR_S, HOUR_S)]
    earlier_s += [*range(start_s - HOUR_S, start_s, 10 * MINUTE_S), start_s - MINUTE_S]
    with closing(Writer(Database(settings.database.get_secret_value()))) as writer:
        engine = parts.engine(writer, Origin.DEMO)
        for clock in map(stopped_clock, earlier_s):
            work_one_minute(writer, engine, SyntheticStorm(clock, shock_s), clock)
    clock = fast_clock(start_s, speed)
    run_daemon(settings, parts, SyntheticStorm(clock, shock_s), Origin.DEMO, Pace(clock, speed))
