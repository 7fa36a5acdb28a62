"""What the poller knows of a feed."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, auto

from dstcast.observations import Kind, Observations
from dstcast.relayed import Relayed
from dstcast.times import HOUR_S, MINUTE_S


class Role(Enum):
    PRIMARY = auto()
    SECOND = auto()
    """Polled while no primary feed has fresh data of its kind."""
    BACKFILL = auto()
    """Polled when the stored observations have a gap."""


@dataclass(frozen=True)
class Feed:
    name: str
    role: Role
    kinds: tuple[Kind, ...]
    """None at all for a feed that relays what others have issued."""
    urls: Callable[[int, int], list[str]]
    """What to fetch for the data between two times, of which the second is now. URLs or paths."""
    parse: Callable[[bytes], Observations | Relayed]
    every_s: int = MINUTE_S
    reach_s: int = 2 * HOUR_S
    """How far back it is asked for."""
    optional: bool = False
    """It is asked in the background, and the service is whole without it."""
    window_s: int | None = None
    """If set, each URL covers this long, oldest first, and they are asked for one at a time."""
    dataset: str = ""
    """The server's name for it, where an unknown name looks like a time with no data."""
    stale_after_s: int | None = None
    """How old its newest value may be, if not as old as any sample of its kind."""
    vet: Callable[[Observations, int], None] | None = None
    """Is given a reply and the time, and raises if none of it may be stored."""


def at(url: str) -> Callable[[int, int], list[str]]:
    return lambda _since_s, _now_s: [url]
